"""Fit the two constants in the monitor's threshold: python -m tools.fit_monitor_threshold

In a stable stream the multiscale statistic passes x about ``rate * rows * exp(-x / 2)`` times, and
each watched slope adds a share of that. This estimates both from the peaks of white noise. The
rate varies with the horizon and with ``alpha``, and the threshold must hold for the highest.
"""

import argparse
from itertools import product

import numpy as np
from joblib import Parallel, delayed

from skbreaks.detectors.monitor._null import CROSSING_RATE, EXTRA_ROWS, SLOPE_SHARE, multiscale_null
from skbreaks.detectors.monitor._procedure import PROCESS, Level, Multiscale

HISTORY, HORIZONS, SLOPES, LEVELS = 200, (100, 1000, 3000), (0, 1, 3), (0.01, 0.05, 0.2)
SEED = 19960101


def peaks(slopes: int, stream: int) -> np.ndarray:
    """Return the largest statistic within each horizon, in one stream."""
    rng = np.random.default_rng([SEED, slopes, stream])
    data = rng.standard_normal((slopes + 2, HISTORY + max(HORIZONS)))
    data[0] = 1.0
    level = Level.at(multiscale_null(max(HORIZONS), 1 + slopes), 0.05)
    watcher = Multiscale.learn(data[:, :HISTORY].copy(), slopes, 0.0, level)[0]
    path = watcher.watch(data[:, HISTORY:].copy())[1][PROCESS]
    return np.array([path[:horizon].max() for horizon in HORIZONS])


def log_rates(slopes: int, streams: int, jobs: int) -> np.ndarray:
    """Return the logarithm of the rate that the peaks imply, for each horizon and ``alpha``."""
    found = np.array(Parallel(jobs)(delayed(peaks)(slopes, i) for i in range(streams)))
    logs = [
        np.log(-np.log1p(-alpha) / (horizon + EXTRA_ROWS)) + np.quantile(found[:, j], 1 - alpha) / 2
        for (j, horizon), alpha in product(enumerate(HORIZONS), LEVELS)
    ]
    return np.array(logs)


def fit(streams: int, jobs: int = 1) -> tuple[float, float]:
    """Return the highest rate for the level alone, and the share that a slope adds."""
    logs, slopes = np.array([log_rates(count, streams, jobs) for count in SLOPES]), np.array(SLOPES)
    added = np.expm1((logs - logs[0]).mean(axis=1))
    return np.exp(logs[0].max()), slopes @ added / (slopes @ slopes)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-r", "--streams", type=int, default=4000)
    crossing, share = fit(parser.parse_args().streams, -1)
    print(f"CROSSING_RATE {crossing:.3f} (shipped: {CROSSING_RATE})")
    print(f"SLOPE_SHARE {share:.3f} (shipped: {SLOPE_SHARE})")
