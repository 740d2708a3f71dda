"""Real series with well-known breaks, and a generator of series with known ones."""

from skbreaks.datasets._generator import make_breaks
from skbreaks.datasets._loaders import (
    load_nelson_plosser,
    load_nile,
    load_real_interest_rate,
    load_us_macro,
)

__all__ = [
    "load_nelson_plosser",
    "load_nile",
    "load_real_interest_rate",
    "load_us_macro",
    "make_breaks",
]
