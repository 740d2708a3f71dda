"""From the caller's table to a standardised sample, and from estimates back again."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from skbreaks.core._compile import Bools, Floats, Ints
from skbreaks.core._least_squares import ols, rounding_floor, standardise
from skbreaks.inputs._parameters import is_whole
from skbreaks.inputs._table import Table
from skbreaks.inputs._terms import Terms
from skbreaks.regression._lag_order import breusch_godfrey, choose_order
from skbreaks.regression._outliers import Outliers, find_outliers
from skbreaks.regression._regimes import Regimes
from skbreaks.regression._sample import Sample

# The R-squared on time from which a regressor counts as a trend. Judged: a lower one would take
# in random walks, whose null distributions differ.
LINEAR_IN_TIME = 0.98


@dataclass(frozen=True, eq=False)
class Regression:
    """A sample, and the way back to the caller's terms, units and rows."""

    terms: Terms
    sample: Sample
    order: Ints
    """The term behind each regressor of the sample; redundant terms are left out."""
    centre: Floats
    scale: Floats
    """With ``centre``, by row of the sample: raw = centre + scale * standardised."""
    intercept: int | None
    fixed: Bools
    """By term: whether its coefficient is the same in every regime."""

    def standardised(self, values: Floats) -> Floats:
        """Lay out other rows of the terms and the response as the sample's are."""
        return (values[np.append(self.order, -1)] - self.centre[:, None]) / self.scale[:, None]

    def coefficients(self, regimes: Regimes) -> tuple[Floats, Floats]:
        """Return coefficients and standard errors by regime and term; NaN if unidentified."""
        to_raw = np.diag(self.scale[-1] / self.scale[:-1])
        offset = np.zeros(len(to_raw))
        if self.intercept is not None:
            level = self.scale[self.intercept]
            to_raw[self.intercept] -= self.centre[:-1] * np.diag(to_raw) / level
            offset[self.intercept] = self.centre[-1] / level
        coef, stderr = np.full((2, len(regimes.coef), len(self.fixed)), np.nan)
        # Each row is scaled before it is squared, so that extreme units do not overflow.
        size = np.abs(to_raw).max(axis=1)
        unit = to_raw / size[:, None]
        spread = size * np.sqrt(np.einsum("ij,rjk,ik->ri", unit, regimes.covariance, unit).clip(0))
        coef[:, self.order] = np.where(regimes.identified, regimes.coef @ to_raw.T + offset, np.nan)
        stderr[:, self.order] = np.where(regimes.identified, spread, np.nan)
        return coef, stderr

    def describe(self, trimmed: bool = True) -> str:
        """Say in words which terms may break and which are fixed."""
        groups = {"seasonal": "the seasons", "calendar": "the holidays"}
        groups["lags"] = f"{self.terms.lags} lag(s)"

        def listing(fixed: bool) -> str:
            labels = [
                groups.get(t.kind, t.name)
                for t, flag in zip(self.terms.terms, self.fixed, strict=True)
                if flag == fixed
            ]
            return ", ".join(map(str, dict.fromkeys(labels)))

        held = f"; held fixed: {listing(True)}" if self.fixed.any() else ""
        what = "the mean" if self.terms.names == ["const"] else listing(False)
        shortest = f" Regimes have at least {self.sample.h} rows." if trimmed else ""
        return f"Free to break: {what}{held}.{shortest}"


def shortest_regime(trimming: float, n: int) -> int:
    """Return the trimming as a count of rows."""
    # The allowance keeps 0.29 * 100, which is 28.999..., from losing a row.
    return int(trimming) if is_whole(trimming) else math.floor(trimming * n + 1e-9)


def complete_rows(values: Floats) -> tuple[Ints, Floats]:
    """Return the positions of the observations with nothing missing, and those alone."""
    positions = np.flatnonzero(~np.isnan(values).any(axis=0))
    return positions, values if positions.size == values.shape[1] else values.take(
        positions, axis=1
    )


def bic_lags(table: Table, terms: Terms, checked: bool = False) -> int:
    """Return how many of the lags in ``terms`` BIC keeps in the model without breaks.

    If ``checked``, more are added while the Breusch-Godfrey test rejects at 5%.
    """
    raw = terms.evaluate(table)
    lagged = np.array([term.kind == "lags" for term in terms.terms], dtype=bool)
    rows, others = np.flatnonzero(lagged), np.flatnonzero(~lagged)
    for most in range(terms.lags, 0, -1):
        values = complete_rows(raw[[*others, *rows[:most], -1]])[1]
        if values.shape[1] >= others.size + 4 * most:
            constant = np.ptp(values, axis=1) == 0.0
            level = (constant & (values[:, 0] != 0.0))[: others.size].any()
            centre, scale = standardise(values, ~constant & level)
            floor = rounding_floor(centre[-1], scale[-1])
            base, y = others.size, values[-1]
            order = choose_order(values[:base], values[base:-1], y, floor)
            while checked and order < most and breusch_godfrey(values[: base + order], y) < 0.05:
                order += 1
            return order
    return 0


def outlier_rows(table: Table, terms: Terms) -> Outliers:
    """Return the rows of ``table`` whose response the terms, which have no lags, cannot explain."""
    kinds = np.array([term.kind for term in terms.terms], dtype=str)
    positions, values = complete_rows(terms.evaluate(table)[np.append(kinds != "const", True)])
    outliers = find_outliers(values, kinds[kinds != "const"] == "column")
    return Outliers(positions[outliers.rows], outliers.sizes)


def build_regression(table: Table, terms: Terms, fixed: Any, trimming: float) -> Regression:
    """Standardise the complete rows, with the breaking regressors first."""
    is_fixed = np.array(terms.are_fixed(fixed), dtype=bool)
    if is_fixed.all():
        raise ValueError(
            "The model has no coefficient that may break. Take a term out of fixed, "
            "or add one: an intercept (trend='c'), lags or a regressor."
        )
    positions, values = complete_rows(terms.evaluate(table))
    n = positions.size
    if n <= is_fixed.size:
        raise ValueError(
            f"The series is too short for the model: its {is_fixed.size} coefficient(s) need at "
            f"least {is_fixed.size + 1} usable rows, and {n} of {len(table)} are left after lags "
            "and missing values. Pass more data, or use fewer terms."
        )
    constant = np.ptp(values[:-1], axis=1) == 0.0
    levels = np.flatnonzero(constant & (values[:-1, 0] != 0.0))
    centred = np.full(len(values), levels.size > 0)
    if levels.size:
        # Centring a breaking regressor is harmless only if the intercept breaks with it.
        centred[:-1] &= is_fixed | ~is_fixed[levels[0]]
        centred[levels[0]] = False
        values[levels[1:]] = 0.0
    centre, scale = standardise(values, centred)
    if levels.size:
        scale[levels[0]] *= values[levels[0], 0]
        values[levels[0]] = 1.0

    # The intercept leads its group, and a term that adds nothing to those before it goes.
    leads = np.arange(is_fixed.size) == (levels[0] if levels.size else -1)
    order = np.lexsort((~leads, is_fixed))
    needed = ols(values[order], values[-1]).kept[0] > 0
    if not needed[~is_fixed[order]].any():
        raise ValueError(
            "Every regressor that may break is constant or zero, so it adds nothing to the fixed "
            "terms. Let the intercept break (trend='c', not in fixed), or use other regressors."
        )
    order = order[needed | leads[order]]
    rows = np.append(order, -1)
    q = int((~is_fixed[order]).sum())
    h = shortest_regime(trimming, n)
    if is_whole(trimming) and h <= q:
        raise ValueError(
            f"trimming={h} rows is too few for a regime with {q} breaking coefficient(s). "
            f"Use at least {q + 1}, or move terms to fixed."
        )
    intercept = int(np.argmax(order == levels[0])) if levels.size else None
    data, time = values[rows], table.clock.time[positions]
    lag_orders = np.array([t.value if t.kind == "lags" else 0 for t in terms.terms])[order]
    sample = Sample(
        data,
        q,
        h,
        rounding_floor(centre[-1], scale[-1]),
        _family(data, q, intercept, time, lag_orders),
        positions,
        lag_orders,
        scale[-1] / scale[order],
        time,
    )
    return Regression(terms, sample, order, centre[rows], scale[rows], intercept, is_fixed)


def _family(data: Floats, q: int, intercept: int | None, time: Floats, lags: Ints) -> str:
    """Name the null distribution. Any regressor that is all but linear in time is a trend."""
    if intercept is None or len(data) == 2:
        return "level"
    time = time - time.mean()
    centred = data[:-1] - data[:-1].mean(axis=1, keepdims=True)
    trends = (centred @ time) ** 2 > LINEAR_IN_TIME * (centred**2).sum(axis=1) * (time @ time)
    trends &= lags == 0
    if trends[:q].any():
        return "trend" if intercept < q else "fixed_const"
    return "fixed_trend" if trends.any() and intercept < q else "level"
