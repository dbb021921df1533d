"""Find the row of column names among titles, blank rows and data."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mse.errors import MSEError
from mse.notes import Kind, Note, Private
from mse.reading.files.cell_text import id_rank, is_number, text
from mse.reading.files.file_settings import Settings
from mse.reading.files.rows import check_names
from mse.wording import option, plural

DEPTH = 200
MOST_COLUMNS = 16_384
_LAST_HEADER = 60

Grid = Sequence[Sequence[str]]


@dataclass(frozen=True)
class Header:
    """The columns' names, the number of rows before the data, and what was inferred on the way."""

    names: list[str]
    unnamed: list[str]
    skip: int
    inferred: tuple[Note, ...]
    heading: dict[str, list[str]]


def find_header(origin: Note, records: Sequence[Sequence[Any]], settings: Settings) -> Header:
    """Find the header in the first rows of a file."""
    width = max(map(len, records), default=0)
    if width > MOST_COLUMNS:
        raise MSEError(f"{origin} has {width:,} columns, and the limit is {MOST_COLUMNS:,}. Keep those that you need.")
    grid = [[*map(text, row), *[""] * (width - len(row))] for row in records[: DEPTH + (settings.header_row or 0)]]
    filled = [at for at, row in enumerate(grid) if any(row)]
    if not filled:
        raise MSEError(f"{origin} is empty. Give a file with a row of column names and rows of data.")
    inferred: list[Note] = []
    if settings.header_row is None:
        _join_split_header(grid, filled)
        at, named = _search(origin, grid, filled, {name.casefold() for name in settings.expected})
        if at > filled[0]:
            start = f"the table starts in row {at + 1}, below {plural(filled.index(at), 'title row')}"
            title = Private(repr(" ".join(filter(None, grid[filled[0]]))[:60]))
            inferred.append(Note(Kind.ROLES, "{file}: {start} ({title}).", file=origin, start=start, title=title))
        if not named:
            template = "{file}: no row of column names was found, so row {row} is data."
            inferred.append(Note(Kind.ROLES, template, file=origin, row=at + 1))
    else:
        at, named = max(settings.header_row - 1, 0), settings.header_row > 0
        if named and at not in filled:
            raise MSEError(f"{origin}: row {at + 1} is blank or past the end. {_name_the_row()}")
    cells = grid[at] if named else [""] * width
    names = [cell or f"column {number}" for number, cell in enumerate(cells, start=1)]
    check_names(f"{origin}, row {at + 1}", names, f" If the names are in another row, give {option('header_row')}.")
    unnamed = [name for name, cell in zip(names, cells, strict=True) if not cell]
    above = records[at if settings.header_row else 0 : at + named]
    heading = {name: [text(row[k]) if k < len(row) else "" for row in above] for k, name in enumerate(names)}
    return Header(names, unnamed, at + named, tuple(inferred), heading)


def _name_the_row() -> str:
    return f"Name the row of column names with {option('header_row')}, or give 0 there if there is none."


def _join_split_header(grid: list[list[str]], filled: list[int]) -> None:
    """Bring down the names that stand a row higher than the others, as merged cells do once saved as text."""
    for at in filled[:_LAST_HEADER]:
        below = _below(grid, at)
        if _spans(grid[at], below):
            return
        if at - 1 in filled and sum(map(bool, grid[at])) > 1 and not _is_data(grid[at], below):
            joined = [cell or above for cell, above in zip(grid[at], grid[at - 1], strict=True)]
            if _spans(joined, below):
                grid[at] = joined
                return


def _search(origin: str, grid: Grid, filled: list[int], expected: set[str]) -> tuple[int, bool]:
    """Return the position of the table's first row, and whether that row holds names."""
    spanning = [at for at in filled[:_LAST_HEADER] if _spans(grid[at], _below(grid, at))] or filled[:1]
    first = spanning[0]
    for at in spanning:
        announces = any(cell.casefold() in expected or id_rank(cell) >= 2 for cell in grid[at] if cell)
        if announces and not _is_data(grid[at], _below(grid, at)):
            return at, True
    for at in spanning[1:]:
        # A title can be as wide as the table. A row that is set off from it, or heads numbers, is the real header.
        above = [grid[row] for row in filled if row < at]
        if len(above) > 8 or _is_data(above[-1], _below(grid, at - 1)):
            break
        if _heads_numbers(grid[at], _below(grid, at)):
            first = at
    row, below = grid[first], _below(grid, first)
    if sum(map(any, zip(row, *below, strict=True))) == 1:
        return first, _heads_ids(origin, first, "".join(row), ["".join(other) for other in below])
    if not _is_data(row, below) or (expected and expected <= {cell.casefold() for cell in row}):
        return first, True
    # Remarks beside the table, under no name, make a row of data wider than the header.
    earlier = [at for at in filled if at < first and sum(map(bool, grid[at])) > 1]
    headers = [at for at in earlier if not _is_data(grid[at], _below(grid, at))]
    if headers:
        return max(headers, key=lambda at: sum(map(bool, grid[at]))), True
    return (earlier or [first])[0], False


def _below(grid: Grid, at: int) -> Grid:
    return [row for row in grid[at + 1 :] if any(row)]


def _spans(row: Sequence[str], below: Grid) -> bool:
    """Tell whether a row has a cell over every column in use, bar a first one that numbers the rows."""
    sizes = [sum(map(bool, cells)) for cells in zip(*below, strict=True)]
    used = [at for at, size in enumerate(sizes) if size > len(below) / 10 and size >= min(2, len(below))]
    return all(row[at] for at in used[1:]) and sum(map(bool, row)) >= min(2, len(used))


def _is_data(row: Sequence[str], below: Grid) -> bool:
    """Tell whether most of a row's cells come back in their own columns, or are numbers among varied numbers."""
    if not any(map(is_number, row)):
        # Files that were joined end to end repeat their header.
        below = [other for other in below if other != row]
    if not below:
        return False
    columns = [(cell, set(rest)) for cell, rest in zip(row, zip(*below, strict=True), strict=True) if cell]
    if all(is_number(cell) for cell, _ in columns) and any(sum(map(is_number, rest)) > 2 for _, rest in columns):
        return True
    # A list may be called 1 or X, or be marked with its own name; a cell that heads numbers is never data.
    if any(not re.search(r"\d", cell) and all(map(is_number, rest)) for cell, rest in columns):
        return False
    return 2 * sum(cell in rest for cell, rest in columns) >= len(columns)


def _heads_numbers(row: Sequence[str], below: Grid) -> bool:
    if not below or any(is_number(cell) for cell in row):
        return False
    columns = [(cell, rest) for cell, rest in zip(row, zip(*below, strict=True), strict=True) if cell]
    numeric = [cell for cell, rest in columns if sum(map(is_number, rest)) > 0.7 * len(rest)]
    # A row of units, such as "-, -, persons", also heads numbers, but its cells repeat.
    named = any(not re.search(r"\d", cell) for cell in numeric) and len(set(numeric)) == len(numeric)
    return named and not any(cell in rest for cell, rest in columns)


def _heads_ids(origin: str, at: int, first: str, rest: list[str]) -> bool:
    """Tell whether the first cell of a single column is its name. A wrong answer would lose or invent a person."""
    shapes = Counter(re.sub(r"\d+", "0", cell) for cell in rest)
    if id_rank(first) and not re.search(r"\d", first):
        return True
    if not re.search(r"\d", first):
        if rest and sum(size for shape, size in shapes.items() if "0" in shape) >= 0.9 * len(rest):
            return True
    elif first == "0" and len(rest) > 2 and min(map(len, rest)) > 2:
        # pandas heads a column without a name so.
        pass
    elif not rest or re.sub(r"\d+", "0", first) in shapes or {len(cell) for cell in rest} == {len(first)}:
        return False
    raise MSEError(
        f"{origin}, row {at + 1}: {first!r} could be an id or the name of the only column. {_name_the_row()}"
    )
