"""The gaps of an incomplete table, on each list and in each place."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from mse.arrays import add_up
from mse.errors import MSEError
from mse.plots import style
from mse.plots.canvas import figure_for, thread_safe
from mse.plots.disclosure import threshold
from mse.table.core import Table, check_table
from mse.table.gaps import blank_strata, operating_lists
from mse.table.groups import covariate_names, group_strata
from mse.table.patterns import patterns, possible_patterns
from mse.wording import share

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LEVELS = 60
# A kind of gap: its title, the part and the whole as (lists, strata), and whether those count people.
Gap = tuple[str, np.ndarray, np.ndarray, bool]


@thread_safe
def gaps(
    table: Table, by: str | None = None, *, hide_below: int | None = None, figure: "Figure | None" = None
) -> "Figure":
    """Draw where a covariate is blank, a list does not operate or counts are suppressed: a panel for each.

    Parameters
    ----------
    table : Table
    by : str, optional
        The covariate whose levels are the columns. By default it is the one along which the gaps differ most.
    hide_below : int, optional
        A share of blanks is written as "few" or "most" if it would give away a count below this.
    figure : matplotlib.figure.Figure, optional
        An empty one to draw on.

    Examples
    --------
    >>> import mse
    >>> table = mse.Table(("A", "B"), [[20, 60, 40], [0, 0, 30]], ("age",), (("young",), ("(missing)",)))
    >>> [text.get_text() for text in mse.plots.gaps(table).axes[0].texts]
    ['0%', '33%']
    """
    found, least = list(_gaps(check_table(table))), threshold(hide_below)
    if not found:
        raise MSEError("This table has no gaps to draw: no blank covariate, idle list or suppressed count.")
    named = covariate_names(table, by)
    if named and len(group_strata(table, named)[1]) > _MOST_LEVELS:
        raise MSEError(f"{by!r} has more than {_MOST_LEVELS} levels, too many to draw. Name a coarser covariate.")
    figure = figure_for(figure, len(found) * (1.0 + 0.3 * len(table.lists)))
    for ax, gap in zip(figure.subplots(len(found), squeeze=False).ravel(), found, strict=True):
        _tiles(ax, table, gap, named or _most_telling(table, gap), least, figure.get_figwidth())
    return figure


def _gaps(table: Table) -> Iterator[Gap]:
    marks, operating = patterns(len(table.lists)).astype(np.int64), operating_lists(table)
    people = (table.counts @ marks).T
    for name in table.gaps.blank:
        yield f"People whose {name} is blank", people * blank_strata(table, name), people, True
    if table.gaps.not_operating:
        yield "Strata in which the list does not operate", ~operating.T, np.ones_like(people), False
    if table.upper is not None:
        suppressed, possible = table.upper > table.counts, possible_patterns(operating)
        yield "Counts that are suppressed", (suppressed @ marks).T, (possible @ marks).T, False


def _sums(table: Table, gap: Gap, names: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Return a gap's part and whole for each list and level, and the levels."""
    groups, levels = group_strata(table, names)
    part, whole = (add_up(counts.astype(np.int64), groups) for counts in gap[1:3])
    return part, whole, [str(level[0]) if level else "All" for level in levels]


def _most_telling(table: Table, gap: Gap) -> tuple[str, ...]:
    """Return the never-blank covariate between whose levels the shares differ most, if there is one."""
    spreads: dict[tuple[str, ...], float] = {(): -1.0}
    for name in (name for name in table.covariates if name not in table.gaps.blank):
        part, whole, levels = _sums(table, gap, (name,))
        if len(levels) <= _MOST_LEVELS:
            expected = whole * (part.sum(axis=1) / np.maximum(whole.sum(axis=1), 1))[:, None]
            spreads[name,] = float(np.abs(part - expected).sum())
    return max(spreads, key=lambda names: spreads[names])


def _tiles(ax: "Axes", table: Table, gap: Gap, names: tuple[str, ...], least: int, width: float) -> None:
    from matplotlib.colors import LinearSegmentedColormap

    (part, whole, levels), least = _sums(table, gap, names), least if gap[3] else 0
    hidden, few, most = whole < max(2 * least, 1), part < least, whole - part < least
    shares = np.select([hidden, few, most], [np.nan, 0, 1], part / np.maximum(whole, 1))
    shades = LinearSegmentedColormap.from_list("gaps", ["#f4f5f7", "#f3b183", "#a84300"])
    ax.pcolormesh(np.ma.masked_invalid(shares), cmap=shades, vmin=0, vmax=1, edgecolors="white", linewidth=0.6)
    room = style.characters(0.75 * width) / len(levels)
    if room >= 4.2:
        for (row, column), value in np.ndenumerate(shares):
            words = "few" if few[row, column] else "most" if most[row, column] else share(value)
            text = ax.text(column + 0.5, row + 0.5, "–" if hidden[row, column] else words, ha="center", va="center")
            text.set(**style.SMALL | {"color": "white" if value > 0.7 else style.INK})
    key = "" if room >= 4.2 else "The darker, the larger the share"
    style.prepare(ax, None, x=". ".join(filter(None, [*map(style.label, names), key])))
    ax.set_title(style.label(gap[0], style.characters(0.7 * width)), loc="left", **style.TEXT)
    labels = [style.label(level, max(int(room) - 1, 10), 1) for level in levels]
    step = math.ceil((max(map(len, labels)) + 1) / room)
    ax.set_xticks(np.arange(len(levels))[::step] + 0.5, labels[::step], **style.TEXT)
    lists = [style.label(name, style.characters(0.25 * width), 1) for name in table.lists]
    ax.set_yticks(np.arange(len(lists)) + 0.5, lists, **style.TEXT)
    ax.invert_yaxis()
