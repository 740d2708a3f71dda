"""The summary of `AutoBreaks`: the answer, and then what stands behind it."""

import numpy as np
import pandas as pd

from skbreaks.core._compile import Floats
from skbreaks.detectors.auto.results._answer import BROKEN, DRIFTING, Details
from skbreaks.report._findings import Findings
from skbreaks.report._summary import (
    Block,
    Summary,
    data_note,
    regime_blocks,
    render,
    show_date,
    show_number,
    show_p,
)

# A high or a low is named if it lies beyond both ends by this share of the level's whole range.
_WORTH_NAMING = 0.2
# So many effects of the calendar are listed.
_LISTED = 15
_ENDINGS = {"block": "at once", "decay": "by fading", "burst": "after a rough course"}


def _counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'' if count == 1 else 's'}"


def _path(found: Findings, level: Floats) -> str:
    """Say from what to what a level went."""
    rows = np.flatnonzero(~np.isnan(level))
    first, last, high, low = rows[0], rows[-1], np.nanargmax(level), np.nanargmin(level)
    margin, ends = _WORTH_NAMING * (level[high] - level[low]), level[[first, last]]
    turns = {high: "a high" if level[high] > ends.max() + margin else ""}
    turns[low] = "a low" if level[low] < ends.min() - margin else ""
    named = [
        f"{turns[row]} of {show_number(level[row], 3)} ({show_date(found.dates[row])})"
        for row in sorted(turns)
        if turns[row]
    ]
    by = f", by way of {' and '.join(named)}" if named else ""
    return f"from {show_number(ends[0], 3)} to {show_number(ends[1], 3)}{by}"


def _answer(found: Findings, details: Details) -> list[Block]:
    """Return whether it changed, and what else happened."""
    count, level, tested = found.change_points.size, details.level, found.confidence is not None
    subject = "The series" if found.name == "the series" else found.name
    if details.verdict == BROKEN:
        date = show_date(found.dates[found.change_points[-1]])
        which = f"{'' if count == 1 else 'the last '}from {date}: {found.changes[-1]}"
        first = f"{subject} has {_counted(count, 'break' if tested else 'turning point')}, {which}."
        second = f"In all, its level went {_path(found, level)}."
    elif details.verdict == DRIFTING:
        first = f"{subject} is drifting: its level went {_path(found, level)}."
        second = "No break was found: no date stands out from the drift."
    else:
        usual = show_number(np.nanmedian(level), 3)
        first = f"No break was found in {found.name}: it is stable, at a level of about {usual}."
        second = "A small break, or one near either end, can be missed."
        if details.tracker.swings:
            first = f"No break was found in {found.name}: it swings slowly about {usual}."
            second = "It has come back so far, but such swings can hide even a large break."
    others = [
        _counted(len(own), noun)
        for own, noun in ((found.episodes, "episode"), (found.outliers, "outlier"))
        if own
    ]
    also = f" It has {' and '.join(others)}." if others else ""
    if details.effects["event"]:
        first = f"Apart from the events: {first}"
    untested = "" if tested else " Nothing here was tested for significance."
    more = (details.switching, _noise(found, details))
    return [first, second + also + untested, *(words for words in more if words)]


def _noise(found: Findings, details: Details) -> str:
    """Say how the size of the noise changed, if it did."""
    starts, sigmas = (details.volatility.get(name, ()) for name in ("start", "sigma"))
    if len(starts) < 2:
        return ""
    shown = [
        f"{show_number(100 * s if found.size_unit else s, 2)}{found.size_unit}" for s in sigmas
    ]
    if len(starts) == 2:
        date = show_date(found.dates[starts[1]])
        return f"The standard deviation of its noise went from {shown[0]} to {shown[1]} at {date}."
    return (
        f"The standard deviation of its noise changed {len(starts) - 1} times, between "
        f"{shown[np.argmin(sigmas)]} and {shown[np.argmax(sigmas)]}: see volatility_."
    )


def _breaks(found: Findings) -> list[Block]:
    table, unit = pd.DataFrame(found.break_columns()), found.size_unit
    if table.empty:
        return []
    shown = {"from": table["first_after"].map(show_date), "change": found.changes}
    if found.confidence is None:
        return [pd.DataFrame(shown)]
    rows = list(table.itertuples())
    shown["date within"] = [
        f"{show_date(row.lower_date)} to {show_date(row.upper_date)}" for row in rows
    ]
    shown["size within"] = [
        f"{show_number(row.size_lower, 3)}{unit} to {show_number(row.size_upper, 3)}{unit}"
        for row in rows
    ]
    shown["p-value"] = table["p_value"].map(show_p)
    return [
        pd.DataFrame(shown),
        f"The ranges are {100 * found.confidence:g}% confidence intervals.",
    ]


def _signed(size: float, unit: str) -> str:
    if np.isnan(size):
        return "n/a"
    return f"{'+' if size > 0 else ''}{show_number(size, 3)}{unit}"


def _events(found: Findings, details: Details) -> list[Block]:
    table, unit = pd.DataFrame(details.effects), found.size_unit
    if table.empty:
        return []

    def ranges(unit: str, *columns: str) -> list[str]:
        rows = ([_signed(value, unit) for value in row] for row in table[list(columns)].to_numpy())
        return [f"{value} ({lower} to {upper})" for value, lower, upper in rows]

    shown = {"event": table["event"], "effect": ranges(unit, "size", "lower", "upper")}
    if "shape" in table:
        shown["shape"] = table["shape"]
        if table["slope"].any():
            shown["slope, a step"] = ranges(unit, "slope", "slope_lower", "slope_upper")
        shown["total so far"] = ranges("", "total", "total_lower", "total_upper")
    shown["p-value"] = table["p_value"].map(show_p)
    caveat = (
        "An effect is that in its first row, and is all that changed at that date, whatever caused "
        "it. The ranges are confidence intervals."
    )
    return [pd.DataFrame(shown), caveat]


def _calendar(found: Findings, details: Details) -> list[Block]:
    sizes = pd.Series(details.calendar, dtype=float).dropna().sort_values(key=abs, ascending=False)
    if sizes.empty:
        return []
    shown, more = sizes[:_LISTED], sizes.size - _LISTED
    table = pd.DataFrame(
        {"when": shown.index, "effect": [_signed(size, found.size_unit) for size in shown]}
    )
    rest = f" The {more} smaller ones are in coef_." if more > 0 else ""
    return [table, f"These recur, and so are no breaks. Where they overlap, they add up.{rest}"]


def _candidates(found: Findings, details: Details) -> list[Block]:
    own = details.candidates
    if details.verdict != DRIFTING or not own["iloc"].size:
        return []
    dates = [show_date(date) for date in found.dates[own["iloc"]]]
    return [
        pd.DataFrame(
            {"from": dates, "kind": own["kind"], "p-value": list(map(show_p, own["p_value"]))}
        )
    ]


def summarise_auto(found: Findings, details: Details) -> Summary:
    """Return the answer, then the breaks and episodes, and how they were found."""
    method = [data_note(found)]
    if found.tests:
        overall = (
            ""
            if found.change_points.size
            else f"The p-value for any break is {show_p(found.tests[0].p_value)}. "
        )
        method.append(overall + found.hypotheses)
    has_regressors = len(found.terms) - len(found.unlisted) > 2
    sections: dict[str, list[Block]] = {
        "": [found.conclusion] if found.conclusion else _answer(found, details),
        "Take care": list(found.notes),
        "Events": _events(found, details),
        found.method: _breaks(found),
        "Episodes": _episodes(found),
        "The calendar": _calendar(found, details),
        "The likeliest dates, which fell short": _candidates(found, details),
        "Regimes": regime_blocks(found) if has_regressors else [],
        "Method": [*method],
    }
    return render(f"{found.method}: {found.name}", sections)


def _episodes(found: Findings) -> list[Block]:
    rows = [
        {
            "from": show_date(found.dates[one.start]),
            "to": "ongoing" if one.ongoing else show_date(found.dates[one.stop - 1]),
            "rows": one.stop - one.start,
            "size": _signed(one.size, found.size_unit),
            "ending": _ENDINGS[one.shape],
            "p-value": show_p(one.p_value),
        }
        for one in found.episodes
    ]
    return (
        [pd.DataFrame(rows), "An episode comes back, and so starts no new regime."] if rows else []
    )
