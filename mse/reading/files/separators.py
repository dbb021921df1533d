"""The character between the cells of a text file."""

import csv
import re
from collections import Counter

from mse.reading.files.cell_text import is_number

# With equal evidence the earlier wins: a comma is the likeliest to turn up inside cells.
_USUAL = "\t;|,"


def declared(line: str) -> str | None:
    """Return the separator of a first line such as ``sep=;``, which is written for Excel."""
    match = re.fullmatch(r'"?sep=([\t -~])"?[,;\t]*\n?', line, re.IGNORECASE)
    return match[1] if match else None


def detect(lines: list[str]) -> str | None:
    """Return the separator that cuts most lines into equally many cells, or None for a single column.

    >>> detect(["A;B;share", "1;0;2,5", "0;1;7,5"]), detect(["id", "17"])
    (';', None)
    """
    lines = [line for line in lines if line.strip()]
    scores = {separator: _score(lines, separator) for separator in _USUAL}
    best = max(scores, key=lambda separator: scores[separator])
    if scores[best][0] > len(lines):
        return best
    # Names hold spaces too, so only columns of numbers count as evidence.
    cells = [line.split() for line in lines]
    numeric = sum(len(row) > 1 and sum(map(is_number, row)) >= 2 for row in cells)
    if numeric > len(lines) / 2 and not any(is_number(cell) for cell in cells[0][-1:] if len(cells[0]) > 2):
        return " " if len(cells[0]) > 1 else None
    return best if scores[best][0] > 2 else None


def _score(lines: list[str], separator: str) -> tuple[int, int]:
    try:
        widths = Counter(len(row) for row in csv.reader(lines, delimiter=separator, skipinitialspace=True) if row[1:])
    except csv.Error:
        return 0, 0
    width, regular = widths.most_common(1)[0] if widths else (0, 0)
    return widths.total() + regular, width
