"""The main turning points, as a reader would mark them: ``mode="describe"``.

A reader judges a change against the whole height of the plot, and not against the noise. So the
series is standardised by its own deviation, and cut into levels and lines by BIC.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from skbreaks.core._compile import Floats
from skbreaks.detectors.auto._analysis import Analysis
from skbreaks.detectors.auto._fit import Fit, Volatility
from skbreaks.detectors.auto._model import VAGUE_SIZE, Errors, Intervention
from skbreaks.detectors.auto._partitions import line_regimes
from skbreaks.detectors.auto.kalman._shapes import BOTH, STEP

# These four were chosen on the sets of benchmarks/labelled.py. A value is held within so many
# standard deviations of the running median.
_DEVIATIONS = 5.0
# The rows of that median.
_ROWS = 5
# A regime costs so many logarithms of the rows. More gives fewer turning points.
_REGIME = 2.0
# Its slope costs so many more.
_SLOPE = 0.5
# A longer series is first cut at so many evenly spaced places, and then at any row near those cuts.
_PLACES = 4000
# With too many regimes the penalty grows by this factor. A larger one is quicker, but overshoots.
_GROWTH = 1.1


def turning_points(
    values: Floats, shortest: int, most: int, slopes: bool
) -> tuple[list[int], list[bool]]:
    """Return the first row of each regime, and whether it slopes."""
    n, median = values.size, ndimage.median_filter(values, _ROWS, mode="mirror")
    if not (spread := median.std()):
        return [0], [False]
    values = median + (values - median).clip(-_DEVIATIONS * spread, _DEVIATIONS * spread)
    values = (values - values.mean()) / values.std()
    stride, penalty = -(-n // _PLACES), _REGIME * math.log(n)
    extra = _SLOPE * math.log(n) if slopes else float(n)
    while True:
        starts, sloped = line_regimes(
            values, np.append(np.arange(0, n, stride), n), penalty, extra, shortest
        )
        if stride > 1:
            near = np.add.outer(starts, np.arange(-2 * stride, 2 * stride + 1))
            starts, sloped = line_regimes(
                values, np.unique(np.append(near, n).clip(0, n)), penalty, extra, shortest
            )
        if len(starts) <= most + 1:
            return starts, sloped
        penalty *= _GROWTH


def described(analysis: Analysis, shortest: int, most: int) -> Fit:
    """Return the model that has the turning points of the adjusted series, and white noise."""
    series, allowed = analysis.series, analysis.problem.rules.trend
    series = replace(series, volatility=Volatility(np.ones(series.n)))
    starts, sloped = turning_points(series.values, shortest, most, allowed is not False)
    interventions = tuple(
        Intervention(row, BOTH, row + 1, VAGUE_SIZE, VAGUE_SIZE)
        if before or after
        else Intervention(row, STEP, row + 1, VAGUE_SIZE)
        for row, before, after in zip(starts[1:], sloped, sloped[1:], strict=False)
    )
    trend = sloped[0] if allowed is None else allowed
    return series.evaluate(
        interventions, Errors(outlier_rate=analysis.null.errors.outlier_rate, trend=trend)
    )
