"""The plot of a series with its regimes and breaks."""

from dataclasses import dataclass
from itertools import pairwise, product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skbreaks.core._compile import Floats, Ints
from skbreaks.report._findings import Findings
from skbreaks.report._summary import show_date

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FIT_COLOUR, BREAK_COLOUR, CRITERION_COLOUR, _OUTLIER = "#1f5fa8", "#c0392b", "#2e7d32", "#e67e22"
_STYLES = {
    "coefficients": "--",
    "variance": ":",
    "both": "-.",
    "level": "--",
    "slope": ":",
    "seasonal": "-.",
}
# Beyond so many rows the data are drawn faintly, and beyond so many breaks those have no dates.
_SPARSE, _MANY = 300, 20
# The dates take up to so many lines, this share of the axes apart. A layout may shrink the axes.
_LINES, _APART, _SHRINKS = 3, 0.015, 0.9


def new_figure(height: float) -> Any:
    """Return an empty figure of the usual width."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("Plotting needs matplotlib: pip install matplotlib") from error
    return plt.figure(figsize=(10, height), layout="constrained")


def new_axes(*heights: float) -> Any:
    """Return axes of some heights, one above the other."""
    return new_figure(sum(heights)).subplots(len(heights), height_ratios=heights, sharex=True)


def with_second_axes(ax: "Axes | None", *heights: float) -> tuple[Any, Any, Any]:
    """Return the main axes, second ones below or as their twin, and the lowest of the two."""
    if ax is not None:
        return ax, ax.twinx(), ax
    first, second = new_axes(*heights)
    return first, second, second


def time_axis(dates: pd.Index) -> Any:
    """Return what to plot against: dates or numbers if the index has them, else rows."""
    if isinstance(dates, pd.PeriodIndex):
        return dates.to_timestamp()
    if isinstance(dates, pd.DatetimeIndex) or pd.api.types.is_numeric_dtype(dates.dtype):
        return dates
    return pd.RangeIndex(len(dates))


def add_legend(lowest: "Axes", *sources: "Axes") -> None:
    """Add one legend entry for each label, below the plot where it hides no data."""
    entries = {
        label: handle
        for source in sources
        for handle, label in zip(*source.get_legend_handles_labels(), strict=True)
    }
    legend = lowest.legend(
        entries.values(),
        entries.keys(),
        loc="upper center",
        bbox_to_anchor=(0.5, 0.0),
        borderaxespad=2.5,
        ncols=min(len(entries), 6),
        frameon=False,
        fontsize="small",
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def _mark_outliers(ax: "Axes", x: Any, values: Floats, rest: Floats) -> None:
    """Mark outliers; one far off the scale goes at its edge, or it would flatten the rest."""
    low, high = np.nanmin(rest), np.nanmax(rest)
    room = (high - low) or 1.0
    shown = values.clip(low - room, high + room)
    for marker, chosen in ("x", values == shown), ("^", values > shown), ("v", values < shown):
        if chosen.any():
            label = "outlier" if marker == "x" else "outlier, off the scale"
            ax.plot(
                x[chosen],
                shown[chosen],
                marker,
                color=_OUTLIER,
                markersize=6 if values.size <= _MANY else 3,
                label=label,
            )


def draw_series(ax: "Axes", x: Any, y: Floats, label: str | None = None) -> None:
    """Draw data, the more faintly the more of them there are, so that a fit shows through."""
    faint = min(max(np.log10(y.size / _SPARSE), 0.0), 1.0)
    ax.plot(x, y, color=str(0.45 + 0.3 * faint), linewidth=0.9 - 0.5 * faint, label=label)
    if isinstance(x, pd.DatetimeIndex):
        from matplotlib import dates

        locator = dates.AutoDateLocator(x.tz, minticks=3, maxticks=9)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, x.tz))


def _draw_fit(found: Findings, ax: "Axes", x: Any) -> None:
    label = "broken trend" if found.fit_is_trend else "fit" if found.level is None else "level"
    line = found.fitted if found.level is None else found.level
    for sigma, (lo, hi) in zip(found.sigma, pairwise(found.edges), strict=True):
        fit = line[lo:hi]
        ax.plot(x[lo:hi], fit, color=FIT_COLOUR, linewidth=1.8, label=label, zorder=3)
        if "kind" in found.columns and "size" not in found.columns:
            band: dict[str, Any] = {
                "color": FIT_COLOUR,
                "alpha": 0.15,
                "linewidth": 0,
                "label": "two standard deviations",
            }
            ax.fill_between(x[lo:hi], fit - 2 * sigma, fit + 2 * sigma, **band)


def _draw_counterfactual(found: Findings, ax: "Axes", x: Any) -> None:
    if found.counterfactual is None or found.level is None:
        return
    # The line starts from the row before each event, and ends at the row after it.
    during = np.convolve(
        np.nan_to_num(found.level - found.counterfactual) != 0.0, [1, 1, 1], "same"
    )
    line = np.where(during > 0, found.counterfactual, np.nan)
    ax.plot(x, line, "--", color=CRITERION_COLOUR, label="without the events", zorder=3)
    ax.fill_between(x, found.level, line, color=CRITERION_COLOUR, alpha=0.15, linewidth=0)


def _draw_spans(found: Findings, ax: "Axes", x: Any) -> None:
    for one in found.episodes:
        ends = x[one.start], x[min(one.stop, len(x) - 1)]
        ax.axvspan(*ends, color=_OUTLIER, alpha=0.25, linewidth=0.5, label="episode")
    for point, rows in zip(found.change_points, found.columns.get("duration", ()), strict=False):
        if rows > 1:
            ends = x[point], x[point + rows - 1]
            ax.axvspan(*ends, color=BREAK_COLOUR, alpha=0.12, linewidth=0, label="gradual change")


def _draw_breaks(found: Findings, ax: "Axes", x: Any) -> None:
    kinds, many = found.columns.get("kind"), found.change_points.size > _MANY
    for i, point in enumerate(found.change_points):
        style = "--" if kinds is None else _STYLES[kinds[i]]
        label = "first date of a new regime" if kinds is None else f"break in {kinds[i]}"
        label = label.replace("seasonal", "the seasons")
        label = label.replace("both", "level and slope") if found.changes else label
        ax.axvline(
            x[point],
            color=BREAK_COLOUR,
            linestyle=style,
            linewidth=0.5 if many else 1.2,
            label=label,
        )
        if "lower" in found.columns and not many:
            # Bars at alternating heights stay apart where intervals overlap.
            ends = x[np.array([found.columns["lower"][i], found.columns["upper"][i]])]
            label = f"its {100 * (found.confidence or 0):g}% confidence interval"
            bar: dict[str, Any] = {
                "color": BREAK_COLOUR,
                "linewidth": 2,
                "marker": "|",
                "markersize": 8,
                "label": label,
            }
            ax.plot(
                ends, np.full(2, 0.03 + 0.03 * (i % 2)), transform=ax.get_xaxis_transform(), **bar
            )


def _label_breaks(found: Findings, ax: "Axes", x: Any) -> None:
    """Write each date in the highest of a few lines that has room for it, the latest first."""
    (left, right), width = ax.get_xlim(), _SHRINKS * ax.bbox.width
    free = [1.0] * _LINES
    for point in found.change_points[::-1]:
        at = float(ax.convert_xunits(x[point]))
        text = ax.annotate(
            show_date(found.dates[point]),
            (at, 1.0),
            xycoords=ax.get_xaxis_transform(),
            xytext=(0, 0),
            textcoords="offset points",
            va="top",
            color=BREAK_COLOUR,
            fontsize="small",
            parse_math=False,
            annotation_clip=False,
            in_layout=False,
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
        )
        place, length = (
            (at - left) / (right - left),
            text.get_window_extent().width / width + _APART,
        )
        # A date that would run over the edge is written before its line.
        start = place - length if place + length > 1.0 else place
        line = next((k for k in range(_LINES) if start + length <= free[k]), None)
        if line is None:
            text.remove()
            continue
        free[line] = start
        text.set(
            position=(3 if start == place else -3, -4 - 12 * line),
            ha="left" if start == place else "right",
        )


def draw_regimes(found: Findings, ax: "Axes") -> None:
    """Draw the series, each regime's fit, and the breaks with their confidence intervals."""
    x, y, outliers = (
        time_axis(found.dates),
        found.y.copy(),
        np.array(found.outliers, dtype=np.int64),
    )
    y[outliers] = np.nan
    # A legend leaves out labels that start with an underscore.
    draw_series(ax, x, y, f" {found.name}" if found.name.startswith("_") else found.name)
    if outliers.size:
        _mark_outliers(ax, x[outliers], found.y[outliers], y)
    _draw_fit(found, ax, x)
    _draw_counterfactual(found, ax, x)
    _draw_spans(found, ax, x)
    _draw_breaks(found, ax, x)
    ax.margins(x=0.01, y=0.14)
    if found.change_points.size <= _MANY:
        _label_breaks(found, ax, x)
    ax.set_title(f"{found.method}: {found.name}", parse_math=False)


def draw(found: Findings, ax: "Axes | None") -> "Axes":
    """Draw the findings with a legend, on new axes unless given some."""
    ax = new_axes(4.5) if ax is None else ax
    draw_regimes(found, ax)
    add_legend(ax, ax)
    return ax


@dataclass(frozen=True, eq=False)
class Process:
    """A test's path, and the boundary that it is held to."""

    label: str
    rows: Ints
    values: Floats
    boundary: Floats
    signed: bool = False
    level: float | None = None
    """The average of the path, where that is what meets the boundary."""


def draw_with_process(
    found: Findings, process: Process, ax: "Axes | None", marks: dict[str, list[int]] | None = None
) -> "Axes":
    """Draw the regimes, and below them or on a twin of ``ax`` a process and its boundary.

    ``marks`` names rows to point out in both.
    """
    ax, second, lowest = with_second_axes(ax, 3.4, 2.6)
    draw_regimes(found, ax)
    x = time_axis(found.dates)
    at = x[process.rows]
    second.plot(at, process.values, color=CRITERION_COLOUR, linewidth=1.2, label=process.label)
    for sign in (1, -1)[: 1 + process.signed]:
        second.plot(
            at, sign * process.boundary, color=BREAK_COLOUR, linewidth=1.0, label="boundary"
        )
    if process.level is not None:
        second.plot(
            at, np.full(len(at), process.level), "--", color=CRITERION_COLOUR, label="its average"
        )
    if process.signed:
        second.axhline(0.0, color="0.8", linewidth=0.6, zorder=0)
    for label, rows in (marks or {}).items():
        for axes, row in product((ax, second), rows):
            colour, style = (_OUTLIER, "-") if label == "alarm" else ("0.3", ":")
            axes.axvline(x[row], color=colour, linestyle=style, linewidth=1.2, label=label)
    second.set_ylabel(process.label, color=CRITERION_COLOUR, fontsize="small")
    add_legend(lowest, ax, second)
    return ax
