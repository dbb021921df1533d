"""The hold-out check: who held the truth."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mse.plots import style
from mse.plots.canvas import figure_for, thread_safe
from mse.plots.estimate_frames import NOT_CONVERGED, estimator_title, with_convergence
from mse.plots.exhibit_charts import set_value_axis
from mse.plots.forest import draw_intervals
from mse.plots.frames import checked, finite, floats, one_row_each

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FIGURES = ["estimate", "lower", "upper"]
_OUTCOMES = {"Held the truth": (True, "o", style.BLUE), "Missed it": (False, "X", style.ORANGE)}


@thread_safe
def check(frame: pd.DataFrame, *, figure: "Figure | None" = None) -> "Figure":
    """Draw each list's estimated size over its true size, in a panel for each method.

    Parameters
    ----------
    frame : DataFrame
        From `mse.check`.
    figure : matplotlib.figure.Figure, optional
        An empty one to draw on.

    Examples
    --------
    >>> import mse
    >>> figure = mse.plots.check(mse.check(mse.datasets.load("kosovo"), "multilevel"))
    >>> figure.axes[0].get_xlabel()
    'Estimate over the true size'
    """
    frame = checked(frame, ["held_out", "true_size", "method", *_FIGURES, "covered", "status", "reason"], "mse.check")
    one_row_each(frame, ["held_out", "method"], (), "Give the rows of one check.")
    frame = with_convergence(frame)
    frame[_FIGURES] = frame[_FIGURES].div(frame["true_size"], axis=0).mask(frame["status"] == NOT_CONVERGED)
    panels = list(frame.groupby("method", sort=False))
    figure = figure_for(figure, 0.7 + 0.55 * len(panels) + 0.24 * len(frame))
    from matplotlib.lines import Line2D

    for ax, (method, rows) in zip(figure.subplots(len(panels), squeeze=False).ravel(), panels, strict=True):
        style.prepare(ax, "x")
        points, limits = finite([0.8, 1.25], frame["estimate"]), finite(frame["lower"], frame["upper"])
        _panel(ax, rows, set_value_axis(ax, points, limits, logarithmic=True), figure.get_figwidth())
        tried = rows["covered"].dropna()
        score = f"held {int(tried.sum())} of {len(tried)}" if len(tried) else "does not apply"
        ax.set_title(style.label(f"{estimator_title(str(method))}: {score}", 50), loc="left", **style.TEXT)
    figure.axes[-1].set_xlabel("Estimate over the true size", **style.TEXT)
    entries = [(Line2D([], [], marker=marker, color=colour), name) for name, (_, marker, colour) in _OUTCOMES.items()]
    style.legend(figure, entries, figure.get_figwidth())
    return figure


def _panel(ax: "Axes", rows: pd.DataFrame, end: float, width: float) -> None:
    held, places = floats(rows["covered"]) == 1, np.arange(len(rows))
    for outcome, marker, colour in _OUTCOMES.values():
        estimate, lower, upper = (np.where(held == outcome, floats(rows[name]), np.nan) for name in _FIGURES)
        draw_intervals(ax, lower, upper, end, colour)
        ax.plot(estimate, places, marker, color=colour, markersize=6, zorder=4)
    for row in places[~np.isfinite(floats(rows["estimate"]))]:
        style.write_beside(ax, rows["status"].iloc[row], ax.get_xlim()[0], row)
    ax.axvline(1, color=style.INK, linewidth=0.8)
    labels = [style.label(name, style.characters(0.3 * width), 1) for name in rows["held_out"]]
    ax.set_yticks(places, labels, **style.TEXT)
    ax.set_ylim(len(rows) - 0.4, -0.6)
