"""A series on one scale: its seasons and volatility, the search, and the evidence."""

from dataclasses import dataclass
from functools import partial
from itertools import compress

import numpy as np

from skbreaks.core._compile import HUGE, Floats, Ints
from skbreaks.dates._calendar import Window
from skbreaks.dates._clock import Clock
from skbreaks.detectors.auto._calibration import Calibration, GainDistribution, traits
from skbreaks.detectors.auto._criterion import Criterion
from skbreaks.detectors.auto._evidence import Elimination, Link
from skbreaks.detectors.auto._model import (
    AR1,
    DRIFTING_AR1,
    VAGUE_SIZE,
    Errors,
    Intervention,
    Model,
    Rules,
)
from skbreaks.detectors.auto._newest import tapered_weights, with_newest_change
from skbreaks.detectors.auto._partitions import volatility
from skbreaks.detectors.auto._scale import BINARY, make_scale
from skbreaks.detectors.auto._search import Search
from skbreaks.detectors.auto.kalman._state import STEP, VOLATILITY, WEIGHT
from skbreaks.detectors.auto.terms._regression import TERM_PENALTY, Regression
from skbreaks.detectors.auto.terms._season_changes import SeasonChange, find_season_changes

# Logarithms must lower the criterion by this much, since the values as they are read more easily.
_CLEARLY = 4.0
# If better seasons lower the criterion by this much, the search was misled, and starts anew.
# A judgement, which trades time against a missed step: such misses in hourly data gained over 100.
_MISLED = 40.0
# A changed season is fitted once with no row discounted, and then twice robustly. A judgement.
_SEASON_PASSES = 3
# The gain that is reported when no break fits anywhere.
_NO_EVIDENCE = -20.0


@dataclass(frozen=True, eq=False)
class Problem:
    """A series and what the caller has settled about it."""

    y: Floats
    regressors: Floats
    """Centred and scaled, one a row."""
    units: tuple[Floats, Floats]
    """The centre and the scale that were taken out of each."""
    clock: Clock
    rows: Ints
    """The caller's row of each value."""
    family: str
    rules: Rules
    outliers: bool
    """Whether a row may be an additive outlier."""
    calibration: Calibration
    holidays: tuple[Window, ...] = ()

    @property
    def time(self) -> Floats:
        """The time of each value."""
        return np.asarray(self.clock.time[self.rows])


class Analysis:
    """The series on one scale, with one set of candidate seasons."""

    null: Model
    """The best model without interventions."""
    best: Model
    chain: list[Link]

    def __init__(self, problem: Problem, regression: Regression, log: bool) -> None:
        """Estimate the seasons roughly, any changes in them, and a model without breaks."""
        self.problem, self.regression, self.log = problem, regression, log
        scale, n = make_scale(problem.y, problem.family, log), problem.y.size
        c = self.criterion = Criterion(scale, problem.time, problem.calibration.penalties)
        c.weigh(weights := tapered_weights(n) if problem.rules.most else np.ones(n))
        self._jacobian = 2.0 * float(scale.log_slopes @ weights)
        rate = 1.0 / n if problem.outliers and problem.family != BINARY else 0.0
        # A random walk with heavy tails lets no trend, step or outlier leak into the seasons.
        rho, tails = (0.999, 4.0) if scale.exact else (0.5, 0.0)
        errors = Errors(
            rho,
            noise=max(scale.noise**2, scale.least_variance),
            tails=tails,
            trend=problem.rules.trend is not False,
            form=AR1,
        )
        self.effects = regression.everything()
        for _ in range(2 if regression.terms else 0):
            model = c.judge((), errors)
            self.effects, errors = regression.refit(c, model, self.effects, False), model.errors
        self.null = c.fit((), errors._replace(outlier_rate=rate, partial_1=min(rho, 0.8)))
        if regression.groups:
            self.effects = regression.refit(c, self.null, self.effects, True)
        plain = c.hold(self.null)
        self.null = c.fit((), plain.errors._replace(form=DRIFTING_AR1, partial_1=0.3, drift=0.1))
        self._variance_penalty = 0.0
        if self._fit_volatility(min(plain, self.null), rough=True):
            self.null = c.fit((), self.null.errors)
        self._season_changes = self._find_season_changes() if problem.rules.most else []
        if self._season_changes:
            self._fit_season_changes()
        self.best, self.chain = self.null, []

    def _fit_volatility(self, model: Model, rough: bool) -> bool:
        """Estimate the volatility from a model's innovations, and tell whether it was adopted.

        It is adopted only if it has another number of changes than the one in force. A ``rough``
        model may lack a break, which shifts a run of innovations. So none counts for more than its
        difference from the one before.
        """
        c = self.criterion
        if not c.scale.exact:
            return False
        usual = c.hold(model).errors.noise * c.data[:, VOLATILITY]
        shocks = np.sqrt(usual) * c.innovations()
        squares = shocks**2
        if rough:
            squares = np.minimum(squares, np.diff(shocks, prepend=0.0) ** 2)
        relative, penalty = volatility(squares, c.data[:, WEIGHT].copy(), c.scale.least_variance)
        if adopted := penalty != self._variance_penalty:
            self.regression.apply(c, self.effects, relative)
            self._variance_penalty = penalty
        return adopted

    def comparable(self, model: Model) -> float:
        """Return a model's value in the caller's units, to compare scales and sets of seasons."""
        c, terms = self.criterion, sum(self.effects.counts)
        unshared = (terms + self.regression.fixed) / c.n * model.deviance
        penalty = self._variance_penalty + self.regression.penalty(self.effects)
        penalty += _CLEARLY if self.log else 0.0
        return model.value + unshared + penalty - self._jacobian

    def adopt(self, model: Model) -> float:
        """Return the `comparable` value after one sweep from a model found on another scale."""
        c = self.criterion
        search = Search(c, self.problem.rules)
        start = min(self.null, c.fit(model.interventions, model.errors))
        model, _ = search.grow(search.revise(start))
        if model.interventions:
            self.effects = self.regression.refit(c, model, self.effects, True)
            return self.comparable(c.fit(model.interventions, model.errors))
        return HUGE

    @property
    def season_changes(self) -> list[SeasonChange]:
        """Those that the regression has kept."""
        kept = [group for group, _ in self.regression.kept(self.effects)]
        return [change for change in self._season_changes if change.group in kept]

    @property
    def traits(self) -> list[float]:
        """What the null distribution of `gain` depends on."""
        c, terms = self.criterion, self.regression.fixed + sum(self.effects.counts)
        variances = 1 + int(np.count_nonzero(np.diff(c.data[:, VOLATILITY])))
        errors = (self.chain[0].model if self.chain else self.best).errors
        return traits(c.n, terms, variances, c.scale.family, errors)

    def null_distribution(self) -> GainDistribution:
        """Return the distribution of `gain` in series like this one that have no break."""
        return self.problem.calibration.null(self.traits, self.criterion.n)

    @property
    def gain(self) -> float:
        """The evidence for any break: the highest threshold at which one is reported."""
        with_breaks = (
            link for link in self.chain if any(one.is_break for one in link.model.interventions)
        )
        gains = [min(link.gains) for link in with_breaks]
        return max(gains + [change.gain for change in self.season_changes], default=_NO_EVIDENCE)

    def _find_season_changes(self) -> list[SeasonChange]:
        c, problem = self.criterion, self.problem
        periods = {group.period for group in self.regression.groups} - {0.0}
        cycles = {p: problem.clock.moments.elapsed(p)[problem.rows] / p for p in periods}
        find = partial(find_season_changes, c, self.regression, self.effects, cycles=cycles)
        if not (found := find(self.null)):
            return []
        # A step that is left out blurs the date of a change beside it. But steps could stand in for
        # a pattern, so a second look has only those alone in their cycle, and may lose no change.
        rough = Search(c, problem.rules).run(self.null)[0].interventions
        places = cycles[min(one.group.period for one in found)][[one.start for one in rough]]
        alone = (np.abs(np.subtract.outer(places, places)) < 1.0).sum(axis=1) == 1
        steps = tuple(one for one in compress(rough, alone) if one.kind == STEP)
        return max(find(c.judge(steps, self.null.errors)), found, key=len) if steps else found

    def _value_with_steps(self) -> float:
        """Fit the seasons with a step wherever they change, and return the `comparable` value."""
        c, errors = self.criterion, self.null.errors
        rows = sorted({change.group.until for change in self._season_changes})
        steps = tuple(Intervention(row, STEP, row + 1, VAGUE_SIZE) for row in rows)
        # A new pattern passes for outliers until it is fitted.
        model = c.judge(steps, errors._replace(outlier_rate=0.0, tails=0.0))
        for _ in range(_SEASON_PASSES):
            self.effects = self.regression.refit(c, model, self.effects, True)
            model = c.fit(steps, errors)
        return self.comparable(model)

    def _fit_season_changes(self) -> None:
        """Keep the changes of season if they beat steps alone. Beside closed days, both fit."""
        c, before = self.criterion, (self.regression, self.effects)
        steps_alone = self._value_with_steps()
        self.regression, self.effects = before
        self.regression.apply(c, self.effects)
        for change in self._season_changes:
            self.regression, self.effects = self.regression.with_group(change.group, self.effects)
        # They have paid for their terms already, which may cost more than a few outliers do.
        terms = sum(len(change.group.values) for change in self._season_changes)
        if self._value_with_steps() - TERM_PENALTY * np.log(c.n) * terms >= steps_alone:
            self._season_changes, (self.regression, self.effects) = [], before
            self.regression.apply(c, self.effects)
        self.null = c.fit((), self.null.errors)

    def run(self) -> "Analysis":
        """Find the best models without interventions and with, and the evidence for each."""
        c, regression, rules = self.criterion, self.regression, self.problem.rules
        search = Search(c, rules)
        self.null = self.best = search.with_errors((), self.null.errors)
        if not rules.most:
            return self
        found = search.run(self.null)
        top = search.boldest(found)
        if self._fit_volatility(top, rough=False):
            search = Search(c, rules)
            self.null = search.with_errors((), self.null.errors)
            found = [search.improve(c.judge(*top[2:]))]
            top = search.boldest(found)
        if regression.terms:
            # The seasons are chosen again given the interventions, and estimated for both sides.
            before, own = self.effects, regression.refit(c, top, self.effects, True)
            if len(regression.chosen(before.counts) + regression.chosen(own.counts)):
                regression.refit(c, c.judge((), self.null.errors), own, False)
                rough = self.null
                self.null = c.fit((), rough.errors, thorough=own.counts != before.counts)
                regression.apply(c, own)
                self.effects, search = own, Search(c, rules)
                if self.null.value < rough.value - _MISLED:
                    found = search.run(c.judge((), self.null.errors))
                    top = search.boldest(found)
                elif found[0].interventions:
                    again = [c.judge(*model[2:]) for model in found]
                    found = sorted([search.improve(again[0]), *again[1:]])
                    top = search.boldest(found)
                else:
                    found, top = [self.null], c.fit(*top[2:])
        self.best = min(found[0], top, self.null)
        slack = partial(regression.slack, c, self.effects)
        self.chain = Elimination(search, self.null, found, slack).chain(top)
        return self

    def conclude(self) -> "Analysis":
        """Count every row in full from now on, and weigh any change in the newest."""
        if (rules := self.problem.rules).most:
            self.criterion.weigh(1.0)
            self.chain = with_newest_change(Search(self.criterion, rules), self.chain, self.null)
        return self
