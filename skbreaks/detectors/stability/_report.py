"""The words of the stability tests' summaries."""

from typing import NamedTuple

from skbreaks.regression._sample import BreakTest
from skbreaks.report._summary import show_p


class Wording(NamedTuple):
    """A test's name, its alternative, and the name of its process."""

    name: str
    alternative: str
    process: str = "F statistic"


_ONE_BREAK = "they change once, at an unknown date"
WORDS = {
    "sup_f": Wording("supF", _ONE_BREAK),
    "ave_f": Wording("aveF", _ONE_BREAK),
    "exp_f": Wording("expF", _ONE_BREAK),
    "chow": Wording("Chow", "they change at the given date"),
    "cusum": Wording("OLS-CUSUM", "the level changes", "sum of residuals"),
    "recursive_cusum": Wording("Recursive CUSUM", "the level changes", "sum of prediction errors"),
    "mosum": Wording("OLS-MOSUM", "the level changes, if only for a time", "moving sum"),
    "nyblom": Wording("Nyblom", "they drift or change", "squared sum of scores"),
    "end_of_sample": Wording("End-of-sample", "the last rows differ", "S, by a window's first row"),
}
_ALLOWANCES = {
    "auto": "Serial correlation is allowed for by an autoregression of the errors.",
    "hac": "Serial correlation is allowed for by a kernel estimate of the long-run variance.",
    "none": "This is the textbook form, which assumes independent errors of one variance.",
}

UNSTATED = (
    "The residuals swing slowly, as when a trend or seasons are left out, and the test takes that "
    "for a break at any date. State them with trend='ct' and seasonal_period, or use "
    "AutoBreaks(events={name: date}), which works them out."
)


def hypotheses(method: str, correction: str) -> str:
    """State what is tested, and what is assumed of the errors."""
    allowance = _ALLOWANCES[correction]
    if method == "end_of_sample":
        allowance = "The p-value compares them with every earlier window of as many rows."
    return f"H0: the coefficients are constant. H1: {WORDS[method].alternative}. {allowance}"


def conclude(name: str, test: BreakTest, date: str, given: bool) -> str:
    """Say what the test decided about a break at ``date``, which was ``given`` or estimated."""
    evidence = f"{test.name} test, p-value {show_p(test.p_value)}"
    if given:
        if test.reject:
            return f"There is a change in {name} from {date} on ({evidence})."
        return f"No break was found in {name} at {date} ({evidence}). Other dates were not tested."
    if test.reject:
        return (
            f"Stability of {name} is rejected ({evidence}). If it broke once, the new regime "
            f"starts at {date}. BaiPerron counts the breaks."
        )
    return f"No break was found in {name} ({evidence}). That does not prove stability."
