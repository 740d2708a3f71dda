"""The summary of a forecaster that combines treatments of the history."""

from collections.abc import Hashable

import pandas as pd

from skbreaks.pipeline._weighing import weight_table
from skbreaks.report._findings import Findings
from skbreaks.report._summary import Block, Summary, break_blocks, render, show_date

_TITLE = "Forecasting with breaks"


def summarise_combination(
    base: str,
    dates: pd.Index,
    found: Findings | None,
    backtest: pd.DataFrame,
    weights: pd.Series,
    notes: list[Block],
) -> Summary:
    """Say which breaks were found, and how each treatment did."""
    assumed: list[Block] = [] if found is None else [found.model]
    if len(backtest) == 1 and not len(dates):
        words = f"No break was found, so this is {base} on all the data."
        return render(_TITLE, {"": [words, *assumed], "Take care": notes})
    table = weight_table(backtest.mean(axis=1), "mean absolute error", weights)
    origins = ", ".join(map(show_date, backtest.columns))
    how = f"{base} was fitted on each history up to {origins}, and forecast the rows after."
    starts = ", ".join(map(show_date, dates[-8:]))
    lead = (
        f"New regimes start at {starts}."
        if starts
        else "It has episodes, outliers or holidays, but no break."
    )
    lead += (
        f" The forecast is a weighted mean, in which the history '{weights.idxmax()}' counts most."
    )
    sections: dict[str, list[Block]] = {
        "": [lead, *assumed],
        "Breaks": [] if found is None else break_blocks(found),
        "What was tried": [how if origins else "The series is too short to backtest.", table],
        "Take care": notes,
    }
    return render(_TITLE, sections)


def summarise_panel(each: dict[Hashable, tuple[int, pd.Series]]) -> Summary:
    """List the count of breaks and the weights of every series."""
    table = pd.DataFrame(
        [
            {"series": key, "breaks": count, **weights.round(2)}
            for key, (count, weights) in each.items()
        ]
    )
    words = "Each series has its own weights. Its fit, with its own summary, is in forecasters_."
    return render(_TITLE, {"": [words, table.fillna(0.0)]})
