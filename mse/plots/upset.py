"""The overlap of the lists, as an UpSet plot.

It is drawn with matplotlib alone. The UpSet packages lay out a figure of their own, and none can show a pattern whose
count is hidden.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from mse.arguments import whole_number
from mse.plots import style
from mse.plots.canvas import figure_for, thread_safe
from mse.plots.disclosure import count_text, threshold
from mse.table.core import Table, check_table
from mse.table.gaps import upper_limits
from mse.table.patterns import patterns
from mse.wording import joined, plural

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SUPPRESSED: dict[str, Any] = {"facecolor": "white", "edgecolor": style.ORANGE, "linewidth": 0.9}


@thread_safe
def overlap(table: Table, *, most: int = 20, hide_below: int | None = None, figure: "Figure | None" = None) -> "Figure":
    """Draw how many people are on each combination of lists, and on each list, summed over the strata.

    Parameters
    ----------
    table : Table
        A sum that holds suppressed counts is written as an interval, and its bar is open between the limits.
    most : int
        The most combinations to draw, the largest first. A line under the plot counts the rest.
    hide_below : int, optional
        A count below this, 0 included, gets no bar, and its place does not depend on its size.
    figure : matplotlib.figure.Figure, optional
        An empty one to draw on.

    Returns
    -------
    Figure
        Its axes are the combinations' bars, the dots, and the lists' bars.

    Examples
    --------
    >>> import mse
    >>> figure = mse.plots.overlap(mse.datasets.load("hepatitis_a_taiwan"))
    >>> [text.get_text() for text in figure.axes[0].texts]
    ['69', '63', '55', '28', '21', '18', '17']
    """
    n_lists, least, most = len(check_table(table).lists), threshold(hide_below), whole_number("most", most)
    marks, counts = patterns(n_lists), table.counts.sum(axis=0)
    uppers = upper_limits(table).sum(axis=0)
    order = np.lexsort((marks.sum(axis=1), -np.where(counts < least, 0, counts)))
    # Where all cannot be drawn, combinations without a bar are not worth their place.
    shown = order if len(order) <= most else order[: max(min(most, np.count_nonzero(counts >= max(least, 1))), 1)]
    row_height = 0.38 if max(map(len, table.lists)) > 12 else 0.25
    figure = figure_for(figure, 2.5 + row_height * n_lists)
    from matplotlib.patches import Patch

    width = figure.get_figwidth()
    grid = figure.add_gridspec(2, 2, width_ratios=[5.5, 1], height_ratios=[2, row_height * n_lists])
    bars = figure.add_subplot(grid[0, 0])
    dots = figure.add_subplot(grid[1, 0], sharex=bars)
    totals = figure.add_subplot(grid[1, 1], sharey=dots)
    names = [style.label(name, style.characters(0.25 * width)) for name in table.lists]
    longest = max(len(line) for name in names for line in name.split("\n"))
    column = 0.8 * (72 * (width - 0.3) - 0.57 * style.SIZE * longest) / len(shown)
    _combinations(bars, counts[shown], uppers[shown], marks[shown].sum(axis=1) > 1, least, column)
    _dots(dots, marks[shown], names, column)
    _totals(totals, counts @ marks, uppers @ marks, least)
    kinds = [(Patch(color=style.SEEN), "On one list only"), (Patch(color=style.BLUE), "On several lists")]
    if table.upper is not None:
        kinds.append((Patch(**_SUPPRESSED), "Suppressed: up to"))
    style.legend(figure, kinds, width)
    remarks, rest = [], uppers[order[len(shown) :]]
    if len(rest):
        held = f"each with fewer than {least:,}" if rest.max() < least else f"each with {rest.max():,} or fewer"
        if not least and not rest.any():
            held = "all empty"
        remarks.append(f"Not drawn: {plural(len(rest), 'more combination')}, {held}")
    if table.gaps.not_operating:
        remarks.append(f"Lists that do not operate everywhere: {joined(table.gaps.not_operating)}")
    lines = [style.label(words, style.characters(0.6 * width), 3) for words in remarks]
    dots.set_xlabel("\n".join(lines), **style.SMALL)
    return figure


def _combinations(
    ax: "Axes", counts: np.ndarray, uppers: np.ndarray, several: np.ndarray, least: int, column: float
) -> None:
    heights, tops = np.where(counts < least, 0, counts), np.where(counts < least, 0, uppers)
    ax.bar(range(len(counts)), heights, 0.72, color=np.where(several, style.BLUE, style.SEEN))
    inexact = np.flatnonzero(tops > heights)
    ax.bar(inexact, (tops - heights)[inexact], 0.72, bottom=heights[inexact], **_SUPPRESSED)
    texts = [count_text(count, least, upper) for count, upper in zip(counts.tolist(), uppers.tolist(), strict=True)]
    upright = max(map(len, texts)) * 0.59 * style.SMALL["fontsize"] > column
    for at, (top, text) in enumerate(zip(tops, texts, strict=True)):
        place: dict[str, Any] = {"xytext": (0, 2), "textcoords": "offset points", "ha": "center", "va": "bottom"}
        ax.annotate(text, (at, top), rotation=90 if upright else 0, **place, **style.SMALL_INK)
    style.prepare(ax, None, y="People")
    ax.set(xlim=(-0.6, len(counts) - 0.4), ylim=(0, max(tops.max(), 1) * (1.25 if upright else 1.1)))
    ax.set(xticks=[], yticks=[])


def _dots(ax: "Axes", marks: np.ndarray, names: list[str], column: float) -> None:
    style.prepare(ax, None)
    ax.spines["bottom"].set_visible(False)
    for row in range(0, len(names), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="#f4f5f7", linewidth=0)
    size = min(0.62 * column, 8)
    ax.plot(*np.nonzero(marks == 0), "o", color="#d9dde2", markersize=size, markeredgewidth=0)
    first, last = marks.argmax(axis=1), len(names) - 1 - marks[:, ::-1].argmax(axis=1)
    ax.vlines(range(len(marks)), first, last, color=style.INK, linewidth=1.3)
    ax.plot(*np.nonzero(marks), "o", color=style.INK, markersize=size, markeredgewidth=0)
    ax.set_yticks(range(len(names)), names, **style.TEXT)
    ax.set_ylim(len(names) - 0.5, -0.5)


def _totals(ax: "Axes", totals: np.ndarray, uppers: np.ndarray, least: int) -> None:
    lengths = np.where(totals < least, 0, totals)
    ax.barh(range(len(totals)), lengths, 0.7, color=style.RULE)
    for row, total in enumerate(totals.tolist()):
        place: dict[str, Any] = {"xytext": (3, 0), "textcoords": "offset points", "va": "center"}
        ax.annotate(count_text(total, least, int(uppers[row])), (0, row), **place, **style.SMALL_INK)
    ax.set_xlim(0, max(lengths.max(), 1))
    ax.set_axis_off()
    ax.annotate("On list", (0, 1), xycoords="axes fraction", va="bottom", **style.SMALL)
