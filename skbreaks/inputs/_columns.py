"""One column of the caller's data as numbers or categories, or the reason why not."""

import re
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from skbreaks.core._compile import Floats

_LISTED = 12
_GROUPED = r"[+-]?\d{{1,3}}({}\d{{2,3}})*{}\d{{3}}({}\d+)?"
_SPACE = "[ '\u00a0\u202f\u2019]"

# How text can be a number, tried in turn: a pattern, what is in the way, and the remedy.
_SPELLINGS = (
    (
        r"[+-]?[1-9]\d{0,2},\d{3}|[+-]?\d+",
        "a comma, which may be a decimal comma or a thousands separator",
        "pd.read_csv(..., decimal=',') or pd.read_csv(..., thousands=',')",
    ),
    (r"[+-]?\d*,?\d+([eE][+-]?\d+)?", "a decimal comma", "pd.read_csv(..., decimal=',')"),
    (
        _GROUPED.format(",", ",", r"\.") + r"|[+-]?\d*\.?\d+",
        "a comma as thousands separator",
        "pd.read_csv(..., thousands=',')",
    ),
    (
        _GROUPED.format(r"\.", r"\.", ",") + r"|[+-]?\d*,?\d+",
        "a point as thousands separator, and perhaps a decimal comma",
        "pd.read_csv(..., thousands='.', decimal=',')",
    ),
    (
        _GROUPED.format(_SPACE, _SPACE, "[.,]") + r"|[+-]?\d*[.,]?\d+",
        "a space or an apostrophe as thousands separator",
        "pd.read_csv(..., thousands=...), and decimal=',' for a decimal comma",
    ),
    (
        "[-+(\u2212]?[$\u20ac\u00a3\u00a5]? ?-?\\d[\\d.,' ]*[%$\u20ac\u00a3)-]?",
        "a currency, per cent or other sign",
        "the sign taken out, for instance by .str.replace",
    ),
)


def listed(names: Iterable[Hashable]) -> str:
    """Write a list of names, cut short if it is long."""
    names = list(names)
    if len(names) <= _LISTED:
        return str(names)
    return f"{str(names[:_LISTED])[:-1]}, ... and {len(names) - _LISTED:,} more]"


def locate(name: Hashable, series: pd.Series, bad: Any) -> str:
    """Name the first bad value of a column, and its row."""
    row = int(np.argmax(bad))
    label = "" if series.index[row] == row else f" ({series.index[row]})"
    return f"Column {name!r} has {series.iloc[row]!s:.40} at row {row}{label}"


def read_column(name: Hashable, series: pd.Series, missing: str) -> Any:
    """Return a copy as floats, with NaN where missing, or as a categorical."""
    if isinstance(series.dtype, pd.CategoricalDtype):
        values = series.array.copy()
        bad = values.isna()
    else:
        values = read_numbers(name, series)
        bad = ~np.isfinite(values)
        values[bad] = np.nan
    if missing == "raise" and bad.any():
        raise ValueError(
            f"{locate(name, series, bad)}, one of {bad.sum()} missing or infinite values. "
            "Fill them in, or pass missing='drop' to leave those rows out."
        )
    return values


def _remedy(series: pd.Series, text: Any) -> str:
    """Say what to do about values that are not numbers."""
    words = [str(value).strip() for value in series.dropna() if re.search(r"\d", str(value))]
    if re.search(r"\d", str(series[text].iloc[0])):
        for pattern, obstacle, remedy in _SPELLINGS:
            if all(re.fullmatch(pattern, word) for word in words):
                return f"It has {obstacle}. Read the data with {remedy}."
    if 2 * text.sum() < series.notna().sum():
        return "Correct it, or if it means missing, use pd.to_numeric(..., errors='coerce')."
    return (
        "Correct it, or drop the column. If it holds categories, declare that with "
        ".astype('category')."
    )


def read_numbers(name: Hashable, series: pd.Series) -> Floats:
    """Return a copy as floats, or say which value is no number."""
    kind = series.dtype.kind
    if kind in "mMc" or isinstance(series.dtype, pd.PeriodDtype | pd.IntervalDtype):
        raise ValueError(
            f"Column {name!r} has dtype {series.dtype}, not real numbers. Convert or drop it, or "
            f"if it holds the rows' dates, make it the index with X.set_index({name!r})."
        )
    if kind not in "biuf":
        numbers = pd.to_numeric(series.astype(object), errors="coerce")
        text = (numbers.isna() & series.notna()).to_numpy()
        if text.any():
            raise ValueError(
                f"{locate(name, series, text)}, which is not a number. {_remedy(series, text)}"
            )
        series = numbers
    return np.array(series.to_numpy(dtype=np.float64, na_value=np.nan))
