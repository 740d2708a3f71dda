"""The plot of the components."""

from typing import TYPE_CHECKING

import numpy as np

from skbreaks.core._compile import Floats
from skbreaks.report._findings import Findings
from skbreaks.report._plot import FIT_COLOUR, draw_series, new_axes, time_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_components(found: Findings, components: dict[str, Floats], log: bool) -> "Figure":
    """Draw the series with its level, and below it each part that is not zero throughout."""
    x = time_axis(found.dates)
    shown = {name: part for name, part in components.items() if np.nanmax(np.abs(part)) > 0.0}
    shown = {"trend": components["trend"], **shown}
    top, *axes = new_axes(2.2, *[1.3] * len(shown))
    draw_series(top, x, np.asarray(sum(components.values())))
    top.plot(x, components["trend"] + components["breaks"] + components["drift"], color=FIT_COLOUR)
    top.set_ylabel("series and level")
    top.set_title(f"Components: {found.name}{', in logarithms' if log else ''}", parse_math=False)
    for ax, (name, part) in zip(axes, shown.items(), strict=True):
        if name in ("seasonal", "calendar", "regressors", "residual"):
            draw_series(ax, x, part)
        else:
            ax.plot(x, part, color=FIT_COLOUR)
        ax.set_ylabel(name)
    top.margins(x=0.01)
    figure: Figure = top.figure
    figure.align_ylabels()
    return figure
