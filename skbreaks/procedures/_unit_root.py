"""Unit-root tests with one break (Popp 2007), with Perron's and Zivot and Andrews' among them."""

from dataclasses import dataclass, replace

import numpy as np

from skbreaks.core._compile import Floats
from skbreaks.core._least_squares import ols
from skbreaks.core._unit_root import LARGEST_ABSOLUTE_T, LOWEST_SSR, LOWEST_T, Plan, date_and_test
from skbreaks.procedures._lag_order import choose_order
from skbreaks.procedures._regimes import Regimes, estimate_regimes
from skbreaks.procedures._sample import Sample

MODELS = ("mean", "level", "both", "slope")

# What each rule maximises.
RULES = {
    "impulse": "|t| of the impulse",
    "min_t": "minus the unit-root t",
    "break_t": "|t| of the break",
    "shifted_break_t": "|t| of the break, a row before",
    "sbc": "minus the Schwarz criterion",
    "joint_f": "F of the break dummies",
}

# The impulse, step and ramp need this many rows on either side.
SHORTEST = 3

_IMPULSE, _LATER_STEP, _LATER_RAMP, _LEVEL, _DIFFERENCE = np.eye(5)
_STEP = _IMPULSE + _LATER_STEP
_RAMP = _STEP + _LATER_RAMP


@dataclass(frozen=True, eq=False)
class UnitRootResult:
    """The date (None without one), the test there, and the criterion at each candidate."""

    date: int | None
    statistic: float
    plan: Plan
    criterion: Floats


def dummies(model: str, impulse: bool) -> list[Floats]:
    """Return a model's break dummies, with the one that measures its break last."""
    if model == "slope":
        return [_RAMP]
    return [_IMPULSE] * impulse + [_STEP] + [_RAMP] * (model == "both")


def make_plan(model: str, rule: str, impulse: bool, first: int, last: int) -> Plan:
    """Return the regressions behind a rule, which searches ``first`` to ``last``."""
    breaks = dummies(model, impulse)
    test = np.array([*breaks, _LEVEL, _DIFFERENCE])
    if first == last or rule == "min_t":
        return Plan(test, LOWEST_T, 0, test, first, last)
    if rule in ("sbc", "joint_f"):
        return Plan(test, LOWEST_SSR, 0, test, first, last)
    if rule == "impulse":
        breaks = [_LATER_STEP, *[_LATER_RAMP] * (model in ("both", "slope")), _IMPULSE]
    dating, delay = np.array([_LEVEL, *breaks, _DIFFERENCE]), int(rule == "shifted_break_t")
    return Plan(dating, LARGEST_ABSOLUTE_T, delay, test, first, last - delay)


def plan_without_break() -> Plan:
    """Return the plan of the plain Dickey-Fuller test."""
    test = np.array([_LEVEL, _DIFFERENCE])
    return Plan(test, LOWEST_T, 0, test, 0, 0)


def _differenced(sample: Sample) -> Floats:
    """Rewrite an autoregression in levels as `skbreaks.core._unit_root` expects it."""
    lagged = sample.lag_orders > 0
    levels = sample.data[:-1][lagged] / sample.lag_scales[lagged, None]
    differences = levels[:-1] - levels[1:]
    return np.vstack(
        [sample.data[:-1][~lagged], differences, levels[0], sample.data[-1] - levels[0]]
    )


def _dummy_values(sample: Sample, plan: Plan, date: int | None) -> Floats:
    """Return the test regression's dummies, one a row."""
    elapsed = sample.time - sample.time[date or 0]
    return np.asarray(plan.test[:-2, :3] @ [elapsed == 0, elapsed > 0, elapsed.clip(0)])


def choose_lags(sample: Sample, criterion: str, position: int | None, plan: Plan) -> int:
    """Choose among the sample's lagged differences, allowing for a break at ``position``."""
    data, terms = _differenced(sample), int((sample.lag_orders == 0).sum())
    base = [data[:terms], data[-2]]
    if position is not None and sample.positions[0] <= position <= sample.positions[-1]:
        base.append(_dummy_values(sample, plan, int(np.searchsorted(sample.positions, position))))
    return choose_order(
        np.vstack(base), data[terms:-2], data[-1], sample.floor, criterion=criterion
    )


def unit_root(sample: Sample, plan: Plan, rule: str) -> UnitRootResult:
    """Date the break and test for a unit root there."""
    data, n = _differenced(sample), sample.n
    date, statistic, (t, ssr) = date_and_test(data, sample.time, plan)
    added = len(plan.test) - 2
    k = len(data) - 1 + added
    if plan.criterion != LOWEST_SSR:
        criterion = -t if plan.criterion == LOWEST_T else np.abs(t)
    elif rule == "sbc":
        criterion = -np.log(ssr / n) - k * np.log(n) / n
    else:
        criterion = (ols(data[:-1], data[-1]).ssr / ssr - 1.0) * (n - k) / added
    return UnitRootResult(date if added else None, statistic, plan, criterion)


def estimate(sample: Sample, result: UnitRootResult) -> tuple[Regimes, Floats]:
    """Return the test regression, in levels, as regimes; and the series' broken trend."""
    breaks, k = _dummy_values(sample, result.plan, result.date), len(sample.data) - 1
    size = np.abs(breaks).max(axis=1, initial=1.0)
    breaks /= size[:, None]
    wide = replace(
        sample, data=np.vstack([sample.data[:-1], breaks, sample.data[-1]]), q=k + len(breaks)
    )
    fit = estimate_regimes(wide, wide.whole, wide.covariance("none", False), 0.95)[0]
    lasting = result.plan.test[:-2, 1:3] / size[:, None]
    maps, bounds = [np.eye(k, wide.q)], sample.whole
    if result.date is not None:
        # After the date, each dummy is a straight line: add it to the intercept and trend.
        elapsed, terms = sample.time - sample.time[result.date], sample.lag_orders == 0
        maps.append(maps[0].copy())
        for j, (step, slope) in enumerate(lasting):
            maps[1][terms, k + j] = ols(sample.data[:-1][terms], step + slope * elapsed).slopes[
                0, :, 0
            ]
        bounds = np.array([0, result.date, sample.n])
    to = np.array(maps)
    regimes = Regimes(
        bounds,
        to @ fit.coef[0],
        to @ fit.covariance[0] @ to.transpose(0, 2, 1),
        fit.identified[[0] * len(to), :k],
        fit.variance.repeat(len(to)),
        fit.residuals,
    )
    static = np.vstack([sample.data[:-1][sample.lag_orders == 0], breaks[lasting.any(axis=1)]])
    return regimes, sample.data[-1] - ols(static, sample.data[-1]).within[-1]
