"""From a prepared series to the evidence for each of its changes."""

from dataclasses import dataclass, replace

import numpy as np

from skbreaks.detectors.auto._calibration import GainDistribution, traits
from skbreaks.detectors.auto._evidence import DIGITS, Link, eliminate
from skbreaks.detectors.auto._fit import Adjusted, Fit
from skbreaks.detectors.auto._forms import fit_errors, fit_errors_and_trend
from skbreaks.detectors.auto._model import Errors, Model, Rules
from skbreaks.detectors.auto._newest import with_newest_change
from skbreaks.detectors.auto.search._bursts import with_bursts
from skbreaks.detectors.auto.search._local import Minima, resume, search
from skbreaks.detectors.auto.series._problem import Problem
from skbreaks.detectors.auto.series._volatility import with_volatility
from skbreaks.detectors.auto.terms._estimation import with_best_effects, with_own_effects
from skbreaks.detectors.auto.terms._group import Group
from skbreaks.detectors.auto.terms._season_changes import SeasonChange

# If better seasons lower the criterion by this much, the search was misled, and starts anew.
# A judgement, which trades time against a missed step: such misses in hourly data gained over 100.
_MISLED = 40.0
# The gain that is reported when no break fits anywhere.
_NO_EVIDENCE = -20.0


@dataclass(frozen=True, eq=False)
class Analysis:
    """The evidence on one scale, with one set of candidate seasons."""

    problem: Problem
    series: Adjusted
    null: Fit
    """The best fit without interventions, which has effects of its own."""
    best: Fit
    chain: list[Link[Model]]
    season_changes: list[SeasonChange]
    value: float
    """The least `comparable` value of those fits, undiscounted, lest a doubtful staircase win."""

    @property
    def log(self) -> bool:
        """Whether it is of the logarithms."""
        return self.series.scale.log

    @property
    def groups(self) -> list[Group]:
        """The candidate terms, without the changes of season that were found."""
        return [group for group in self.series.regression.groups if not group.until]

    @property
    def traits(self) -> list[float]:
        """What the null distribution of `gain` depends on."""
        series, errors = self.series, (self.chain[0].model if self.chain else self.best).errors
        variances, scale = 1 + len(series.volatility.changes), series.scale
        fixed = series.regression.fixed
        return traits(series.n, series.terms, variances, scale.family, errors, fixed, scale.exact)

    def null_distribution(self) -> GainDistribution:
        """Return the distribution of `gain` in series like this one that have no break."""
        return self.problem.calibration.null(self.traits, self.series.n)

    def against(self, rival: Fit) -> "Analysis":
        """Return the evidence with no gain above that over a fit to another series, without any."""
        if (lead := self.null.comparable - rival.comparable) <= 0.0:
            return self
        chain: list[Link[Model]] = []
        for link in self.chain:
            fit = link.model
            assert isinstance(fit, Fit)  # It is until the analysis is concluded.
            cap = round(self.null.value - lead - min(fit, with_own_effects(fit)).value, DIGITS)
            chain.append(Link(fit, tuple(min(gain, cap) for gain in link.gains)))
        return replace(self, chain=chain)

    @property
    def gain(self) -> float:
        """The evidence for any break: the highest threshold at which one is reported."""
        gains = [min(link.gains) for link in self.chain if link.model.breaks]
        return max(gains + [change.gain for change in self.season_changes], default=_NO_EVIDENCE)


def _with_volatility_again(null: Fit, found: Minima, rules: Rules) -> tuple[Fit, Minima]:
    """Estimate the volatility and any bursts given the interventions, and search on from those."""
    fit = widest = found.widest
    if (series := with_volatility(widest)).volatility.penalty != widest.series.volatility.penalty:
        fit = series.evaluate(widest.interventions, widest.errors)
    if (fit := with_bursts(fit, rules)) is widest:
        return null, found
    return fit_errors_and_trend(fit.series, (), null.errors, rules.trend), resume([fit], rules)


def _with_seasons_again(null: Fit, found: Minima, rules: Rules) -> tuple[Fit, Minima]:
    """Choose the seasons given the interventions, and estimate them with those and without."""
    series = with_best_effects(widest := found.widest, select=True)
    if not series.terms + null.series.terms:
        return null, found
    others = series.effects.counts != null.series.effects.counts
    better = fit_errors(
        with_best_effects(series.evaluate((), null.errors)), (), null.errors, others
    )
    if better.value < null.value - _MISLED:
        return better, search(series.evaluate((), better.errors), rules)
    if found.fits[0].interventions:
        again = [series.evaluate(fit.interventions, fit.errors) for fit in found.fits]
        return better, resume(again, rules)
    return better, Minima([better], fit_errors(series, widest.interventions, widest.errors))


def analyse_series(
    problem: Problem, series: Adjusted, errors: Errors, season_changes: list[SeasonChange]
) -> Analysis:
    """Find the best fits without interventions and with, and the evidence for each of those."""
    rules = problem.rules
    null = fit_errors_and_trend(series, (), errors, rules.trend)
    if not rules.most:
        return Analysis(problem, null.series, null, null, [], [], null.comparable)
    null, found = _with_volatility_again(null, search(null, rules), rules)
    null, found = _with_seasons_again(null, found, rules)
    # Errors that suit the interventions may show the way out of a local optimum without them.
    null = min(null, null.series.evaluate((), found.widest.errors))
    null = min(null, with_own_effects(null))
    series, best = found.widest.series, min(found.fits[0], found.widest, null)
    chain = eliminate(found.widest, null, found.fits, rules)
    fits = null, best, *(link.model for link in chain)
    value = min(fit.comparable + fit.undiscounted - fit.value for fit in fits)
    kept = [group for group, _ in series.regression.kept(series.effects)]
    changes = [change for change in season_changes if change.group in kept]
    analysis = Analysis(problem, series, null, best, list(chain), changes, value)
    # The volatility suits the interventions. Without them, another may suit better.
    if series.volatility.penalty:
        return analysis.against(fit_errors(with_volatility(null), (), null.errors))
    return analysis


def concluded(analysis: Analysis) -> Analysis:
    """Count every row in full from now on, and weigh any change in the newest."""
    if not (rules := analysis.problem.rules).most:
        return analysis
    series = replace(analysis.series, weights=np.ones(rules.n))
    chain = with_newest_change(series, rules, analysis.chain, analysis.null)
    return replace(analysis, series=series, chain=chain)
