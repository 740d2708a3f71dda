"""Refusing values that a stated scale or family cannot have."""

import numpy as np
import pandas as pd

from skbreaks.core._compile import Bools, Floats, Ints
from skbreaks.detectors.auto._scale import BINARY, COUNT
from skbreaks.report._summary import show_row


def refuse_values(
    bad: Bools, y: Floats, rows: Ints, dates: pd.Index, need: str, remedy: str
) -> None:
    """Name the first ``bad`` value, if there is one."""
    if bad.any():
        raise ValueError(
            f"{need}, but row {show_row(rows[bad][0], dates)} has {y[bad][0]:g}. "
            f"Set it to NaN, or use {remedy}."
        )


def check_family(family: str, y: Floats, rows: Ints, dates: pd.Index) -> None:
    """Refuse what is no count, or not 0 or 1, in a series of that family."""
    bad, need = (y < 0.0) | (np.abs(y - np.rint(y)) > 0.0), "whole numbers from 0"
    if family == BINARY:
        bad, need = bad | (y > 1.0), "0 or 1"
    if family in (COUNT, BINARY):
        refuse_values(
            bad, y, rows, dates, f"family={family!r} needs {need}", "family='auto' or 'continuous'"
        )
