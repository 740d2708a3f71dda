"""The dates of the rows: found in the index or in a column, and checked for order."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from pandas.api import types

from skbreaks.dates._clock import is_dated
from skbreaks.dates._text import Reading, read_text

# Up to this share of a series' rows may repeat a date. With more, it is hardly one series.
_MOST_REPEATS = 0.25


def parse(index: pd.Index, known_order: str | None = None) -> Reading | None:
    """Return an index as dates, in any order; None if it holds numbers or mere labels."""
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index), name=index.name)
    if is_dated(index):
        return Reading(index, "")
    if not len(index) or not (index.dtype.kind in "OUM" and not isinstance(index, pd.MultiIndex)):
        return None
    kind = "datetime" if index.dtype.kind == "M" else index.dropna().inferred_type
    if kind == "period":
        return Reading(pd.PeriodIndex(index), "")
    if index.dtype.kind == "M" and getattr(index.dtype, "pyarrow_dtype", None) is not None:
        return Reading(pd.DatetimeIndex(index.tolist(), name=index.name), "")
    if kind not in ("string", "date", "datetime"):
        return None
    found = read_text(index if kind == "string" else index.map(str), known_order)
    return found and Reading(
        found.dates.rename(index.name), found.order if kind == "string" else ""
    )


def read_repeating(labels: pd.Index, known_order: str | None = None) -> Reading:
    """Read labels that repeat, and may come in any order. Those that are no dates stay as they are.

    So do years, though their order is then ``"Y"``.
    """
    if is_dated(labels) or types.is_numeric_dtype(labels.dtype):
        return Reading(labels, "")
    codes, distinct = pd.factorize(labels, use_na_sentinel=False)
    distinct = pd.Index(np.asarray(distinct, dtype=object), tupleize_cols=False)
    reading = parse(distinct, known_order)
    if reading is None and distinct.inferred_type == "string":
        years = parse(distinct.sort_values())
        return Reading(labels, "Y" if years is not None and years.order == "Y" else "")
    if reading is None or reading.order == "Y":
        return Reading(labels, "" if reading is None else "Y")
    return Reading(reading.dates[codes].rename(labels.name), reading.order)


def _sorting(index: pd.Index, reading: Reading | None) -> str:
    """Say how to put rows in order, without advice that could scramble them."""
    if reading is None:
        return (
            "If the rows are in time order already, use X.reset_index(drop=True). If the index "
            "is their time, use X.sort_index()."
        )
    if not reading.order or (reading.order[0] == "y" and index.is_monotonic_decreasing):
        return "Use X.sort_index()."
    if reading.dates.is_monotonic_decreasing:
        return "The newest row is first: use X.iloc[::-1]. sort_index() would sort them as text."
    dayfirst = ", dayfirst=True" if reading.order.lower().startswith("d") else ""
    return f"Use X.index = pd.to_datetime(X.index{dayfirst}), and then X.sort_index()."


def _with_repeats(reading: Reading, where: str) -> Reading:
    """Accept a few repeated dates, as when the clock goes back or a row is sent twice."""
    stamps, distinct = reading.dates.factorize()
    if len(distinct) < (1.0 - _MOST_REPEATS) * stamps.size:
        raise ValueError(
            f"{where} has {stamps.size:,} rows on only {len(distinct):,} dates, with the first "
            f"duplicate at row {reading.dates.duplicated().argmax()}. For a table with many rows "
            "a date, use ModelBreaks. For several series, use detect_many. For one series, keep "
            "one row for each date, for instance with X.groupby(level=0).mean()."
        )
    if not distinct.is_monotonic_increasing:
        later = int(np.argmax(np.asarray(distinct[1:] < distinct[:-1]))) + 1
        raise ValueError(
            f"{where} is not sorted: {distinct[later]} at row {np.argmax(stamps == later)} comes "
            f"after {distinct[later - 1]}. Sort the rows by their dates, as X.sort_index() does."
        )
    held = distinct[np.maximum.accumulate(stamps)].rename(reading.dates.name)
    return Reading(held, reading.order, stamps)


def read_dates(index: pd.Index, known_order: str | None = None, column: Hashable = None) -> Reading:
    """Return the index as dates where it holds them, having checked that time runs forward.

    ``column`` names the column that the index was taken from, if it was.
    """
    if isinstance(index, pd.MultiIndex):
        raise ValueError(
            "X has a MultiIndex, but a detector takes one series. "
            "Select one, or use detect_many for a panel."
        )
    if isinstance(index, pd.RangeIndex) and index.step > 0:
        return Reading(index, "")
    reading = parse(index, known_order)
    dates = index if reading is None else reading.dates
    if isinstance(dates, pd.CategoricalIndex):
        dates = pd.Index(np.asarray(dates))
    if reading is None and dates.inferred_type not in ("integer", "floating", "integer-na"):
        return Reading(index, "")  # Mere labels: their order says nothing about time.
    where = "The index" if column is None else f"The date column {column!r}"
    first = "" if column is None else f"Make it the index with X.set_index({column!r}). "
    if dates.hasnans:
        row = int(np.argmax(dates.isna()))
        raise ValueError(
            f"{where} has no valid date at row {row} ({index[row]}). Correct or drop that row."
            + ("" if row else " If it is part of a file's heading, read the file with skiprows=.")
        )
    if reading is not None and reading.order != "Y" and not dates.is_unique:
        return _with_repeats(reading, where)
    if not dates.is_monotonic_increasing:
        row = int(np.argmax(np.asarray(dates[1:] < dates[:-1]))) + 1
        raise ValueError(
            f"{where} is not sorted: {index[row]} at row {row} comes after {index[row - 1]}. "
            f"{first}{_sorting(index, reading)}"
        )
    if not dates.is_unique:
        row = int(np.argmax(dates.duplicated()))
        raise ValueError(
            f"{where} has the duplicate {index[row]} at row {row}. {first}Keep one row for each "
            "date, for instance with X.groupby(level=0).mean().sort_index()."
        )
    # Years as text are checked for order, and then count as rows, as integers do.
    return Reading(index, "") if reading is None or reading.order == "Y" else reading


def holds_dates(column: pd.Series) -> bool:
    """Tell whether a column that is not empty holds dates, or text that reads as dates."""
    if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind in "biufcm":
        return False
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return True
    # Text that is a number, such as 2010 or 1999.5, is data, unless it is like 20180901.
    first = str(column.iloc[0]).strip()
    if len(first) < 8 and first.replace(".", "", 1).replace(",", "", 1).isdigit():
        return False
    try:
        return parse(pd.Index(column)) is not None
    except ValueError:  # Dates that are ambiguous, which reading them will explain.
        return True


def date_column(frame: pd.DataFrame) -> list[Hashable]:
    """Return, as a list of one or none, the column that serves as a frame's index."""
    others = [name for name, dtype in frame.dtypes.items() if not types.is_numeric_dtype(dtype)]
    if not others or frame.columns.has_duplicates or isinstance(frame.index, pd.MultiIndex):
        return []
    names = [name for name in others if len(frame) and holds_dates(frame[name])]
    if len(names) != 1:
        return []
    repeats_index = is_dated(frame.index) and frame.index.equals(pd.Index(frame[names[0]]))
    return names if repeats_index or not is_dated(frame.index) else []
