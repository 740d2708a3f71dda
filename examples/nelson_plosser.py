"""Test Nelson and Plosser's series for a unit root, allowing for one break."""

import numpy as np
import pandas as pd

from skbreaks import BreakUnitRoot, detect_many
from skbreaks.datasets import load_nelson_plosser

levels = load_nelson_plosser()
series = np.log(levels).assign(bnd=levels["bnd"])  # As in their paper, the yield stays in levels.

common = {"lags": "t", "max_lags": 8, "missing": "drop"}
tests = {
    "Popp": BreakUnitRoot(**common),
    "Zivot-Andrews": BreakUnitRoot(rule="min_t", impulse_dummy=False, **common),
}
columns = ["last_before", "p_value", "stationary"]
results = {
    name: detect_many(series, test).set_index("series")[columns] for name, test in tests.items()
}
print(pd.concat(results, axis=1).round(3).to_string())
