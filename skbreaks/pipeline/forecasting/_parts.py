"""A series as the one model takes it apart, and the adjustments that follow from its parts."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from skbreaks.core._compile import Floats, Ints
from skbreaks.dates._clock import Clock
from skbreaks.detectors.auto._at_dates import fit_at_dates, supports_slope
from skbreaks.detectors.auto._estimator import AutoBreaks
from skbreaks.detectors.base._detector import BaseBreakDetector
from skbreaks.inputs._terms import Span
from skbreaks.pipeline.forecasting._adjustment import Adjustment, CalendarEffects

# No row is multiplied by more than this, or the noise of a level near zero would swamp the rest.
_MOST_SCALE = 5.0
# A level counts as at least this share of the highest, where changes are taken in proportion to it.
_LEAST_LEVEL = 1e-3
# The slope that has drifted is the mean of so many last steps.
_LAST_STEPS = 6
# A slope that has changed will change again, so a forecast damps it (Gardner and McKenzie 1985): at
# this rate over as many steps as it has lasted. More gained a little on M3, and lost on true kinks.
_DAMPING = 1.0
# A slope that drifts has no date, and counts as having lasted this long. It is a judgement.
_DRIFT_LASTS = 2.0 * _LAST_STEPS
# An episode with a larger p-value is no reason by itself to touch a series.
_SURE_EPISODE = 0.02


def _filled(values: Floats) -> Floats:
    """Give each missing row the value before it, or else the first."""
    return pd.Series(values).ffill().bfill().to_numpy()


def _is_disturbed(fit: AutoBreaks) -> bool:
    found = fit._found
    sure = any(one.p_value <= _SURE_EPISODE for one in found.episodes)
    return sure or bool(found.change_points.size or found.outliers or fit._more.named)


@dataclass(frozen=True, eq=False)
class Parts:
    """The components by row, on the scale of the model: that of the logarithms if ``log``."""

    y: pd.Series
    clock: Clock
    log: bool
    points: Ints
    level: Floats
    """The trend, the breaks and the drift."""
    jumps: Floats
    """The level's move into each row that is due to a step or a ramp."""
    slopes: Floats
    episodes: Floats
    fading: float
    old_seasons: Floats
    """How the seasons differ from those of the last regime."""
    fit: Floats
    """All but the residual."""
    foreseen: Floats
    """How far from the smoothed level the earlier rows put it."""
    drifted_slope: float
    outliers: Ints
    wanders: bool
    """Whether the level has a trend or a unit root."""
    disturbed: bool
    """Whether there is any break, outlier, effective event or sure episode."""
    calendar: CalendarEffects | None
    """The effects of the calendar that the adjustments take out."""
    stated_calendar: bool
    """Whether there are such effects, and the caller stated holidays or a passing event."""

    @classmethod
    def of(
        cls, y: pd.Series, detector: Any, points: Ints, period: Any, trend: str = "auto"
    ) -> "Parts | None":
        """Return those of `AutoBreaks`, or of its model at any breaks of another detector."""
        listed = detector._found.outliers if isinstance(detector, BaseBreakDetector) else ()
        found = detector if isinstance(detector, AutoBreaks) else None
        if found and found.exposure is None and trend == "auto":
            return cls._of_fit(y, found, listed)
        disturbed = _is_disturbed(found) if found else bool(points.size or listed)
        if not disturbed or y.count() < points.size + 4:
            return None
        if not found or found.exposure is None:
            own = cls._of_fit(y, fit_at_dates(y, points, period, trend, found), listed)
            return replace(own, disturbed=True)
        if not (rates := pd.Series(found._found.y, y.index)).gt(0.0).any():
            return None
        # Parts that are in proportion hold for the counts as they do for their rates.
        own = cls._of_fit(y, fit_at_dates(rates, points, period, trend, found), listed)
        exposure = found._table.columns[found.exposure]
        fit = own.fit + np.log(np.where(exposure > 0.0, exposure, 1.0))
        return replace(own, fit=fit, disturbed=True)

    @classmethod
    def _of_fit(cls, y: pd.Series, fit: AutoBreaks, outliers: tuple[int, ...]) -> "Parts":
        found, details, clock, model = fit._found, fit._more, fit._seen.clock, fit.model_
        parts, points, gaps = (
            details.components,
            found.change_points,
            np.diff(clock.time, prepend=0.0),
        )
        regimes = clock.regimes(clock.moments, points)
        slopes, known = found.coef[regimes, 1], np.flatnonzero(~np.isnan(parts["trend"]))
        moved, during = parts["trend"] + parts["breaks"], np.zeros(len(y), bool)
        # A named event that lasts is a break like any other. One that passes is like a holiday.
        passing = {span: size for span, size in details.named.items() if not span.lasts}
        for span in details.named.keys() - passing.keys():
            size, row = details.named[span], np.searchsorted(clock.time, span.first)
            moved, during[row] = moved + size * span.values(clock.moments), True
            slopes[row:] += size * span.power
        lines = _filled(moved - np.cumsum(slopes * gaps))
        spans = pairwise([*points.tolist(), len(y)])
        for (start, stop), rows in zip(spans, found.columns["duration"], strict=True):
            # A gradual change may go on settling beyond its duration.
            during[start : stop if rows > 1 else start + 1] = True
        seasonal = [j for j, term in enumerate(fit._terms.terms) if term.kind == "seasonal"]
        changes = np.nan_to_num(found.coef - found.coef[-1])[:, seasonal]
        seasons = (
            fit._terms.evaluate(fit._seen)[seasonal]
            if changes.any()
            else np.zeros((len(seasonal), len(y)))
        )
        drift, foreseen = _filled(parts["drift"]), np.zeros(len(y))
        if model["unit_root"]:
            foreseen[known] = details.tracker.predicted()[0] - drift[known]
        sizes = zip(fit._terms.terms, np.nan_to_num(found.coef[-1]).tolist(), strict=True)
        days = {term.value: size for term, size in sizes if term.kind == "calendar"}
        calendar = days | passing
        back = max(len(y) - 1 - _LAST_STEPS, 0)
        drifted = (drift[-1] - drift[back]) / (clock.time[-1] - clock.time[back])
        return cls(
            y=y.astype(float),
            clock=clock,
            log=model["log"],
            points=fit._regime_starts(),
            level=lines + np.cumsum(slopes * gaps) + drift,
            jumps=np.diff(lines, prepend=lines[0]) * during,
            slopes=slopes,
            episodes=_filled(parts["episodes"]),
            fading=details.fading,
            old_seasons=np.einsum("tj,jt->t", changes[regimes], seasons),
            fit=_filled(np.sum([own for name, own in parts.items() if name != "residual"], axis=0)),
            foreseen=foreseen,
            drifted_slope=float(drifted) if model["slope_drift"] else 0.0,
            outliers=np.array(outliers, dtype=np.int64),
            wanders=model["trend"] or model["unit_root"],
            disturbed=_is_disturbed(fit),
            calendar=CalendarEffects(calendar, model["log"]) if calendar else None,
            stated_calendar=bool(passing or (days and fit.holidays is not None)),
        )

    @property
    def expected(self) -> Floats:
        """The fit in the series' own units."""
        with np.errstate(over="ignore"):
            fit = np.exp(self.fit) if self.log else self.fit
        return fit.clip(0.0) if self.y.min() >= 0.0 else fit

    def cleaned(self) -> pd.Series:
        """Return the series with the fit in place of its outliers.

        So too for a holiday that says nothing of the level, such as one on which it was closed.
        """
        values = self.y.to_numpy(copy=True)
        replaced = np.isin(np.arange(values.size), self.outliers)
        if self.calendar:
            scale, shift = self.calendar.removal(self.clock.moments)
            replaced |= (scale > _MOST_SCALE) & ~np.isnan(values)
            replaced |= (self.y.min() >= 0.0) & (shift < 0.0) & (values <= -shift)
        values[replaced] = self.expected[replaced]
        return pd.Series(values, self.y.index, name=self.y.name)

    def leaving_holidays(self) -> "Parts":
        """Return the parts whose adjustments take out the named events, but no holidays."""
        sizes = self.calendar.sizes if self.calendar else {}
        events = {own: size for own, size in sizes.items() if isinstance(own, Span)}
        return replace(
            self, calendar=CalendarEffects(dict(events.items()), self.log) if events else None
        )

    def without_calendar(self) -> tuple[pd.Series, Adjustment]:
        """Return the series with its outliers left in, and what takes out only the calendar."""
        y, ones = replace(self, outliers=self.outliers[:0]).cleaned(), np.ones(self.level.size)
        return y, Adjustment(self.clock, ones, 0.0 * ones, calendar=self.calendar)

    def _on_ordinary_days(self, calendar: CalendarEffects) -> "Parts":
        """Return the parts of the series without the effects of the calendar."""
        moments = self.clock.moments
        scale, shift = calendar.removal(moments)
        y, fit = scale * self.cleaned() + shift, self.fit - calendar.amounts(moments)
        return replace(self, y=y, fit=fit, calendar=None)

    def _in_proportion(self, amounts: Floats, slope: float, episode: float) -> Adjustment:
        """Return the adjustment that adds amounts to the logarithms."""
        ratios = np.exp(amounts.clip(-50.0, 50.0))
        scale = np.minimum(ratios, _MOST_SCALE)
        shift = self.expected * (ratios - scale)
        # A closed day stays one, unless the whole level was near zero.
        shift[
            (self.y.to_numpy() == 0.0) & (self.expected * ratios < _LEAST_LEVEL * self.y.max())
        ] = 0.0
        return Adjustment(self.clock, scale, shift, slope, episode, self.fading, True)

    def _taking_out(self, moves: Floats, slope: float = 0.0) -> Adjustment:
        """Return the adjustment without some moves of the level, episodes and old seasons."""
        if self.calendar:
            rest = self._on_ordinary_days(self.calendar)._taking_out(moves, slope)
            return replace(rest, calendar=self.calendar)
        to_come = np.append(np.cumsum(moves[:0:-1])[::-1], 0.0)
        amounts, episode = to_come - self.episodes - self.old_seasons, float(self.episodes[-1])
        if self.log:
            return self._in_proportion(amounts, slope, episode)
        added = Adjustment(self.clock, np.ones(moves.size), amounts, slope, episode, self.fading)
        lowest = self.y.min()
        if lowest < 0.0 or (lowest > 0.0 and (self.cleaned() + amounts).min() > 0.0):
            return added
        # A series with zeros, or one that would be pushed below zero, changes in proportion.
        least = _LEAST_LEVEL * max(self.level.max(), self.y.max()) or 1.0
        level = np.maximum(self.level, least)

        def relative(changes: Any) -> Floats:
            return np.asarray(np.log(np.maximum(level + changes, least) / level))

        episodes = relative(self.episodes)
        to_come = np.append(np.cumsum(-relative(-moves)[:0:-1])[::-1], 0.0)
        own = self._in_proportion(
            to_come - episodes, float(relative(slope)[-1]), float(episodes[-1])
        )
        # But no proportion opens a day that was closed, so a new season is added as it is.
        old, shift = self.old_seasons != 0.0, np.fmax(amounts, lowest - self.cleaned().to_numpy())
        return replace(
            own, scale=np.where(old, 1.0, own.scale), shift=np.where(old, shift, own.shift)
        )

    def without_jumps(self, after: int = 0) -> Adjustment:
        """Return the adjustment with which the rows from ``after`` run on into the last regime."""
        return self._taking_out(self.jumps * (np.arange(self.jumps.size) > after))

    def _last_long_regime(self) -> int:
        """Return the first row of the last regime that is long enough to support its slope."""
        n = self.level.size
        spans = pairwise([0, *self.points.tolist(), n])
        return max((start for start, stop in spans if supports_slope(stop - start, n)), default=0)

    def like_last_regime(self) -> Adjustment:
        """Return the adjustment that also gives all rows the last slope that is well supported."""
        n, until = self.level.size, self._last_long_regime()
        surplus = (self.slopes - self.slopes[until]) * (np.arange(n) < until)
        return self._taking_out(self.jumps + surplus * np.diff(self.clock.time, prepend=0.0))

    def _damping(self) -> float:
        """Return the rate a step at which the last slope fades: 0 if it has never changed."""
        if self.drifted_slope:
            return _DAMPING / _DRIFT_LASTS
        slopes, time = self.slopes[: self._last_long_regime() + 1], self.clock.time
        changes = np.flatnonzero(~np.isclose(slopes[1:], slopes[:-1], atol=0.0))
        return float(_DAMPING / (time[-1] - time[changes[-1]])) if changes.size else 0.0

    def flat(self, origin: int) -> Adjustment:
        """Return the adjustment without the trend, and the drift as known at row ``origin``."""
        n, moves = self.level.size, np.diff(self.level, prepend=self.level[0])
        slope = float(
            self.slopes[min(origin - 1, self._last_long_regime())]
        ) + self.drifted_slope * (origin == n)
        if origin == n:
            return replace(self._taking_out(moves, slope), damping=self._damping())
        later = np.arange(n) >= origin
        gaps = np.diff(self.clock.time, prepend=0.0)
        # The later rows' own drift is left in them, since nothing before them foresees it.
        unforeseen = np.where(later, moves - self.jumps - slope * gaps, 0.0)
        unforeseen[origin] = -self.foreseen[origin]
        return self._taking_out(moves - unforeseen)
