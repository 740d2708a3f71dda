"""Signs that breaks stand in for something else, or something else for them."""

from dataclasses import replace

import numpy as np

from skbreaks.core._compile import Ints
from skbreaks.core._dating import is_mean_model
from skbreaks.core._least_squares import fit_regimes, ols
from skbreaks.procedures._sample import Sample


def _without_lags(sample: Sample) -> Sample:
    static = np.append(sample.lag_orders == 0, True)
    return replace(sample, data=sample.data[static], q=int(static[: sample.q].sum()))


def lags_hide_breaks(sample: Sample) -> bool:
    """Tell whether BIC prefers a break or two without the fixed lags to the lags alone."""
    lags, n = np.count_nonzero(sample.lag_orders), sample.n
    if not lags:
        return False
    static = _without_lags(sample)
    most = min(static.capacity, 2 if is_mean_model(static.data, static.q) else 1)
    lagged = sample.ssr(sample.whole)
    return any(
        static.ssr(bounds) * n ** ((m * (static.q + 2) - lags) / n) < lagged
        for m, bounds in enumerate(static.partitions(most)[1:], 1)
    )


def rival_explanation(sample: Sample, bounds: Ints) -> str | None:
    """Return ``"trend"`` or ``"unit_root"`` if that fits the data better than the breaks.

    Both are rules of thumb, applied to the regression without its lags, which would
    soak up the evidence.
    """
    static = _without_lags(sample)
    data, q, n = static.data, static.q, sample.n
    broken = fit_regimes(data, q, bounds).ssr
    if broken <= n * sample.floor or n < 20:
        return None
    unbroken = fit_regimes(data, q, sample.whole)
    steps = float(np.sum(np.diff(unbroken.within[-1]) ** 2))
    if sample.family == "level":
        time = np.linspace(-1.0, 1.0, n)
        trending = ols(np.vstack([data[:-1], np.ones(n), time]), data[-1]).ssr
        if trending < min(broken, unbroken.ssr * min(0.8, np.exp(-20.0 / n))):
            return (
                "trend" if trending < 2.0 * steps or trending <= n * sample.floor else "unit_root"
            )
    # The second ratio estimates n (1 - rho), which stays small only near a unit root.
    if steps < 0.8 * broken and n * steps / (2.0 * unbroken.ssr) < 15.0:
        return "unit_root"
    return None
