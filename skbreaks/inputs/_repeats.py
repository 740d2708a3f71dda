"""The rows of a series that repeat a time stamp, which are averaged."""

from typing import Any

import numpy as np
import pandas as pd

from skbreaks.core._compile import Ints
from skbreaks.inputs._warnings import BreakWarning
from skbreaks.report._summary import show_rows


def repeated_rows(stamps: Ints) -> Ints:
    """Return the rows whose stamp an earlier row has."""
    return np.flatnonzero(pd.Index(stamps).duplicated())


def averaged(values: Any, stamps: Ints) -> Any:
    """Return one value for each stamp: the mean of numbers, and else the first.

    Whole numbers stay whole, so that counts are still counts.
    """
    column = pd.Series(values)
    if not pd.api.types.is_numeric_dtype(column.dtype):
        return column.groupby(stamps).first().array
    column = column.astype(float)
    means = column.groupby(stamps).mean().to_numpy()
    return means.round() if (column.dropna() % 1 == 0).all() else means


def repeats_warning(rows: Ints, labels: pd.Index) -> BreakWarning:
    """Say which rows were averaged into earlier ones."""
    return BreakWarning(
        f"{rows.size} row(s) repeat an earlier time stamp, and were averaged into it: "
        f"{show_rows(rows, labels)}. If the clock went back, give the dates their time zone."
    )
