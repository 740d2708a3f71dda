"""The plot of a model's errors through time, and of each changed effect before and after."""

from typing import TYPE_CHECKING, Any

import numpy as np

from skbreaks.detectors.model._results import Curve, Result
from skbreaks.report._findings import Findings
from skbreaks.report._plot import BREAK_COLOUR, FIT_COLOUR, add_legend, draw_regimes, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The effects are drawn so many to a row, and up to so many in all.
_COLUMNS, _MOST_CURVES = 3, 6


def _as_findings(result: Result) -> Findings:
    """Return the errors as a series, with a point at each bin and at each date to be marked."""
    assert result.errors is not None
    edges, means, explained, label = result.errors
    marked = np.array([one[:3] for one in result.breaks], np.int64).reshape(-1, 3)
    rows = np.union1d(np.append(edges[:-1], edges[-1] - 1), marked)
    bins, (points, lower, upper) = (
        np.searchsorted(edges, rows, "right") - 1,
        np.searchsorted(rows, marked).T,
    )
    # The bin that holds a break mixes two regimes, so there the line is that of a neighbour.
    line = bins.copy()
    for point in points[~np.isin(marked[:, 0], edges)]:
        own = np.flatnonzero(bins == bins[point])
        line[own] += np.where(own < point, -1, 1)
    empty = np.zeros((points.size + 1, 0))
    return Findings(
        name="mean error" if label is None else f"mean error for class {label}",
        dates=result.timeline.date_of(rows),
        y=means[bins],
        fitted=explained[line.clip(0, explained.size - 1)],
        change_points=points,
        terms=[],
        coef=empty,
        stderr=empty,
        sigma=np.zeros(points.size + 1),
        tests=(),
        method="",
        model="",
        hypotheses="",
        columns={"lower": lower, "upper": upper},
        confidence=1.0 - result.alpha,
    )


def _draw_curve(ax: "Axes", result: Result, curve: Curve) -> None:
    names = "first third", "last third"
    if curve.number is not None:
        date = result.timeline.show(result.breaks[curve.number].row)
        names = f"before {date}", f"from {date}"
    numbers = isinstance(curve.at, np.ndarray)
    at = curve.at if numbers else np.arange(len(curve.at))
    for values, name, colour in zip(curve[-2:], names, (FIT_COLOUR, BREAK_COLOUR), strict=True):
        ax.plot(at, values, "o-" if numbers else "o", color=colour, markersize=4, label=name)
    if not numbers:
        labels = [f"{name:.16}" for name in curve.at]
        ax.set_xticks(at, labels, rotation=40, ha="right", fontsize="x-small", parse_math=False)
    ax.set_xlabel(str(curve.feature), parse_math=False)
    mean = f"mean {result.name}" if curve.label is None else f"share of class {curve.label}"
    ax.set_ylabel(mean, fontsize="small", parse_math=False)
    ax.legend(fontsize="x-small", frameon=False)


def draw_model(result: Result, ax: "Axes | None") -> "Axes":
    """Draw the errors, and unless given axes, the effects below them. Return the errors' axes."""
    if result.errors is None:
        raise ValueError(f"There is nothing to plot. {result.notes[0]}")
    if ax is None:
        # The latest break matters most, and a drift least.
        ranked = sorted(result.curves, key=lambda own: 1 if own.number is None else -own.number)
        curves = ranked[:_MOST_CURVES]
        heights = [4.0] + [2.8] * -(-len(curves) // _COLUMNS)
        figure: Any = new_figure(sum(heights))
        grid = figure.add_gridspec(len(heights), _COLUMNS, height_ratios=heights)
        ax = figure.add_subplot(grid[0, :])
        for place, curve in enumerate(curves, _COLUMNS):
            _draw_curve(figure.add_subplot(grid[place]), result, curve)
    draw_regimes(_as_findings(result), ax)
    ax.axhline(0.0, color="0.8", linewidth=0.6, zorder=0)
    ax.set_title(f"Errors in {result.name}: the relation is {result.verdict}", parse_math=False)
    ax.set_ylabel("actual less predicted", fontsize="small")
    add_legend(ax, ax)
    return ax
