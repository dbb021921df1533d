"""Leave out the rows that are no data: blank ones, further headers, footnotes and totals. Each is reported."""

import re

import numpy as np

from mse.errors import MSEError
from mse.notes import Kind, Note, Private
from mse.reading.files.cell_text import is_number, text
from mse.reading.files.fingerprints import BLANK
from mse.reading.files.rows import Rows
from mse.reading.layouts.layout import without
from mse.reading.layouts.marks import NO, YES, mark
from mse.reading.layouts.tallies import without_summaries, without_tallies_of_marks
from mse.reading.layouts.vocabulary import UNKNOWN, is_date, is_restatement, is_total, is_year, may_be_total

_MOST_FOOTNOTES = 20
_MARKS = YES | NO
_WORD = re.compile(r"[^\W\d_]{3}")
_SOURCE = r"(?:sources?|notes?|bron|quelle)"
_FOOTNOTE = re.compile(
    rf"[#*(].* .*|(?:{_SOURCE}|total|totaal)\b[: ].+|\(\d+ rows?.*|©.*|([`~=_*-])\1{{2,}}", re.IGNORECASE
)


def trim(rows: Rows) -> Rows:
    """Return the rows of data."""
    steps = _blank_rows, _repeated_headers, _descriptions, _footnotes, _totals, without_summaries
    for step in (*steps, without_tallies_of_marks):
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
    return rows.take(~blank, Note(Kind.READING, "{place}: blank, and left out.", place=rows.place(among)))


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
    return without(rows, repeated, "the column names again, and left out.")


def _descriptions(rows: Rows) -> Rows:
    """Drop the one or two rows of question texts or units that stand below the names."""
    for size in (2, 1):
        top = [_cells(rows, at) for at in range(size)] if len(rows) > size + 2 else []
        if not top or not all(_describes(cell) for cells in top for cell in cells if cell):
            continue
        rest = rows.take(slice(size, size + 200))
        described = {name: cells for name, *cells in zip(rows.names, *top, strict=True) if all(cells)}
        below = {name: set(rest.column(name).texts) - {""} for name in described if not rows.varied(name)}
        coded = [own for own in below.values() if own and all(is_number(cell) or mark(cell) in _MARKS for cell in own)]
        if len(coded) > 1 and not any(own.intersection(described[name]) for name, own in below.items()):
            return without(rows, slice(size), "descriptions of the columns, left out.")
    return rows


def _describes(cell: str) -> bool:
    worded = _WORD.search(cell) and mark(cell) not in _MARKS | UNKNOWN and not may_be_total(cell)
    return bool(worded or re.fullmatch(r"-|[(\[].*[)\]]|[01] ?/ ?[01]", cell))


def _footnotes(rows: Rows) -> Rows:
    stop = len(rows)
    while stop > max(1, len(rows) - _MOST_FOOTNOTES) and _is_footnote(rows, stop - 1):
        stop -= 1
    if stop == len(rows):
        return rows
    first = Private(repr(", ".join(filter(None, _cells(rows, stop)))[:60]))
    return without(rows, slice(stop, None), "text below the table ({first}), left out.", first=first)


def _is_footnote(rows: Rows, at: int) -> bool:
    first, *others = _cells(rows, at)
    if not others:
        return _FOOTNOTE.fullmatch(first) is not None
    # A separator in a line of prose spills it into further cells.
    if _FOOTNOTE.fullmatch(first) and not any(len(cell) == 1 or is_number(cell) for cell in others) and not others[-1]:
        return True
    if re.fullmatch(f"{_SOURCE}:", first, re.IGNORECASE) or _is_remark(rows, at):
        return True
    if any(others) or not _WORD.search(first) or _recurs(rows, 0, at):
        return False
    # Where the column holds names, a last row with nothing beside its name is a person.
    spaces = np.median([cell.count(" ") for cell in rows.sample_column(rows.names[0]).texts])
    return bool(first.count(" ") > (spaces + 3 if spaces >= 1 else 0))


def _is_remark(rows: Rows, at: int) -> bool:
    """Tell whether a row holds only new words, and starts with a colon or is narrow and set off from the table."""
    cells = _cells(rows, at)
    if not _WORD.search(cells[0]) or may_be_total(cells[0]):
        return False
    if any(mark(cell) in _MARKS or (is_number(cell) and not is_year(cell) and not is_date(cell)) for cell in cells):
        return False
    apart = rows.unit == "row" and (np.diff(rows.frame.index[max(at - _MOST_FOOTNOTES, 0) : at + 1]) > 1).any()
    narrow = any(cells[1:]) and not cells[-1]
    new = not any(cell and _recurs(rows, position, at) for position, cell in enumerate(cells))
    return new and (cells[0].endswith(":") or bool(apart and narrow))


def _totals(rows: Rows) -> Rows:
    for at, rest in ((len(rows) - 1, slice(-1)), (0, slice(1, None))):
        cells = _cells(rows, at)
        filled = [position for position, cell in enumerate(cells) if cell]
        if len(rows) < 2 or not filled or not _labels_totals(cells) or _recurs(rows, filled[0], at):
            continue
        # Beside rows such as "of which women", the total may be the only row that holds everybody.
        if any(map(is_restatement, rows.sample_column(rows.names[filled[0]]).labels)):
            continue
        if all(is_number(cells[position]) or cells[position] in ("-", "100%", cells[filled[0]]) for position in filled):
            doubt = _doubt(rows.take(rest), cells)
            if is_total(cells[filled[0]]) or not doubt:
                return without(rows, [at], "a row of totals, left out.{doubt}", doubt=doubt and Private(doubt))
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
            # With subtotals among the rows, these add up to a multiple of the total.
            if (
                total not in [times * (_whole(cell) or 0) for times in range(1, 5)]
                and _whole(cell) != len(data)
                and max(filter(None, numbers), default=0) > 1
            ):
                return f" It gives {cell} for {name!r}, but the rows add up to {total:,}: check that none is lost."
    return ""


def _whole(cell: str) -> int | None:
    return int(re.sub(r"\D", "", cell)) if re.fullmatch(r"\d{1,18}|\d{1,3}(?:[., ']\d{3}){1,5}", cell) else None


def _cells(rows: Rows, at: int) -> list[str]:
    def cell(name: str) -> str:
        if rows.varied(name):
            return text(rows.edge_cells(name, [at]).iloc[0])
        return rows.column(name).texts[rows.column(name).codes[at]]

    return list(map(cell, rows.names))


def _recurs(rows: Rows, position: int, at: int) -> bool:
    """Tell whether another row has the same cell in this column."""
    name = rows.names[position]
    if rows.varied(name):
        prints = rows.fingerprints(name)
        return bool(np.count_nonzero(prints == prints[at]) > 1)
    column = rows.column(name)
    cell = column.texts[column.codes[at]]
    return sum(size for size, other in zip(column.sizes, column.texts, strict=True) if other == cell) > 1
