"""Columns that say how much each row counts: an exposure, and weights."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skbreaks.core._compile import Floats
from skbreaks.inputs._columns import listed
from skbreaks.inputs._table import Table
from skbreaks.inputs._terms import find_target
from skbreaks.report._summary import show_row


class Weighted(NamedTuple):
    """A table without those columns, whose response is a rate if there is an exposure."""

    table: Table
    target: Hashable
    given: Floats
    """The response as it was given."""
    exposure: Floats | None
    precisions: Floats | None


def _column(table: Table, parameter: str, name: Hashable) -> Floats:
    if not isinstance(name, Hashable) or name not in table.columns:
        got = repr(name) if isinstance(name, Hashable) else f"a {type(name).__name__}"
        raise ValueError(
            f"{parameter} must be the name of a column of X, which has {listed(table.columns)}; "
            f"got {got}. Pass a frame that has the series and its {parameter}."
        )
    if not isinstance(values := table.columns[name], np.ndarray):
        raise ValueError(f"{parameter}={name!r} is categorical. Convert it to numbers.")
    if (values < 0.0).any():
        raise ValueError(
            f"{parameter}={name!r} is negative at row "
            f"{show_row(int(np.argmax(values < 0.0)), table.dates)}. Set it to 0 or NaN to leave "
            "that row out."
        )
    return values


def read_weighted(
    table: Table, target: Hashable, exposure: Hashable, weights: Hashable
) -> Weighted:
    """Take those columns out of a table. A row in which either is 0 or missing is left out."""
    named = {k: v for k, v in {"exposure": exposure, "weights": weights}.items() if v is not None}
    own = {parameter: _column(table, parameter, name) for parameter, name in named.items()}
    others = {name: v for name, v in table.columns.items() if name not in named.values()}
    if not others or target in named.values():
        raise ValueError("The exposure and the weights must be other columns than the series.")
    table = replace(table, columns=others)
    given = others[target := find_target(table, target)]
    if not own:
        return Weighted(table, target, given, None, None)
    out_of, precisions = own.get("exposure"), np.prod([*own.values()], axis=0)
    if out_of is not None and (lost := (out_of == 0.0) & (np.abs(given) > 0.0)).any():
        row = int(np.argmax(lost))
        raise ValueError(
            f"Row {show_row(row, table.dates)} has {given[row]:g} out of an exposure of 0, which "
            "is no rate. Correct it, or set it to NaN."
        )
    y = np.where(precisions > 0.0, given, np.nan) / (1.0 if out_of is None else out_of)
    return Weighted(replace(table, columns=others | {target: y}), target, given, out_of, precisions)
