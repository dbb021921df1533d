"""Leave out the rows that are no data: blank ones, repeated headers, footnotes and totals. Each is reported."""

import re

import numpy as np

from mse.errors import MSEError
from mse.reading.files.cell_text import is_number, is_total, may_be_total, text
from mse.reading.files.fingerprints import BLANK
from mse.reading.files.rows import Rows

_MOST_FOOTNOTES = 20
_SOURCE = r"(?:sources?|notes?|bron|quelle)"
_FOOTNOTE = re.compile(
    rf"[#*(].* .*|(?:{_SOURCE}|total|totaal)\b[: ].+|\(\d+ rows?.*|©.*|([`~=_*-])\1{{2,}}", re.IGNORECASE
)


def trim(rows: Rows) -> Rows:
    """Return the rows of data."""
    for step in (_blank_rows, _repeated_headers, _footnotes, _totals):
        if len(rows) and rows.names:
            rows = step(rows)
    if not len(rows) or not rows.names:
        raise MSEError(f"{rows.name} has no rows of data, so nobody was seen. Check that it is the right table.")
    return rows


def _blank_rows(rows: Rows) -> Rows:
    blank = np.ones(len(rows), dtype=bool)
    for name in sorted(rows.names, key=rows.varied):
        if rows.varied(name):
            blank &= rows.fingerprints(name) == BLANK
        else:
            column = rows.column(name)
            blank &= column.each([not cell for cell in column.texts]) if "" in column.texts else False
        if not blank.any():
            return rows
    # Blank rows around a file's data are layout. Among the data, or in a frame, they could have been people.
    start, stop = int(blank.argmin()), len(rows) - int(blank[::-1].argmin())
    among = np.flatnonzero(blank[start:stop]) + start if rows.unit == "row" else np.flatnonzero(blank)
    if not len(among):
        return rows.take(slice(start, stop))
    return rows.take(~blank, f"{rows.place(among)}: blank, and left out.")


def _repeated_headers(rows: Rows) -> Rows:
    """Drop the headers of files that were joined end to end."""
    plain = [name for name in rows.names if not rows.varied(name)]
    if not plain or any(name not in rows.column(name).texts for name in plain):
        return rows
    # Lists may be marked with their own names, and then such a row is a person who is on all of them.
    if all(set(rows.column(name).texts) <= {name, ""} for name in plain):
        return rows
    repeated = np.ones(len(rows), dtype=bool)
    for column in map(rows.column, plain):
        repeated &= column.each([cell == column.name for cell in column.texts])
    if not repeated.any() or (rows.unit != "row" and any(map(is_number, plain))) or all(map(is_number, plain)):
        return rows
    return rows.take(~repeated, f"{rows.place(np.flatnonzero(repeated))}: the column names again, and left out.")


def _footnotes(rows: Rows) -> Rows:
    stop = len(rows)
    while stop > max(1, len(rows) - _MOST_FOOTNOTES) and _is_footnote(rows, stop - 1):
        stop -= 1
    if stop == len(rows):
        return rows
    first = ", ".join(filter(None, _cells(rows, stop)))[:60]
    return rows.take(slice(stop), f"{rows.place(range(stop, len(rows)))}: text below the table ({first!r}), left out.")


def _is_footnote(rows: Rows, at: int) -> bool:
    first, *others = _cells(rows, at)
    if not others:
        return _FOOTNOTE.fullmatch(first) is not None
    # A separator in a line of prose spills it into further cells.
    if _FOOTNOTE.fullmatch(first) and not any(len(cell) == 1 or is_number(cell) for cell in others) and not others[-1]:
        return True
    if re.fullmatch(f"{_SOURCE}:", first, re.IGNORECASE):
        return True
    if any(others) or not re.search(r"[^\W\d_]{3}", first) or _recurs(rows, 0, at):
        return False
    # Where the column holds names, a last row with nothing beside its name is a person.
    spaces = np.median([cell.count(" ") for cell in rows.sample_column(rows.names[0]).texts])
    return bool(first.count(" ") > (spaces + 3 if spaces >= 1 else 0))


def _totals(rows: Rows) -> Rows:
    for at, rest in ((len(rows) - 1, slice(-1)), (0, slice(1, None))):
        cells = _cells(rows, at)
        filled = [position for position, cell in enumerate(cells) if cell]
        if len(rows) < 2 or not filled or not _labels_totals(cells) or _recurs(rows, filled[0], at):
            continue
        if all(is_number(cells[position]) or cells[position] in ("-", "100%", cells[filled[0]]) for position in filled):
            data = rows.take(rest)
            doubt = _doubt(data, cells)
            if is_total(cells[filled[0]]) or not doubt:
                return data.take(slice(None), f"{rows.place([at])}: a row of totals, left out.{doubt}")
    return rows


def _labels_totals(cells: list[str]) -> bool:
    """A doubtful label counts only if no cell beside it could be a mark."""
    label, *figures = filter(None, cells)
    return is_total(label) or (may_be_total(label) and bool(figures) and not {"0", "1"} & set(figures))


def _doubt(data: Rows, totals: list[str]) -> str:
    """Say so if the last figure in a row of totals is no sum of the rows, for then rows may have been lost."""
    stated = [(name, cell) for name, cell in zip(data.names, totals, strict=True) if _whole(cell) is not None]
    for name, cell in stated[-1:]:
        column = data.sample_column(name)
        numbers = [_whole(cell) if cell else 0 for cell in column.texts]
        if None not in numbers and not data.varied(name):
            total = sum(int(size) * (number or 0) for size, number in zip(column.sizes, numbers, strict=True))
            if _whole(cell) not in (total, len(data)) and max(filter(None, numbers), default=0) > 1:
                return f" It gives {cell} for {name!r}, but the rows add up to {total:,}: check that none is lost."
    return ""


def _whole(cell: str) -> int | None:
    return int(re.sub(r"\D", "", cell)) if re.fullmatch(r"\d{1,18}|\d{1,3}(?:[., ']\d{3}){1,5}", cell) else None


def _cells(rows: Rows, at: int) -> list[str]:
    return [text(rows.edge_cells(name, [at]).iloc[0]) for name in rows.names]


def _recurs(rows: Rows, position: int, at: int) -> bool:
    """Tell whether another row has the same cell in this column."""
    if rows.varied(name := rows.names[position]):
        prints = rows.fingerprints(name)
        return bool(np.count_nonzero(prints == prints[at]) > 1)
    column = rows.column(name)
    cell = column.texts[column.codes[at]]
    return sum(size for size, other in zip(column.sizes, column.texts, strict=True) if other == cell) > 1
