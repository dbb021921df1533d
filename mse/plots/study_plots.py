"""Estimate/N curves of a simulation study."""

from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mse.arguments import choice, several
from mse.errors import MSEError
from mse.plots import style
from mse.plots.canvas import WIDTH, check_panels, figure_for, thread_safe
from mse.plots.frames import checked, finite, floats, levels, one_row_each

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_MARKERS = 15


@thread_safe
def study_curves(
    frame: pd.DataFrame,
    x: str = "N",
    *,
    panels: str | Sequence[str] | None = None,
    lines: str = "estimator",
    centre: str = "mean",
    bands: bool = True,
    figure: "Figure | None" = None,
) -> "Figure":
    """Draw estimate/N against N or another parameter: a line for each estimator, in a band between two quantiles.

    Parameters
    ----------
    frame : DataFrame
        The result of a study, with ratio_mean or ratio_median, and ratio_lower and ratio_upper.
    x : str
        The column along the horizontal axis. Its scale is logarithmic if it is N and spans a factor of 20 or more.
    panels : str or sequence of two str, optional
        A column with a panel for each value; or two, for the rows and the columns of a grid.
    lines : str
        The column with a line for each value.
    centre : {"mean", "median"}
    bands : bool
    figure : matplotlib.figure.Figure, optional
        An empty one to draw on.

    Returns
    -------
    Figure
        Its panels share both axes. An infinite quantile takes its band off the top; an infinite centre is a triangle
        there.

    Examples
    --------
    >>> import mse, pandas as pd
    >>> frame = pd.DataFrame({"N": [100, 200], "estimator": "gc", "ratio_mean": [0.98, 1.0]})
    >>> figure = mse.plots.study_curves(frame, bands=False)
    >>> figure.axes[0].get_ylabel()
    'Mean estimate / N'
    """
    names, centre = several(panels), choice("centre", centre, ("mean", "median"))
    if len(names) > 2:
        raise MSEError(f"panels names {len(names)} columns; name one, or two for the rows and the columns of a grid.")
    measures = [f"ratio_{centre}", *(["ratio_lower", "ratio_upper"] if bands else [])]
    frame = checked(frame, measures, "a simulation study", [x, lines, *names])
    frame = frame.dropna(subset=[x, lines, *names])
    if frame.empty:
        raise MSEError(f"No row has a value in each of {', '.join([x, lines, *names])}. Name other columns.")
    settings = [name for name in frame if not str(name).startswith("ratio_") and name != "scenario"]
    one_row_each(frame, [x, lines, *names], settings, "Pick the rows of one curve, or name those columns in panels.")
    along, cells = floats(frame[x]), list(product(*(levels(frame[name]) for name in names)))
    check_panels(len(cells), " and ".join(names))
    columns = len(levels(frame[names[1]])) if len(names) == 2 else 2 if len(cells) == 4 else min(len(cells), 3)
    rows = -(-len(cells) // columns)
    figure = figure_for(figure, 3.6 if len(cells) == 1 else 0.9 + 1.9 * rows, max(WIDTH, 1.9 * columns))
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    values = finite([1], *(floats(frame[name]) for name in measures))
    margin = 0.05 * np.ptp(values) or 0.05
    grid[0].set_ylim(values.min() - margin, values.max() + margin)
    if x == "N" and along.max() >= 20 * along.min() > 0:
        grid[0].set_xscale("log")
    styles, handles = {value: style.line_style(at) for at, value in enumerate(levels(frame[lines]))}, {}
    width = figure.get_figwidth() / columns
    for at, (ax, cell) in enumerate(zip(grid, cells, strict=False)):
        lowest, leftmost = at + columns >= len(cells), at % columns == 0
        y_label = f"{centre.capitalize()} estimate / N" if leftmost else ""
        style.prepare(ax, x=style.label(x) if lowest else "", y=y_label)
        ax.tick_params(labelbottom=lowest)
        title = ", ".join(f"{name} = {style.label(value, 200)}" for name, value in zip(names, cell, strict=True))
        ax.set_title(style.label(title, style.characters(width - 0.3)), loc="left", **style.TEXT)
        ax.axhline(1, color=style.MUTED, linewidth=0.8)
        chosen = frame[(frame[names] == list(cell)).all(axis=1)] if names else frame
        for value, marks in styles.items():
            curve = chosen[chosen[lines] == value].sort_values(x)
            if len(curve):
                handles[value] = _curve(ax, floats(curve[x]), [floats(curve[name]) for name in measures], marks)
    for ax in grid[len(cells) :]:
        ax.remove()
    style.numbers(grid[0].xaxis, 6 if width > 4 else 4, whole=False)
    style.numbers(grid[0].yaxis, whole=False)
    style.legend(figure, [(handles[value], style.label(value)) for value in styles], figure.get_figwidth())
    return figure


def _curve(ax: "Axes", x: np.ndarray, measures: list[np.ndarray], marks: dict[str, Any]) -> Any:
    (middle, *band), (bottom, top) = measures, ax.get_ylim()
    if band:
        lower, upper = (np.where(np.isposinf(limit), top + 20 * (top - bottom), limit) for limit in band)
        # Where bands overlap, only their edges tell them apart.
        ax.fill_between(x, lower, upper, facecolor=(marks["color"], 0.08), edgecolor=(marks["color"], 0.6), lw=0.5)
    endless = np.isposinf(middle)
    if endless.any():
        ax.plot(x[endless], np.full(endless.sum(), top), "^", color=marks["color"], markersize=5, clip_on=False)
    marker = "o" if len(x) <= _MOST_MARKERS else None
    return ax.plot(x, np.where(endless, np.nan, middle), marker=marker, markersize=3, **marks)[0]
