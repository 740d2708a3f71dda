"""The summary of `ModelBreaks`, which opens with the answer."""

import pandas as pd

from skbreaks.detectors.model._cross_fitting import FOLDS
from skbreaks.detectors.model._response import IDENTITY, LOG, LOGIT
from skbreaks.detectors.model._results import Result, Sized
from skbreaks.detectors.model._terms import MIDDLE, MISSING, SLOPE
from skbreaks.report._summary import Block, Summary, render, show_number, show_p

# So many terms are named in a sentence, and so many features that moved.
_NAMED, _LISTED = 3, 8
_SCALES = {IDENTITY: "", LOG: " in logarithms", LOGIT: " in log odds"}


def _where(feature: object, part: str) -> str:
    """Name some of the rows."""
    words = {MIDDLE: "is in its middle half", MISSING: "is missing"}
    return f"where {feature} {words.get(part, part)}"


def _what(own: Sized, classes: bool) -> str:
    name = "the level" if not own.part else f"the effect {_where(own.term, own.part)}"
    name = f"the slope of {own.term}" if own.part == SLOPE else name
    return f"{name} for {own.label}" if classes else name


def _wanders(own: Sized) -> bool:
    return own.number is None and own.lower < 0.0 < own.upper


def _in_words(result: Result, number: int | None) -> str:
    """Say what changed at a break, or in the drift."""
    sizes = [own for own in result.sizes if own.number == number]

    def one(own: Sized) -> str:
        what = _what(own, result.classes > 2)
        if _wanders(own):
            return f"{what} wanders, in no steady direction"
        way = "rose" if own.size > 0 else "fell"
        return f"{what} {way} by {show_number(abs(own.size), 3)}{_SCALES[result.link]}"

    more = f"; and {len(sizes) - _NAMED} more" if len(sizes) > _NAMED else ""
    return "; ".join(map(one, sizes[:_NAMED])) + more


def conclusion(result: Result) -> str:
    """Return the answer in a few sentences."""
    subject, breaks = f"The relation of {result.name} to the features", result.breaks
    if result.errors is None:
        return result.notes[0]
    drift = _in_words(result, None)
    if not breaks and drift:
        return f"{subject} is drifting, with no break at any one date. From first to last, {drift}."
    if not breaks:
        return (
            f"{subject} is stable: no break or drift was found. A small change, or one in the "
            "last few dates, can be missed."
        )
    last = _in_words(result, len(breaks) - 1)
    count = "" if len(breaks) == 1 else f" {len(breaks)} times, last"
    return (
        f"{subject} broke{count} at {result.timeline.show(breaks[-1].row)}: {last}. The current "
        f"regime has {result.timeline.edges[-1] - breaks[-1].row:,} rows."
        + (f" It also drifts: from first to last, {drift}." if drift else "")
    )


def _size_table(result: Result, sizes: list[Sized]) -> list[Block]:
    rows = [
        {
            "from": "gradually" if n is None else result.timeline.show(result.breaks[n].row),
            "what": _what(own, result.classes > 2),
            "change": "wanders" if _wanders(own) else show_number(own.size, 3),
            "within": ""
            if _wanders(own)
            else f"{show_number(own.lower, 3)} to {show_number(own.upper, 3)}",
            "p-value": show_p(own.p_value),
        }
        for own in sizes
        for n in [own.number]
    ]
    label = sizes[0].label if sizes and result.classes == 2 else "each class"
    unit = {
        IDENTITY: f"the units of {result.name}",
        LOG: f"the logarithm of the mean of {result.name}",
        LOGIT: f"the log odds of {label}",
    }[result.link]
    remark = f"Changes are in {unit}, and that of a slope is for each unit of its feature."
    if any(own.number is None for own in sizes):
        remark += " A gradual one is that of a straight line from the first date to the last."
    return [pd.DataFrame(rows), remark] if rows else []


def _break_table(result: Result) -> list[Block]:
    rows = [
        {
            "from": result.timeline.show(one.row),
            "date within": " to ".join(map(result.timeline.show, (one.lower, one.upper))),
            "p-value": show_p(one.p_value),
        }
        for one in result.breaks
    ]
    return [pd.DataFrame(rows)] if rows else []


def _shift_table(result: Result) -> list[Block]:
    rows = [
        {
            "what": f"mean of {own.feature}"
            if own.part == "mean"
            else f"share {_where(own.feature, own.part)}",
            "most around": result.timeline.show(own.row),
            "change": show_number(own.size, 3),
        }
        for own in result.shifts[:_LISTED]
    ]
    more = len(result.shifts) - len(rows)
    words = "These features moved. That is covariate shift, and by itself no break."
    words += f" input_shifts_ has {more} more." if more else ""
    return [words, pd.DataFrame(rows)] if rows else []


def _method(result: Result) -> list[Block]:
    timeline, rows = result.timeline, result.timeline.edges[-1]
    span = f"on {len(timeline.dates):,} dates, {timeline.show(0)} to {timeline.show(rows - 1)}"
    data = (
        f"Data: {rows:,} rows {span if timeline.timed else 'with no time, taken in their order'}."
    )
    if result.errors is None:
        return [data]
    return [
        f"{data} Model: {result.model}, cross-fitted in {FOLDS} folds of whole dates. H0 is that "
        f"{result.name} does not depend on the time, given the features, beyond noise that the "
        f"rows of a date share and that may persist. Ranges are {100 * (1 - result.alpha):g}% "
        "confidence intervals, and p-values allow for the search over dates and features."
    ]


def summarise_model(result: Result) -> Summary:
    """Return the answer, what changed, which features moved, and the method."""
    sections: dict[str, list[Block]] = {
        "": [conclusion(result)],
        "Breaks": _break_table(result),
        "What changed": _size_table(result, list(result.sizes)),
        "Features that moved": _shift_table(result),
        "Method": _method(result),
        "Take care": list(result.notes) if result.errors else [],
    }
    return render(f"Breaks in the model of {result.name}", sections)
