"""Fit the penalties and p-values of `AutoBreaks`: python -m tools.calibrate_auto STAGE...

``penalties`` and ``table`` rewrite their parts of calibration.json, and ``check`` measures false
alarms on draws that neither has seen. ``monitor`` does so for `BreakMonitor`.
All draws come from tools/processes.py, and are seeded.
"""

import argparse
import json
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.linear_model import QuantileRegressor

from skbreaks import AutoBreaks, BreakMonitor
from skbreaks.detectors.auto import _calibration
from skbreaks.detectors.auto._calibration import LEVELS, Calibration, Penalties, shipped
from skbreaks.detectors.auto._model import Intervention, Interventions
from skbreaks.detectors.auto._procedure import analyse
from skbreaks.inputs._exposure import read_weighted
from skbreaks.inputs._table import read_table
from skbreaks.inputs._terms import list_terms
from tools.processes import TRAITS, Draw, draw, level_moves

PATH = Path(_calibration.__file__).with_name("calibration.json")
SEEDS = {"penalties": 1, "table": 2, "check": 3, "monitor": 3}
DRAWS = {"penalties": 2400, "table": 20_000, "check": 6000, "monitor": 4000}
# At alpha = 0.05: the most false breaks in a level that moves, and the most false episodes overall.
MOST_IN_MOVING, MOST_EPISODES = 0.18, 0.07
# Where the search starts, and its stride for each penalty. A stride must gain this share right.
START = Penalties(
    kinds=(1.0, 4.0, 7.0, 7.0, 7.5, 1.0, 1.0),
    length=1.0,
    memory=3.5,
    orders=(0.0, 0.8, 2.0),
    drift=1.5,
    slope_drift=7.0,
    counts=4.5,
    tails=(0.0, 6.0, 10.0),
    jumps=8.0,
    trend=1.5,
)
STRIDES = {
    "kinds": 1.5,
    "length": 0.5,
    "memory": 1.5,
    "orders": 0.4,
    "drift": 1.0,
    "slope_drift": 2.0,
    "counts": 1.5,
    "tails": 1.5,
    "jumps": 2.0,
    "trend": 1.5,
}
LEAST_GAIN = 0.008
# A pair of traits is reported if it has so many draws.
FEWEST_OF_PAIR = 100
# These are the baselines from which the others of their kind count.
FIXED = {("orders", 0), ("tails", 0)}


class Evidence(NamedTuple):
    """What `AutoBreaks` knows of a draw before it needs the table."""

    draw: Draw
    gain: float
    traits: list[float]
    chain: list[tuple[float, Interventions]]

    @property
    def is_protected(self) -> bool:
        """Whether the p-values are to hold for it. The penalties bound alarms in the others."""
        return not level_moves(self.draw.traits)

    def reported(self, critical: float) -> tuple[Interventions, Interventions]:
        """Return the breaks and the episodes at a critical value."""
        found = next((own for gain, own in self.chain if gain >= critical), ())
        return tuple(i for i in found if i.is_break), tuple(i for i in found if not i.is_break)

    def is_right(self, critical: float) -> bool:
        """Tell whether just the planted breaks are found, and any planted episode."""
        (breaks, episodes), near = self.reported(critical), len(self.draw.y) / 12

        def meets(one: Intervention, row: int) -> bool:
            return one.start - near <= row <= one.end + near

        return (
            len(breaks) == len(self.draw.breaks)
            and all(map(meets, breaks, self.draw.breaks))
            and all(any(meets(one, row) for one in episodes) for row in self.draw.episodes)
        )


def examine(own: Draw, penalties: Penalties) -> Evidence:
    model = AutoBreaks(**own.columns)
    data = read_weighted(read_table(own.data, "drop"), "y", model.exposure, None)
    columns = list_terms(data.table, "y", "c", None, 0)
    problem, calibration = model._stated.pose(data, columns), Calibration(penalties, np.empty(0), 0)
    analysis = analyse(replace(problem, calibration=calibration), "auto", None)
    chain = [(min(link.gains), link.model.interventions) for link in analysis.chain]
    return Evidence(own, analysis.gain, analysis.traits, chain)


def examine_all(draws: list[Draw], penalties: Penalties, jobs: int) -> list[Evidence]:
    return Parallel(jobs, batch_size=50)(delayed(examine)(own, penalties) for own in draws)


def quantile(found: list[Evidence], level: float) -> np.ndarray:
    """Return the traits' coefficients in the gain that this share of protected draws exceed."""
    found = [own for own in found if own.is_protected]
    regression = QuantileRegressor(
        quantile=1 - level, alpha=1e-5, fit_intercept=False, solver="highs-ipm"
    )
    return regression.fit([own.traits for own in found], [own.gain for own in found]).coef_


def merit(penalties: Penalties, unchanged: list[Draw], changed: list[Draw], jobs: int) -> float:
    """Return the share of changed draws that are right at 5% false alarms, less any excess."""
    without, with_changes = (examine_all(own, penalties, jobs) for own in (unchanged, changed))
    critical = quantile(without, 0.05)
    right = np.mean([own.is_right(critical @ own.traits) for own in with_changes])
    drifts = np.mean([own.gain >= critical @ own.traits for own in without if not own.is_protected])
    episodes = np.mean([bool(own.reported(critical @ own.traits)[1]) for own in without])
    print(
        f"right {right:.3f}, moving {drifts:.3f}, episodes {episodes:.3f}: {tuple(penalties)}",
        flush=True,
    )
    return right - max(drifts - MOST_IN_MOVING, 0) - max(episodes - MOST_EPISODES, 0)


def moved(penalties: Penalties, name: str, place: int, by: float) -> Penalties:
    old = getattr(penalties, name)
    if isinstance(old, tuple):
        return penalties._replace(
            **{name: (*old[:place], round(old[place] + by, 2), *old[place + 1 :])}
        )
    return penalties._replace(**{name: round(old + by, 2)})


def fit_penalties(count: int, jobs: int) -> Penalties:
    """Move each penalty in turn while that raises the merit, on the same draws throughout."""
    seed = SEEDS["penalties"]
    changed = [draw(seed, i, changed=True) for i in range(count)]
    # A level that moves has further draws, since its rate is a constraint.
    unchanged = [draw(seed, i) for i in range(count)]
    unchanged += [draw(seed, count + i, persistence="drift") for i in range(count // 8)]
    best, highest = START, merit(START, unchanged, changed, jobs)
    for name, stride in STRIDES.items():
        for place in range(np.size(getattr(START, name))):
            before = best
            for by in () if (name, place) in FIXED else (-stride, stride):
                while (
                    value := merit(trial := moved(best, name, place, by), unchanged, changed, jobs)
                ) > highest + LEAST_GAIN:
                    best, highest = trial, value
                if best != before:
                    break
    return best


def fit_table(found: list[Evidence]) -> dict:
    """Return the quantile regressions, and the scale of an exponential tail beyond them."""
    table = np.array([quantile(found, level) for level in LEVELS])
    excess = np.array([own.gain - table[-1] @ own.traits for own in found if own.is_protected])
    return {
        "table": table.round(2).tolist(),
        "tail": round(np.median(excess[excess > 1e-6]) / np.log(2), 2),
    }


def alarms(own: Draw) -> dict:
    fit = AutoBreaks(**own.columns)
    fit._fit_quietly(own.data)
    p_value = fit.tests_["p_value"].iloc[0] if len(fit.tests_) else 1.0
    return own.traits | {
        "moves": level_moves(own.traits),
        "breaks at 1%": p_value <= 0.01,
        "at 5%": fit.n_breaks_ > 0,
        "at 20%": p_value <= 0.2,
        "episodes at 5%": not fit.episodes_.empty,
    }


def by_traits(frame: pd.DataFrame, together: int) -> pd.DataFrame:
    """Return the per cent of each outcome, for the values of so many traits at once."""
    outcomes, found = frame.columns.difference([*TRAITS, "moves"], sort=False), {}
    for names in combinations(TRAITS, together):
        for values, own in frame[~frame["moves"]].groupby(list(names)):
            label = ", ".join(f"{name}: {value}" for name, value in zip(names, values, strict=True))
            found[label] = own
    if together == 1:
        found |= {"a level that moves": frame[frame["moves"]], "all": frame}
    rows = {
        label: {**100 * own[outcomes].mean(), "draws": len(own)} for label, own in found.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").round(1)


def print_by_traits(found: list[dict], worst_in: str) -> None:
    """Print the outcomes for each trait, and for the worst pairs of traits with enough draws."""
    frame = pd.DataFrame(found)
    pairs = by_traits(frame, 2).query(f"draws >= {FEWEST_OF_PAIR}")
    print(by_traits(frame, 1).to_string(), pairs.nlargest(8, worst_in).to_string(), sep="\n")


def check(count: int, jobs: int) -> None:
    """Print the per cent of break-free draws in which the estimator reports something."""
    draws = (draw(SEEDS["check"], i) for i in range(count))
    print_by_traits(Parallel(jobs, batch_size=50)(map(delayed(alarms), draws)), "at 5%")


def monitor_alarms(own: Draw) -> dict:
    """Watch the second half of a draw, or of its rate, after a fit on the first."""
    data, half = own.data, len(own.data) // 2
    data = (own.y / data["exposure"]).to_frame("y") if "exposure" in data else data
    monitor = BreakMonitor(horizon=len(data) - half, target="y", missing="drop")
    monitor._fit_quietly(data.iloc[:half])
    alarm = monitor.update(data.iloc[half:]).alarm_
    return own.traits | {"moves": level_moves(own.traits), "alarms": alarm}


def check_monitor(count: int, jobs: int) -> None:
    """Print the per cent of break-free draws of 100 rows or more in which it raises an alarm."""
    draws = (own for i in range(count) if len((own := draw(SEEDS["monitor"], i)).y) >= 100)
    print_by_traits(Parallel(jobs, batch_size=50)(map(delayed(monitor_alarms), draws)), "alarms")


def store(**parts: object) -> None:
    stored = json.loads(PATH.read_text("utf-8")) | parts
    text = ",\n".join(f' "{name}": {json.dumps(part)}' for name, part in stored.items())
    PATH.write_text("{\n" + text.replace("], [", "],\n  [") + "\n}\n", "utf-8")
    shipped.cache_clear()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stages", nargs="+", choices=list(SEEDS))
    parser.add_argument("-r", "--draws", type=int)
    parser.add_argument("-j", "--jobs", type=int, default=-1)
    args = parser.parse_args()
    for stage in args.stages:
        count = args.draws or DRAWS[stage]
        if stage == "penalties":
            store(penalties=fit_penalties(count, args.jobs)._asdict())
        elif stage == "table":
            draws = [draw(SEEDS[stage], i) for i in range(count)]
            store(**fit_table(examine_all(draws, shipped().penalties, args.jobs)))
        else:
            (check if stage == "check" else check_monitor)(count, args.jobs)


if __name__ == "__main__":
    main()
