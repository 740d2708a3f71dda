"""Seeded, parallel Monte Carlo that sets our figures beside a paper's.

A script lists experiments. Each draws one series from a generator and returns its
outcomes under the keys (table, row, column) of the paper's figures, which are in
figures/*.toml. Every replication has a seed of its own, so results do not depend on
the number of workers.
"""

import argparse
import textwrap
import tomllib
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import signal
from tqdm import tqdm

from skbreaks import BreakWarning

Key = tuple[str, str, str]
Outcomes = dict[Key, np.ndarray]
Estimates = dict[Key, tuple[float, float]]


def mean_and_error(values: np.ndarray) -> tuple[float, float]:
    """Return the mean, in per cent for true-or-false outcomes, and its Monte Carlo error."""
    values = values * (100.0 if values.dtype == bool else 1.0)
    return float(values.mean()), float(values.std() / np.sqrt(values.size))


def averages(outcomes: Outcomes) -> Estimates:
    return {key: mean_and_error(values) for key, values in outcomes.items()}


@dataclass(frozen=True)
class Experiment:
    table: str
    label: str
    draw: Callable[[np.random.Generator], dict[Key, float]]
    summarise: Callable[[Outcomes], Estimates] = averages


def arma(rng: np.random.Generator, n: int, ar: float = 0.0, ma: float = 0.0) -> np.ndarray:
    """Return Gaussian ARMA(1, 1) noise, after 200 rows that are thrown away."""
    return signal.lfilter([1.0, ma], [1.0, -ar], rng.standard_normal(n + 200))[200:]


def arch(rng: np.random.Generator, base: np.ndarray, gamma: float) -> np.ndarray:
    """Return ARCH(1) noise whose conditional variance is ``base + gamma * previous^2``."""
    noise, square = rng.standard_normal(base.size), base[0] / (1.0 - gamma)
    for t, level in enumerate(base.tolist()):
        noise[t] *= (level + gamma * square) ** 0.5
        square = noise[t] ** 2
    return noise


def steps(n: int, values: tuple[float, ...], dates: tuple[int, ...] | None = None) -> np.ndarray:
    """Return a step function, with equal regimes unless ``dates`` are given."""
    dates = dates or tuple(n * i // len(values) for i in range(1, len(values)))
    return np.repeat(np.array(values, float), np.diff([0, *dates, n]))


def _run_chunk(experiment: Experiment, replications: range) -> list[dict[Key, float]]:
    seed = zlib.crc32(f"{experiment.table} {experiment.label}".encode())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BreakWarning)
        return [experiment.draw(np.random.default_rng([seed, i])) for i in replications]


def simulate(experiments: list[Experiment], replications: int, jobs: int) -> Estimates:
    size = max(100, replications // 10)
    chunks = [range(i, min(i + size, replications)) for i in range(0, replications, size)]
    results = Parallel(jobs, return_as="generator")(
        delayed(_run_chunk)(experiment, chunk) for experiment in experiments for chunk in chunks
    )
    estimates: Estimates = {}
    for experiment in tqdm(experiments, unit="design", disable=None):
        draws = [draw for _ in chunks for draw in next(results)]
        outcomes = {key: np.array([draw[key] for draw in draws]) for key in draws[0]}
        estimates |= experiment.summarise(outcomes)
    next(results, None)
    return estimates


def _beside_paper(estimates: Estimates, figures: dict) -> pd.DataFrame:
    if not figures:
        return pd.DataFrame(
            [(*key, np.nan, *value) for key, value in estimates.items()],
            columns=["table", "row", "column", "paper", "ours", "error"],
        )
    cells = [
        {"table": table, "row": row, "column": column, "paper": value}
        | dict(zip(("ours", "error"), estimates[table, row, column], strict=True))
        for table, content in figures.items()
        for row, values in content["rows"].items()
        for column, value in zip(content["columns"], values, strict=True)
        if (table, row, column) in estimates
    ]
    return pd.DataFrame(cells)


def _show(value: float, like: float) -> str:
    return f"{value:.1f}" if abs(like) >= 10 else f"{value:.2f}"


def _markdown(title: str, cells: pd.DataFrame, figures: dict, command: str, notes: dict) -> str:
    compared = ", with the paper's in brackets" if figures else ""
    lines = [f"# {title}", "", f"Our figures{compared}. Made by `{command}`."]
    for table, part in cells.groupby("table", sort=False):
        columns = list(part["column"].unique())
        heading = f"Table {table}: {figures[table]['title']}" if figures else table
        lines += ["", f"## {heading}", ""]
        lines += [textwrap.fill(notes[table], 100), ""] if table in notes else []
        lines += [f"The Monte Carlo error is at most {part['error'].max():.2f}.", ""]
        lines += ["| | " + " | ".join(columns) + " |", "|---" * (len(columns) + 1) + "|"]
        for row, group in part.groupby("row", sort=False):
            shown = {
                cell.column: _show(cell.ours, cell.ours)
                + ("" if np.isnan(cell.paper) else f" ({cell.paper:g})")
                for cell in group.itertuples()
            }
            lines.append(f"| {row} | " + " | ".join(shown.get(c, "") for c in columns) + " |")
    return "\n".join(lines) + "\n"


def replicate(
    name: str,
    title: str,
    experiments: list[Experiment],
    replications: int,
    notes: dict | None = None,
) -> pd.DataFrame:
    """Run the experiments as the command line asks, and print and return every cell.

    ``notes`` names, by table, the settings behind it.
    """
    parser = argparse.ArgumentParser(description=title)
    parser.add_argument("-r", "--replications", type=int, default=replications)
    parser.add_argument("-j", "--jobs", type=int, default=-1, help="workers; default: all cores")
    tables = list(dict.fromkeys(experiment.table for experiment in experiments))
    parser.add_argument("-t", "--tables", nargs="+", choices=tables, default=tables)
    parser.add_argument("--markdown", type=Path, help="also write the tables to this file")
    args = parser.parse_args()
    chosen = [experiment for experiment in experiments if experiment.table in args.tables]
    path = Path(__file__).parent / "figures" / f"{name}.toml"
    figures = tomllib.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    cells = _beside_paper(simulate(chosen, args.replications, args.jobs), figures)
    print(cells.dropna(axis=1, how="all").to_string(index=False, float_format="%.2f"))
    if args.markdown:
        command = f"python examples/replication/{name}.py -r {args.replications}"
        command += "" if args.tables == tables else f" -t {' '.join(args.tables)}"
        args.markdown.write_text(
            _markdown(title, cells, figures, command, notes or {}), encoding="utf-8"
        )
    return cells


def print_share(what: str, cells: pd.DataFrame, tolerance: float | pd.Series) -> None:
    """Print how many of the cells are within ``tolerance`` of the paper."""
    gap = (cells["ours"] - cells["paper"]).abs()
    if len(gap):
        close = gap <= tolerance
        print(
            f"{what}: {close.sum()} of {len(gap)} ({close.mean():.1%}); widest gap {gap.max():.2f}"
        )
