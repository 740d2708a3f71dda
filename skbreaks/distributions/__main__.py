"""Make the shipped tables again: ``python -m skbreaks.distributions [table ...]``."""

import argparse
import functools
from collections.abc import Callable

from skbreaks.distributions import _joint, _small_sample, _sup_f_tables

MAKERS: dict[str, Callable[[], None]] = {
    f"sup_f_{family}": functools.partial(_sup_f_tables.make_table, family)
    for family in _sup_f_tables.SHIPPED
} | {"sup_lr4": _joint.make_table, "short_regimes": _small_sample.make_table}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(MAKERS)}; default: all")
    for name in parser.parse_args().tables or MAKERS:
        if name not in MAKERS:
            parser.error(f"there is no table {name!r}; choose from {', '.join(MAKERS)}")
        MAKERS[name]()
