"""Frames as they come from files that people have saved."""

import numpy as np
import pandas as pd

_SEPARATORS = (";", "\t", "|", ",")


def _refuse_separator(frame: pd.DataFrame) -> None:
    """Refuse a frame whose first name and first row both still hold the file's separator."""
    name = frame.columns[0]
    if not isinstance(name, str) or not (held := [own for own in _SEPARATORS if own in name]):
        return
    first = frame.index[0] if isinstance(frame.index[0], tuple) else (frame.index[0],)
    texts = "".join(own for own in (*first, frame.iloc[0, 0]) if isinstance(own, str))
    for separator in held:
        if texts.count(separator) >= name.count(separator) and (
            separator != "," or name.count(", ") == 0
        ):
            raise ValueError(
                f"The column name {name!r} and the rows hold {separator!r}, so the file was read "
                f"with another separator than its own. Use pd.read_csv(..., sep={separator!r}), "
                "and decimal=',' if its numbers have a decimal comma."
            )


def _is_blank(column: pd.Series) -> pd.Series:
    if column.dtype.kind != "O":
        return column.isna()
    return column.isna() | (column.astype(str).str.strip() == "")


def tidied(data: pd.Series | pd.DataFrame, whole: bool = False) -> pd.Series | pd.DataFrame:
    """Drop a spreadsheet's empty columns and rows, and refuse a file that was read wrongly.

    A row is empty only if it has lost its date too. Otherwise its values are missing. Data that
    must stay ``whole`` keep such rows.
    """
    if not data.size:
        if len(data) and data.index.nlevels == 1:  # The index may have taken each whole line.
            _refuse_separator(data.index.to_frame())
        return data
    undated = not whole and not isinstance(data.index, pd.MultiIndex) and data.index.hasnans
    if isinstance(data, pd.Series):
        return data[~(data.index.isna() & data.isna())] if undated else data
    _refuse_separator(data)
    unnamed = (
        name for name in data.columns if isinstance(name, str) and name.startswith("Unnamed: ")
    )
    if empty := [name for name in unnamed if data[name].isna().all(axis=None)]:
        data = data.drop(columns=empty)
    labelled = data.shape[1] > 1 and any(
        own.kind in "OM" and own.name != "category" for own in data.dtypes
    )
    if whole or not (undated or (labelled and isinstance(data.index, pd.RangeIndex))):
        return data
    blank = np.all([_is_blank(column) for _, column in data.items()], axis=0)
    blank &= data.index.isna() if undated else True
    return data[~blank] if blank.any() and not blank.all() else data
