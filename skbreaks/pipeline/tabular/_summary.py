"""The summary of a regressor or a classifier that combines treatments of a table's history."""

from skbreaks.detectors.model._estimator import ModelBreaks
from skbreaks.detectors.model._summary import conclusion
from skbreaks.inputs._dated_table import Timeline
from skbreaks.pipeline._weighing import AS_GIVEN, weight_table
from skbreaks.pipeline.tabular._combination import Combination
from skbreaks.pipeline.tabular._detection import Found
from skbreaks.report._summary import Block, Summary, render


def refusal_note(base: str, refusals: dict[str, str]) -> str:
    """Say which treatments were left out, and why."""
    if AS_GIVEN in refusals:
        return (
            f"{base} was fitted on all the rows as given, because it failed in forward validation: "
            f"{refusals[AS_GIVEN]}. Choose a model that can be fitted on earlier rows and predict "
            "later ones."
        )
    reasons = "; ".join(f"{name!r}: {why}" for name, why in refusals.items())
    return f"{base} failed under some treatments, which were left out. {reasons}."


def _what_was_found(found: Found, timeline: Timeline) -> list[Block]:
    if isinstance(found.detector, ModelBreaks):
        return [conclusion(found.detector._found)]
    starts = ", ".join(map(timeline.show, found.change_points[-8:]))
    words = f"New regimes start at {starts}." if starts else "No break was found."
    return [] if found.detector is None else [words]


def _answer(base: str, combination: Combination) -> str:
    if combination.is_plain:
        why = (
            "No treatment clearly helped"
            if combination.origins.size
            else "The table is too small to validate on"
        )
        return f"{why}, so this is {base} on all the rows."
    losses = combination.trained.objective.reported(combination.losses)[1]
    best = combination.weights.idxmax()
    return (
        f"The prediction is a weighted mean, in which the history '{best}' counts most. In "
        f"validation it had {1 - losses[best] / losses[AS_GIVEN]:.0%} less error than {base} as "
        "given."
    )


def _what_was_tried(base: str, combination: Combination, timeline: Timeline) -> list[Block]:
    if combination.losses.isna().all():
        return []
    measure, losses = combination.trained.objective.reported(combination.losses)
    origins = " and ".join(map(timeline.show, combination.origins))
    how = f"{base} was fitted on each history before {origins}, and predicted the rows from there."
    if combination.corrected is not None:
        how += (
            " The corrected one is a model of earlier rows, plus a regression of its errors since "
            f"{timeline.show(combination.corrected.starts[-1])}."
        )
    return [how, weight_table(losses, measure, combination.weights)]


def summarise(base: str, found: Found, combination: Combination, timeline: Timeline) -> Summary:
    """Say what was found, which treatments got the weight, and what they gained."""
    lead = [*_what_was_found(found, timeline), _answer(base, combination)]
    notes: list[Block] = [note for note in found.notes if note not in lead]
    sections = {
        "": lead,
        "What was tried": _what_was_tried(base, combination, timeline),
        "Take care": notes
        + [refusal_note(base, combination.refusals)] * bool(combination.refusals),
    }
    return render("Learning with breaks", sections)
