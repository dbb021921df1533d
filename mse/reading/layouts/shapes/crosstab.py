"""A cross-tabulation: lists down the side and across the top, perhaps nested, with or without margins."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress, product

from mse.notes import Kind, Note
from mse.reading.files.cell_text import is_number
from mse.reading.layouts.counts import interval
from mse.reading.layouts.dimensions import TOTAL, Dimension, name_dimensions, unfold
from mse.reading.layouts.layout import Grid, Layout, Proposal, stating
from mse.reading.layouts.marks import mark
from mse.reading.layouts.roles import Roles
from mse.reading.layouts.shapes import wide
from mse.reading.layouts.vocabulary import is_pivot_caption, may_be_count_name, may_be_total
from mse.table.core import MOST_LISTS, Table
from mse.table.groups import free_name

_MOST_LEVELS = 8


@dataclass(frozen=True)
class _Crosstab:
    """The dimensions down the side and across the top, and the grid's rows and first column that hold counts."""

    down: list[Dimension]
    across: list[Dimension]
    rows: list[int]
    start: int
    stop: int


def propose(grid: Grid, roles: Roles) -> Iterator[Proposal]:
    """Propose the layout if some corner of the grid divides it into headings, labels and counts."""
    if _find(grid, roles):
        yield {}


def read(grid: Grid, roles: Roles) -> Table:
    """Read each count as a row of its own. The margins are then totals like any others."""
    found: _Crosstab = _find(grid, roles)  # type: ignore[assignment]
    lists = name_dimensions([*found.down, *found.across], roles)
    width = len(grid.cells[0]) - found.start
    columns = {one.name: [cell for cell in one.cells for _ in range(width)] for one in found.down}
    columns |= {one.name: one.cells * len(found.rows) for one in found.across}
    counts = [cell for at in found.rows for cell in grid.cells[at][found.start :]]
    for at, marks in enumerate(zip(*(columns[name] for name in lists), strict=True)):
        # The unseen, and the margins that include them, may be written as any symbol.
        if "1" not in marks and not _is_figure(counts[at]):
            counts[at] = ""
    count = free_name("count", columns)
    rows = grid.rows({**columns, count: counts}, [at for at in found.rows for _ in range(width)])
    headings = [" / ".join(labels) for labels in zip(*(one.labels for one in found.across), strict=True)]
    rows = replace(rows, stacked={count: headings})
    if found.stop < len(grid.cells):
        place = grid.rows({}, range(found.stop, len(grid.cells))).place(slice(None))
        rows = rows.take(slice(None), Note(Kind.READING, "{place}: text below the table, left out.", place=place))
    down, across = (", ".join(one.name for one in side) for side in (found.down, found.across))
    template = "Layout (inferred): a cross-tabulation, with {down} down the side and {across} across the top."
    rows = stating(rows, template, down=down or "nothing", across=across)
    return wide.read(rows, roles.changed(count=count, present=None, absent=None).inferring({"lists": lists}))


def _find(grid: Grid, roles: Roles) -> _Crosstab | None:
    width = len(grid.cells[0])
    for last, start in product(
        range(min(len(grid.cells) - 1, grid.most_titles + _MOST_LEVELS)), range(1, min(width - 1, MOST_LISTS))
    ):
        across = _across(grid, last, start, roles)
        found = across and _with_side(grid, last, start, across, roles)
        if found:
            return found
    return None


def _across(grid: Grid, last: int, start: int, roles: Roles) -> list[Dimension] | None:
    """Return the dimensions in the headings that end in the row ``last``: as many as tell the columns apart."""
    levels: list[list[str]] = []
    names: list[str] = []
    if not grid.cells[last][start]:
        return None
    for at in range(last, -1, -1):
        cells = grid.cells[at][start:]
        if levels and len(_captions(cells)) == 1:
            names[0] = names[0] or _captions(cells)[0]
            continue
        levels.insert(0, cells)
        names.insert(0, "")
        labels = _completed(levels)
        if _are_distinct(labels):
            break
    else:
        return None
    if at > grid.most_titles:
        return None
    above = _captions(grid.cells[at - 1][start:]) if at else []
    if at and above and above[0] == grid.cells[at - 1][0]:
        # That is a title, merged over the whole table.
        above = []
    if grid.names_columns(at - 1, start) and len(above) > 1:
        return None
    if len(above) == names.count(""):
        names = [name or above.pop(0) for name in names]
    dimensions = [Dimension.of(own, name, roles) for own, name in zip(labels, names, strict=True)]
    if any(len(set(one.labels)) == len(one.labels) and not one.marks for one in dimensions[:-1]):
        return None
    return dimensions if any(one.marks for one in dimensions) else None


def _with_side(grid: Grid, last: int, start: int, across: list[Dimension], roles: Roles) -> _Crosstab | None:
    """Complete the cross-tabulation, if the rows below the headings have distinct labels and hold counts."""
    cells, first = grid.cells, last + 1
    names = cells[last][:start]
    if not any(cells[first][start:]) and cells[first][0] and not any(names[:-1]):
        # pandas and R name the side in a row of its own, and each heading just before its labels.
        for one, line in zip(reversed(across), reversed(cells[:first]), strict=False):
            one.name = one.name or line[start - 1]
        names, first = cells[first][:start], first + 1
    elif not any(names) and last:
        names = [name if len(set(cells[last - 1])) > 2 else "" for name in cells[last - 1][:start]]
    corner = re.split(r" ?\\ ?| / | x | by | vs\.? ", names[-1])
    if len(corner) == 2 and not across[-1].name:
        names, across[-1].name = [*names[:-1], corner[0]], corner[1]
    stop = len(cells)
    while stop > first and not any(map(_is_figure, cells[stop - 1][start:])):
        stop -= 1
    rows = list(range(first, stop))
    marked = [all(one.labels[at] in one.marks for one in across if one.marks) for at in range(len(across[0].labels))]
    figures = [cell for at in rows for cell in compress(cells[at][start:], marked) if cell]
    if sum(map(_is_figure, figures)) < 0.6 * len(figures) or set(figures) <= {"0", "1"}:
        return None
    side = [[cells[at][column] for at in rows] for column in range(start)]
    # In a file without a header, the first row may start as headings do.
    if any(mark(name) in ("0", "1") or (name and name in labels[1:]) for name, labels in zip(names, side, strict=True)):
        return None
    if any(side[0]) and not any(side[-1]):
        side, names = side[:-1], names[:-1]
    leaves = unfold(side[0], [_size(cells[at][start:]) for at in rows]) if start == 1 else None
    if leaves:
        rows = [rows[at] for at, _ in leaves]
        side = [list(labels) for labels in zip(*(path for _, path in leaves), strict=True)]
        names = [""] * len(side)
    down = _down(_completed(side), names, roles)
    on_side = [one.cells for one in down if one.marks]
    # Without a row for the people who are on no list of the side, the headings are groups.
    if len(on_side) > 1 and ("0",) * len(on_side) not in zip(*on_side, strict=True):
        return None
    if (
        not _are_distinct([one.labels for one in down] or [[""] * len(rows)])
        or len(on_side) + sum(bool(one.marks) for one in across) < 2
    ):
        return None
    return _Crosstab(down, across, rows, start, stop)


def _down(side: list[list[str]], names: Sequence[str], roles: Roles) -> list[Dimension]:
    """Return the dimensions of the side. A column with one label throughout names the next, as SPSS writes it."""
    dimensions, caption = [], ""
    for labels, name in zip(side, names, strict=True):
        captions = _captions(labels)
        if len(captions) == 1 and len(side) > 1:
            caption = captions[0]
        else:
            name = "" if is_pivot_caption(name) or may_be_count_name(name) else name
            dimensions.append(Dimension.of(labels, caption or name, roles))
            caption = ""
    return dimensions


def _completed(levels: Sequence[Sequence[str]]) -> list[list[str]]:
    """Write out nested labels, given from the outermost level in.

    A blank repeats the label before it if an inner label follows, and otherwise belongs to a total.

    >>> _completed([["0", "", "0 Total", "Total"], ["0", "1", "", ""]])
    [['0', '0', '0', 'Total'], ['0', '1', 'Total', 'Total']]
    """
    lines: list[list[str]] = []
    for cells in zip(*levels, strict=True):
        written = max((at for at, cell in enumerate(cells) if cell), default=-1)
        line: list[str] = []
        for at, cell in enumerate(cells):
            before = lines[-1][at] if lines and lines[-1][:at] == line else ""
            subtotal = (
                at == written < len(cells) - 1
                and before
                and before in (cell.partition(" ")[2], cell.rpartition(" ")[0], cell.partition(" ")[0])
            )
            line.append(TOTAL if at > written else before if subtotal else cell or before or TOTAL)
        lines.append(line)
    return [list(level) for level in zip(*lines, strict=True)]


def _captions(cells: Sequence[str]) -> list[str]:
    return [cell for cell in dict.fromkeys(cells) if cell and not may_be_total(cell) and not is_pivot_caption(cell)]


def _are_distinct(levels: Sequence[Sequence[str]]) -> bool:
    return len(set(zip(*levels, strict=True))) == len(levels[0])


def _is_figure(cell: str) -> bool:
    return is_number(cell) or interval(cell) is not None


def _size(cells: Sequence[str]) -> int | None:
    return sum(int(re.sub(r"\D", "", cell)[:18]) for cell in cells if is_number(cell)) if any(cells) else None


LAYOUT = Layout("crosstab", propose, read, takes="grid")
