"""A column of counts for each pattern, under headers such as 111 and 110. A row is a stratum."""

import re
from collections.abc import Iterator

from mse.reading.files.cell_text import is_number
from mse.reading.layouts.filling import filled_down
from mse.reading.layouts.layout import Grid, Layout, Proposal, stacked, stating, with_row_labels
from mse.reading.layouts.roles import Roles
from mse.reading.layouts.shapes import strings
from mse.reading.layouts.trimming import trim
from mse.reading.layouts.vocabulary import is_total
from mse.table.core import Table
from mse.table.groups import free_name

_HEADER = re.compile(r"('|(?:[nfmpxy]|count|freq)[_. ]?)?([01](?: ?[01]){0,15})", re.IGNORECASE)


def _header(grid: Grid) -> tuple[int, dict[int, str]] | None:
    """Return the position of the row of patterns, and the pattern over each of their columns."""
    for at, cells in enumerate(grid.cells[: min(grid.most_titles + 1, len(grid.cells) - 1)]):
        found = {column: _HEADER.fullmatch(cell) for column, cell in enumerate(cells)}
        patterns = {column: one[2].replace(" ", "") for column, one in found.items() if one}
        prefixes = {one[1] for one in found.values() if one}
        if len(patterns) < 3 or len(prefixes) > 1 or len({int(own) for own in patterns.values()}) < len(patterns):
            continue
        # Only a spreadsheet drops leading zeros, and only from bare digits.
        if prefixes != {None} and len(set(map(len, patterns.values()))) > 1:
            continue
        counts = {line[column] for line in grid.cells[at + 1 :] for column in patterns}
        numbers = any(is_number(cell) for column, cell in enumerate(cells) if column not in patterns)
        if not numbers and not grid.names_columns(at - 1, min(patterns)) and not counts <= {"0", "1", ""}:
            return (at, patterns) if any(map(is_number, counts)) else None
    return None


def propose(grid: Grid, roles: Roles) -> Iterator[Proposal]:
    """Propose the layout if a row holds three patterns or more, above counts."""
    if _header(grid):
        yield {}


def read(grid: Grid, roles: Roles) -> Table:
    """Read each count as a row with a pattern string. A column of totals is then checked like a row of them."""
    at, patterns = _header(grid)  # type: ignore[misc]
    names: list[str] = []
    for column, cell in enumerate(grid.cells[at]):
        names.append(free_name(patterns.get(column) or cell or f"column {column + 1}", names))
    columns = dict(zip(names, zip(*grid.cells[at + 1 :], strict=True), strict=True))
    rows = roles.find(trim(grid.rows(columns, range(at + 1, len(grid.cells)))))
    figures = [*patterns.values(), *filter(is_total, rows.names)]
    rows = with_row_labels(filled_down(rows, roles), figures)
    pattern, count = free_name("pattern", rows.names), free_name("count", rows.names)
    rows = stating(stacked(rows, figures, pattern, count), "Layout (inferred): a column of counts for each pattern.")
    return strings.read(rows, roles.changed(pattern=pattern, count=count))


LAYOUT = Layout("pattern-columns", propose, read, takes="grid")
