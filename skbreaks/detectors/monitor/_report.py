"""The words of a monitor's summary."""

from typing import NamedTuple

import pandas as pd

from skbreaks.report._summary import show_row

PROCESSES = {"multiscale": "largest contrast", "cusum": "sum of residuals", "mosum": "moving sum"}


def past_horizon(horizon: int, alpha: float) -> str:
    """Say that the false-positive rate is no longer controlled."""
    return (
        f"The monitor has run past its horizon of {horizon} rows, so the chance of a false alarm "
        f"is now above alpha={alpha:g}. Fit it again on the latest rows, or set a longer horizon."
    )


def hypotheses(method: str, horizon: int, alpha: float) -> str:
    """State what is watched for, and what ``alpha`` means."""
    assumed = "" if method == "multiscale" else " if the errors are independent, of one variance"
    return (
        "H0: new rows follow the history's model. H1: from some row on they do not. The chance of "
        f"any false alarm in {horizon} rows is at most {alpha:.3g}{assumed}. The statistic is the "
        "strongest evidence so far."
    )


class Alarm(NamedTuple):
    """The row that raised an alarm, and the change: where it began, its kind and its size."""

    at: int
    start: int
    kind: str
    size: float


def alarm_table(alarms: tuple[Alarm, ...], dates: pd.Index) -> pd.DataFrame:
    """Return one row for each alarm."""
    kinds = {"alarm_at": int, "change_point": int, "kind": str, "size": float}
    table = pd.DataFrame(list(alarms), columns=list(kinds)).astype(kinds)
    table.insert(2, "alarm_date", dates[table["alarm_at"].to_numpy()])
    table.insert(3, "change_date", dates[table["change_point"].to_numpy()])
    return table


def conclude(
    name: str, dates: pd.Index, history: int, alarms: tuple[Alarm, ...], restarts: bool
) -> str:
    """Say whether there was an alarm, and what the last was for."""
    watched = f"{len(dates) - history} rows watched after a history of {history}"
    if not alarms:
        return f"No break was found in {name}: there is no alarm in {watched}."
    raised, began = show_row(alarms[-1].at, dates), show_row(alarms[-1].start, dates)
    which = "The alarm" if len(alarms) == 1 else f"The last of {len(alarms)} alarms"
    advice = (
        ""
        if restarts
        else " To go on watching, fit again on the rows from there, or set restart=True."
    )
    return (
        f"{which} for {name} was raised at row {raised}, in {watched}. The break, in its "
        f"{alarms[-1].kind}, probably began at row {began}.{advice}"
    )
