"""The charts of any method's exhibits, with one drawing for each kind of chart."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mse.arguments import choice, confidence
from mse.errors import MSEError
from mse.methods.exhibits import Chart, Exhibit
from mse.methods.result import Estimate
from mse.plots import style
from mse.plots.canvas import axes_for, figure_for, thread_safe, width_of
from mse.plots.forest import draw_intervals
from mse.plots.frames import finite, floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_ROWS = 30
_MOST_MARKERS = 25
_LONG_LINE = 100


@thread_safe
def charts(
    result: Estimate, title: str | None = None, *, confidence_level: float = 0.95, figure: "Figure | None" = None
) -> "Figure":
    """Draw what a result rests on, as its method shows it: odds ratios, a posterior curve or the traces of chains.

    Parameters
    ----------
    result : mse.Estimate
    title : str, optional
        The title of the one chart to draw. By default each chart gets a panel.
    confidence_level : float
    figure : matplotlib.figure.Figure, optional
        An empty one to draw on.

    Examples
    --------
    >>> import mse
    >>> figure = mse.plots.charts(mse.estimate(mse.datasets.load("hepatitis_a_taiwan")))
    >>> [ax.get_title("left") for ax in figure.axes]
    ['Dependence between the lists', 'How much the figure rests on the priors']
    """
    if not isinstance(result, Estimate):
        raise MSEError(f"Expected a result, not {type(result).__name__}. Make one with mse.estimate.")
    found = {one.title: one for one in exhibits_of(result, confidence(confidence_level)) if one.chart}
    if not found:
        raise MSEError(
            f"This result of the method {result.method.name} has no charts of its own. "
            "Draw its total with mse.plots.estimators, or a series with mse.plots.trend."
        )
    exhibits = list(found.values()) if title is None else [found[choice("chart", title, found)]]
    heights = [_height(exhibit) + 0.3 for exhibit in exhibits]
    figure = figure_for(figure, sum(heights))
    grid = figure.subplots(len(exhibits), squeeze=False, height_ratios=[height - 0.9 for height in heights])
    for ax, exhibit in zip(grid.ravel(), exhibits, strict=True):
        draw_chart(exhibit, ax)
        # The pad leaves room for a legend.
        ax.set_title(style.label(exhibit.title, 60), loc="left", pad=20 if ax.get_legend() else 6, **style.TEXT)
    return figure


def exhibits_of(result: Estimate, level: float) -> Iterator[Exhibit]:
    """Give all that a result shows on a page."""
    yield from result.diagnostics(level)
    yield from result.exhibits(level, details=False)


def draw_chart(exhibit: Exhibit, ax: "Axes") -> None:
    """Draw the chart of an exhibit."""
    assert exhibit.chart is not None
    draw = _rows if exhibit.chart.kind == "intervals" else _lines
    draw(axes_for(ax, _height(exhibit)), exhibit.frame, exhibit.chart)


def _height(exhibit: Exhibit) -> float:
    in_rows = exhibit.chart is not None and exhibit.chart.kind == "intervals"
    return 0.8 + 0.34 * min(len(exhibit.frame), _MOST_ROWS) if in_rows else 2.9


def _rows(ax: "Axes", whole: pd.DataFrame, chart: Chart) -> None:
    """Draw a dot and an interval in each row. Values without limits, such as weights, get bars."""
    frame, width = whole.head(_MOST_ROWS), width_of(ax)
    values, rows = floats(frame[chart.y]), np.arange(len(frame))
    rest = f"\nThe first {len(frame)} of {len(whole):,}" if len(frame) < len(whole) else ""
    # Words in the rows explain themselves, and numbers do not.
    numbered = pd.to_numeric(frame[chart.x], errors="coerce").notna().all()
    style.prepare(
        ax, "x", x=style.label(chart.y_label, 60) + rest, y=style.label(chart.x_label, 16) if numbered else ""
    )
    lower, upper = (floats(frame[name]) if name in frame else values for name in ("lower", "upper"))
    end = set_value_axis(ax, finite(values, [chart.reference]), finite(lower, upper), chart.logarithmic)
    if "lower" in frame:
        draw_intervals(ax, lower, upper, end)
        ax.plot(values, rows, "o", color=style.BLUE, markersize=6, zorder=4)
    else:
        ax.barh(rows, values, 0.55, color=style.BLUE)
    if chart.reference is not None:
        ax.axvline(chart.reference, color=style.INK, linewidth=0.8)
    ax.set_yticks(rows, [style.label(text, style.characters(0.36 * width)) for text in frame[chart.x]], **style.TEXT)
    ax.set_ylim(len(rows) - 0.4, -0.6)


def set_value_axis(ax: "Axes", points: np.ndarray, limits: np.ndarray, logarithmic: bool) -> float:
    """Give the horizontal axis room for all points, and for the limits that are not far out. Return its end."""
    highest = points.max() if len(points) and points.max() > 0 else 1
    values = np.concatenate([points, limits, [highest]])
    if logarithmic:
        ax.set(xscale="log", xlim=(values[values > 0].min() / 1.15, 1.15 * min(values.max(), 30 * highest)))
    else:
        ax.set_xlim(1.04 * min(values.min(), 0), 1.04 * min(values.max(), 3 * highest))
    style.numbers(ax.xaxis, 6 if width_of(ax) > 5 else 4, whole=False)
    return float(ax.get_xlim()[1])


def _lines(ax: "Axes", frame: pd.DataFrame, chart: Chart) -> None:
    """Draw a line for each value of ``line``, in a band if the frame has limits."""
    width = width_of(ax)
    style.prepare(ax, x=style.label(chart.x_label, 60), y=style.label(chart.y_label))
    entries: list[tuple[Any, str]] = []
    for number, (name, rows) in enumerate(frame.groupby(chart.line, sort=False) if chart.line else [("", frame)]):
        marks, x = style.line_style(number), floats(rows[chart.x])
        if len(rows) <= _MOST_MARKERS:
            marks |= {"marker": "o", "markersize": 3.5}
        elif chart.line and len(rows) >= _LONG_LINE:
            # Dashes cannot be seen in the trace of a chain.
            marks |= {"linestyle": "-", "linewidth": 0.6, "alpha": 0.75}
        if "lower" in rows:
            ax.fill_between(x, floats(rows["lower"]), floats(rows["upper"]), color=marks["color"], alpha=0.15, lw=0)
        title = name if isinstance(name, str) else f"{chart.line} {name}"
        entries.append((ax.plot(x, floats(rows[chart.y]), **marks)[0], style.label(title)))
    if chart.reference is not None:
        ax.axhline(chart.reference, color=style.INK, linewidth=0.8)
    if chart.logarithmic:
        ax.set_yscale("log")
    style.numbers(ax.xaxis, 6 if width > 5 else 4, whole=False)
    style.numbers(ax.yaxis, whole=False)
    if chart.line:
        style.legend(ax, entries, 0.92 * width)
