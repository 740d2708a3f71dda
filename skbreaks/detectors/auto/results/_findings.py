"""What is reported at one significance level, in the caller's rows and units."""

from typing import Any

import numpy as np
from scipy import special

from skbreaks.core._compile import Floats
from skbreaks.detectors.auto._procedure import Analysis
from skbreaks.detectors.auto._search import Search
from skbreaks.detectors.auto.kalman._state import (
    BOTH,
    MA,
    PARTIAL_1,
    PARTIAL_2,
    RAMP,
    SLOPE,
    STEP,
    VOLATILITY,
)
from skbreaks.detectors.auto.results._answer import Answer, Details
from skbreaks.detectors.auto.results._dates import date_intervals, profile, scores
from skbreaks.detectors.auto.results._estimates import Estimates, regime_noise
from skbreaks.detectors.auto.results._report import HYPOTHESES, describe, describe_change
from skbreaks.detectors.auto.results._selection import candidates
from skbreaks.detectors.auto.results._spans import in_units, list_episodes
from skbreaks.inputs._table import Table
from skbreaks.inputs._terms import Term, Terms, name_of
from skbreaks.regression._sample import BreakTest, evaluate_test
from skbreaks.report._findings import Findings

_KINDS = {STEP: "level", SLOPE: "slope", BOTH: "both", RAMP: "level"}
# A gain is about twice the log odds of a break. The odds are even at this p-value, if half of all
# series have a change that is hard to find: see benchmarks/explaining.py.
_EVEN_ODDS = 0.05


def chosen_model(answer: Answer) -> dict[str, Any]:
    """Return what was decided about the series, apart from its breaks."""
    analysis, model = answer.analysis, answer.link.model
    errors, n, cycles = model.errors, analysis.criterion.n, analysis.regression.cycles
    ar = [errors.partial_1 * (1.0 - errors.partial_2), errors.partial_2]
    return {
        "family": analysis.problem.family,
        "log": analysis.log,
        "trend": errors.trend or any(one.slope_variance for one in model.interventions),
        "seasonal_period": sorted(
            {
                c.period
                for c, k in zip(cycles, analysis.effects.counts, strict=True)
                if k and not c.drifts
            }
        ),
        "ar": ar[: (PARTIAL_1 in errors.form) + (PARTIAL_2 in errors.form)],
        "ma": [errors.ma] if MA in errors.form else [],
        "drift": errors.drift,
        "slope_drift": errors.slope_drift,
        "autocorrelation": errors.overall_autocorrelation(n),
        "unit_root": answer.unit_root,
        "heavy_tails": errors.tails > 0.0,
        "changing_noise": bool(np.ptp(analysis.criterion.data[:, VOLATILITY]) > 0.0),
    }


def _terms(analysis: Analysis, columns: Terms, found: Estimates) -> tuple[Terms, Floats, Floats]:
    """Return the named terms, and their coefficients and standard errors in the caller's units."""
    counted = zip(analysis.regression.cycles, analysis.effects.counts, strict=True)
    seasons = [
        Term(name, "seasonal", None, term)
        for cycle, count in counted
        for name, term in list(cycle.terms.items())[:count]
    ]
    terms = Terms(
        columns.target, (columns.terms[0], Term("trend", "trend"), *seasons, *columns.terms[1:])
    )
    fixed = analysis.regression.fixed
    order = [0, 1, *range(2 + fixed, 2 + fixed + len(seasons)), *range(2, 2 + fixed)]
    coef, stderr = found.coefficients()
    return terms, coef[:, order], stderr[:, order]


class Report:
    """An answer in the caller's rows and units. Without ``alpha`` it claims no significance."""

    def __init__(self, answer: Answer, table: Table, alpha: float | None) -> None:
        self.answer, self.table, self.alpha = answer, table, alpha
        analysis = self.analysis = answer.analysis
        self.rows, self.null = analysis.problem.rows, analysis.null_distribution()
        self.starts = [one.start for one in answer.breaks]
        self.gains = [answer.link.gains[i] for i in answer.places]
        self._search = Search(analysis.criterion, analysis.problem.rules)
        self._profiles = [
            profile(self._search, answer.link.model, i) for i in answer.places if alpha
        ]

    def _by_row(self, values: Floats, absent: float = np.nan) -> Floats:
        spread = np.full(len(self.table), absent)
        spread[self.rows] = values
        return spread

    def _tests(self) -> tuple[BreakTest, ...]:
        if not self.alpha or not self.analysis.problem.rules.most:
            return ()
        gains = {"any break": self.analysis.gain} | {
            f"break at row {self.rows[row]}": gain
            for row, gain in zip(self.starts, self.gains, strict=True)
        }
        return tuple(
            evaluate_test(name, gain, self.null, self.alpha) for name, gain in gains.items()
        )

    def _columns(self) -> dict[str, Any]:
        """Return the further columns of the table of breaks."""
        found, places, log, rows = (
            self.answer.found,
            self.answer.places,
            self.analysis.log,
            self.rows,
        )
        main = np.array([one.kind == SLOPE for one in self.answer.breaks], dtype=np.int64)
        size, changes = found.sizes[places, main], in_units(found.sizes[places], log)
        margin = p_values = np.full(len(places), np.nan)
        columns: dict[str, Any] = {}
        if self.alpha:
            ends = date_intervals(self.starts, self._profiles, 1.0 - self.alpha, rows.size)
            columns = {
                "lower": rows[ends.lower],
                "upper": rows[ends.upper],
                "clipped": ends.clipped,
            }
            margin = special.ndtri(1.0 - self.alpha / 2.0) * found.errors[places, main]
            p_values = np.array([self.null.p_value(gain) for gain in self.gains])
        return columns | {
            "p_value": p_values,
            "kind": np.array([_KINDS[one.kind] for one in self.answer.breaks], dtype=str),
            "size": in_units(size, log),
            "level_change": changes[:, 0],
            "slope_change": changes[:, 1],
            "size_lower": in_units(size - margin, log),
            "size_upper": in_units(size + margin, log),
            "duration": rows[[one.stop - 1 for one in self.answer.breaks]] + 1 - rows[self.starts],
        }

    def findings(self, columns: Terms, model: dict[str, Any]) -> tuple[Terms, Findings]:
        """Return the terms of the regression, and what every detector reports."""
        answer, found, log = self.answer, self.answer.found, self.analysis.log
        terms, coef, stderr = _terms(self.analysis, columns, found)
        regressors = list(
            dict.fromkeys(term.column for term in terms.terms if term.column is not None)
        )
        predicted, unit, further = answer.tracker.predicted()[0], found.seen.unit, self._columns()
        sizes = zip(
            further["level_change"], further["slope_change"], further["duration"], strict=True
        )
        rules = self.analysis.problem.rules
        assumed = describe(model, regressors, rules, bool(self.alpha), self.table.clock)
        return terms, Findings(
            name=name_of(terms),
            dates=self.table.dates,
            y=self.table.columns[terms.target],
            fitted=self._by_row(answer.as_observed(found.fitted + predicted)),
            change_points=self.rows[self.starts],
            terms=terms.names,
            coef=coef,
            stderr=stderr,
            sigma=unit
            * regime_noise((found.deviations - predicted) / unit, found.seen.outliers, self.starts),
            tests=self._tests(),
            method="Breaks" if self.alpha else "Turning points",
            model=f"{assumed} {self.table.clock.describe()}",
            hypotheses=HYPOTHESES,
            columns=further,
            confidence=1.0 - self.alpha if self.alpha else None,
            outliers=tuple(self.rows[found.seen.outliers].tolist()),
            changes=tuple(describe_change(level, slope, rows, log) for level, slope, rows in sizes),
            unlisted=tuple(term.name for term in terms.terms if term.kind == "seasonal"),
            episodes=list_episodes(self.analysis, answer.link, found, self.null),
            size_unit="%" if log else "",
            level=self._by_row(answer.as_observed(answer.level + found.parts["episodes"])),
        )

    def details(self, alpha: float) -> Details:
        """Return what only `AutoBreaks` reports."""
        answer, n = self.answer, self.rows.size
        short = candidates(self.analysis, answer.link.model, alpha) if self.alpha else []
        if self.alpha:
            gains = np.array([*self.gains, *(own.gain for own in short)])
            probabilities = special.expit(0.5 * (gains - self.null.critical_value(_EVEN_ODDS)))
            # A break that is real but too small to matter has no score.
            probabilities[len(self.gains) :] *= gains[len(self.gains) :] < self.null.critical_value(
                alpha
            )
            further = [profile(self._search, own.model, own.place) for own in short]
            by_row = scores([*self._profiles, *further], probabilities, n)
        else:
            probabilities, by_row = (
                np.ones(len(self.starts)),
                np.isin(np.arange(n), self.starts).astype(float),
            )
        dates = [own.model.interventions[own.place] for own in short]
        return Details(
            verdict=answer.verdict(alpha),
            components={name: self._by_row(part) for name, part in answer.components().items()},
            level=self._by_row(answer.as_observed(answer.level)),
            tracker=answer.tracker,
            scores=self._by_row(by_row, 0.0),
            probabilities=probabilities[: len(self.starts)],
            candidates={
                "iloc": self.rows[[one.start for one in dates]],
                "kind": np.array([_KINDS[one.kind] for one in dates], dtype=str),
                "p_value": np.array([self.null.p_value(own.gain) for own in short]),
            },
        )
