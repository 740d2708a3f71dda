"""Row numbers for any dates, past or future, on the clock of a training index."""

import numpy as np
import pandas as pd

from skbreaks.core._compile import Floats


def _ticks(index: pd.Index) -> Floats:
    if isinstance(index, pd.DatetimeIndex):
        return np.asarray(index.as_unit("us").asi8, dtype=float)
    return np.asarray(index.asi8 if isinstance(index, pd.PeriodIndex) else index, dtype=float)


def row_numbers(known: pd.Index, index: pd.Index) -> Floats:
    """Return where ``index`` falls among the rows of ``known``.

    Outside it, rows are counted at its frequency, or failing that at its median spacing.
    """
    for kind in pd.PeriodIndex, pd.DatetimeIndex:
        mixed = isinstance(known, kind) != isinstance(index, kind)
        if mixed or (isinstance(known, pd.PeriodIndex) and known.dtype != index.dtype):
            raise ValueError(
                f"The index has dtype {index.dtype}, but the training data had {known.dtype}. "
                "Pass data on the same kind of index."
            )
    if isinstance(known, pd.DatetimeIndex) and len(index) and index.max() > known[-1]:
        frequency = known.freq or (known.inferred_freq if len(known) > 2 else None)
        if frequency is not None:
            last = index.max() if known.tz is None else index.max().tz_convert(known.tz)
            known = pd.date_range(known[0], last, freq=frequency)
    ticks, wanted = _ticks(known), _ticks(index)
    step = np.median(np.diff(ticks)) if ticks.size > 1 else 1.0
    beyond = wanted - wanted.clip(ticks[0], ticks[-1])
    return np.asarray(np.interp(wanted, ticks, np.arange(ticks.size)) + beyond / step)
