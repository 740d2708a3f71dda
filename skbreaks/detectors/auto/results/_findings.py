"""What is reported at one significance level, in the caller's rows and units."""

from functools import partial
from typing import Any

import numpy as np
from scipy import special

from skbreaks.core._compile import Floats
from skbreaks.detectors.auto._posing import with_terms
from skbreaks.detectors.auto.kalman._state import MA, PARTIAL_1, PARTIAL_2
from skbreaks.detectors.auto.results._answer import BROKEN, DRIFTING, STABLE, Answer, Details
from skbreaks.detectors.auto.results._breaks import break_columns, list_breaks
from skbreaks.detectors.auto.results._dates import scores
from skbreaks.detectors.auto.results._effects import event_effects
from skbreaks.detectors.auto.results._estimates import in_units, regime_noise
from skbreaks.detectors.auto.results._report import (
    HYPOTHESES,
    describe,
    describe_change,
    describe_states,
)
from skbreaks.inputs._table import Table
from skbreaks.inputs._terms import Term, Terms, name_of
from skbreaks.regression._sample import BreakTest, evaluate_test
from skbreaks.report._findings import Episode, Findings
from skbreaks.report._summary import show_rows

# A gain is about twice the log odds of a break. The odds are even at this p-value, if half of all
# series have a change that is hard to find: see benchmarks/explaining.py.
_EVEN_ODDS = 0.05


def chosen_model(answer: Answer) -> dict[str, Any]:
    """Return what was decided about the series, apart from its breaks."""
    analysis, model = answer.analysis, answer.link.model
    errors, n = model.errors, model.series.n
    kept = [group for group, _ in model.series.regression.kept(model.series.effects)]
    ar = [errors.partial_1 * (1.0 - errors.partial_2), errors.partial_2]
    return {
        "family": analysis.problem.family,
        "log": analysis.log,
        "trend": errors.trend
        or bool(np.ndim(model.series.scale.curve))
        or any(one.slope_variance for one in model.breaks),
        "curved": bool(np.ndim(model.series.scale.curve)),
        "seasonal_period": sorted({group.period for group in kept if group.terms} - {0.0}),
        "calendar": [group.terms[0].name for group in kept if group.part == "calendar"],
        "ar": ar[: (PARTIAL_1 in errors.form) + (PARTIAL_2 in errors.form)],
        "ma": [errors.ma] if MA in errors.form else [],
        "drift": errors.drift,
        "slope_drift": errors.slope_drift,
        "autocorrelation": errors.overall_autocorrelation(n),
        "unit_root": answer.unit_root,
        "heavy_tails": errors.tails > 0.0,
        "changing_noise": bool(np.ptp(model.series.volatility.relative) > 0.0),
        "states": 1 if (states := answer.found.states) is None else int(states[0].max()) + 1,
    }


class Report:
    """An answer in the caller's rows and units."""

    def __init__(
        self, answer: Answer, table: Table, columns: Terms, alpha: float, most: int
    ) -> None:
        self.answer, self.table, self.alpha = answer, table, alpha
        self.tested_at = answer.tested_at
        analysis = self.analysis = answer.analysis
        self.rows, self.null = analysis.problem.rows, analysis.null_distribution()
        pose = partial(with_terms, analysis.problem, table)
        self.effects, self.events, self.named = event_effects(answer, columns, pose, alpha)
        self.breaks, self.short = list_breaks(answer, self.tested_at, most)
        self.starts = [one.start for one in self.breaks]
        found, self.predicted = answer.found, answer.tracker.predicted()[0]
        self.errors = found.deviations + (found.fitted - answer.fitted) - self.predicted
        seasons = answer.found.terms
        self.terms = Terms(
            columns.target, (columns.terms[0], Term("trend", "trend"), *seasons, *columns.terms[1:])
        )
        fixed = analysis.series.regression.fixed
        order = [0, 1, *range(2 + fixed, 2 + fixed + len(seasons)), *range(2, 2 + fixed)]
        self.coef, self.stderr = (own[:, order] for own in answer.found.coefficients(self.starts))

    def _by_row(self, values: Floats, absent: float = np.nan) -> Floats:
        spread = np.full(len(self.table), absent)
        spread[self.rows] = values
        return spread

    def _left_out(self) -> str:
        """Say which rows were left out though nothing is missing in them."""
        if not (filled := self.analysis.problem.filled).size:
            return ""
        rows = show_rows(filled, self.table.dates)
        return f" Left out, since they seem interpolated or filled forward: {rows}."

    def _volatility(self) -> dict[str, Any]:
        """Return the stretches with steady noise, and the deviation of the errors in each."""
        unit, changes = (
            self.answer.found.seen.unit,
            self.answer.link.model.series.volatility.changes,
        )
        edges = np.array([0, *self.rows[list(changes)], len(self.table)], np.int64)
        sigma = regime_noise(self.errors / unit, self.answer.found.seen.outliers, list(changes), 1)
        return {"start": edges[:-1], "stop": edges[1:], "sigma": unit * sigma}

    def _as_given(self, episode: Episode) -> Episode:
        start, last = self.rows[[episode.start, episode.stop - 1]].tolist()
        size = float(in_units(np.array(episode.size), self.analysis.log))
        return episode._replace(start=start, stop=last + 1, size=size)

    def _tests(self) -> tuple[BreakTest, ...]:
        if not self.tested_at or not self.analysis.problem.rules.most:
            return ()
        gains = {"any break": self.analysis.gain}
        gains |= {f"break at row {self.rows[one.start]}": one.gain for one in self.breaks}
        return tuple(
            evaluate_test(name, gain, self.null, self.alpha) for name, gain in gains.items()
        )

    def findings(self, model: dict[str, Any]) -> Findings:
        """Return what every detector reports."""
        answer, found, log, terms = self.answer, self.answer.found, self.analysis.log, self.terms
        regressors = list(
            dict.fromkeys(term.column for term in terms.terms if term.column is not None)
        )
        predicted, errors, unit = self.predicted, self.errors, found.seen.unit
        further = break_columns(self.breaks, self.rows, log, self.null, self.tested_at)
        rules, level = self.analysis.problem.rules, answer.level + answer.parts["episodes"]
        level = level if found.states is None else level + found.states[1]
        assumed = describe(model, regressors, rules, bool(self.tested_at), self.table.clock)
        without = self._by_row(answer.as_observed(level)) if self.effects["event"] else None
        return Findings(
            name=name_of(terms),
            dates=self.table.dates,
            y=self.table.columns[terms.target],
            fitted=self._by_row(answer.as_observed(answer.fitted + predicted)),
            change_points=self.rows[self.starts],
            terms=terms.names,
            coef=self.coef,
            stderr=self.stderr,
            sigma=unit * regime_noise(errors / unit, found.seen.outliers, self.starts),
            tests=self._tests(),
            method="Breaks" if self.tested_at else "Turning points",
            model=f"{assumed} {self.table.clock.describe()}{self._left_out()}",
            hypotheses=HYPOTHESES,
            columns=further,
            confidence=1.0 - self.alpha if self.tested_at else None,
            outliers=tuple(self.rows[found.seen.outliers].tolist()),
            changes=tuple(describe_change(further, i, log) for i in range(len(self.breaks))),
            unlisted=tuple(
                t.name for t in terms.terms if t.kind in ("seasonal", "calendar", "event")
            ),
            episodes=tuple(map(self._as_given, answer.episodes)),
            size_unit="%" if log else "",
            level=self._by_row(answer.as_observed(level + self.events)),
            counterfactual=without,
        )

    def _probabilities(self) -> tuple[Floats, Floats]:
        """Return that of each break being real, and that of a break starting at each row."""
        count, n = len(self.breaks), self.rows.size
        if not self.tested_at:
            return np.ones(count), np.isin(np.arange(n), self.starts).astype(float)
        every = self.breaks + self.short
        gains = np.array([one.gain for one in every])
        probabilities = special.expit(0.5 * (gains - self.null.critical_value(_EVEN_ODDS)))
        # A break that is real but too small to matter has no score.
        probabilities[count:] *= gains[count:] < self.null.critical_value(self.alpha)
        return probabilities[:count], scores([one.profile for one in every], probabilities, n)

    def details(self) -> Details:
        """Return what only `AutoBreaks` reports."""
        answer, (probabilities, by_row) = self.answer, self._probabilities()
        sizes = zip(self.terms.terms, in_units(self.coef[-1], self.analysis.log), strict=True)
        return Details(
            verdict=BROKEN if self.breaks else DRIFTING if answer.moves(self.alpha) else STABLE,
            components={name: self._by_row(part) for name, part in answer.components().items()},
            level=self._by_row(answer.as_observed(answer.level)),
            tracker=answer.tracker,
            scores=self._by_row(by_row, 0.0),
            probabilities=probabilities,
            candidates={
                "iloc": self.rows[[one.start for one in self.short]],
                "kind": np.array([one.kind for one in self.short], dtype=str),
                "p_value": np.array([self.null.p_value(one.gain) for one in self.short]),
            },
            calendar={term.name: float(size) for term, size in sizes if term.kind == "calendar"},
            effects=self.effects,
            fading=answer.fading,
            events=self._by_row(self.events, 0.0),
            named=self.named,
            volatility=self._volatility(),
            filled=tuple(self.analysis.problem.filled.tolist()),
            passing=tuple(
                one.moved_to(int(self.rows[one.start]))
                for one in answer.link.model.interventions
                if not one.is_break
            ),
            switching=describe_states(answer.found.states, self.analysis.problem.y),
        )
