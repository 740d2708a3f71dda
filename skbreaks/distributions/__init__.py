"""P-values and critical values for break tests, at any level, trimming and q."""

from skbreaks.distributions._bai_perron import sup_f, sup_f_next, udmax, wdmax
from skbreaks.distributions._joint import sup_lr4, udmax_lr4
from skbreaks.distributions._quantiles import NullDistribution

__all__ = ["NullDistribution", "sup_f", "sup_f_next", "sup_lr4", "udmax", "udmax_lr4", "wdmax"]
