"""What the cells of a list's column mean: on the list, or not."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.errors import MSEError
from mse.reading.files import Column
from mse.reading.files.cell_text import text
from mse.reading.layouts.roles import Roles
from mse.wording import listing, option

PRESENT = frozenset(["1", "true", "t", "yes", "y", "ja", "j", "in", "obs", "waar", "wahr", "oui", "vrai", "si", "sí"])
ABSENT = frozenset(["0", "false", "f", "no", "n", "nee", "out", "un", "onwaar", "falsch", "nein", "non", "faux"])
TICKS = frozenset("x×✓✔√☑*+")
_ERRORS = frozenset(["#n/a", "#ref!", "#value!", "#div/0!", "#name?", "#num!", "#null!", "#error"])
UNKNOWN = _ERRORS | {"", "na", "n/a", "nan", "null", "none", "?", ".", "-", "–", "unknown", "missing"}

_DENIAL = re.compile(r"(?:no|non|off|out|absent|missed)\b|un(?:seen|obs|reg|list)|.*\b(?:not|never|niet|geen|nicht)\b")


def mark(cell: Any) -> str:
    """Reduce a mark to the form in which marks are compared.

    >>> mark("Yes"), mark("1,0"), mark("0.00e+00"), mark(True)
    ('yes', '1', '0', 'true')
    """
    return re.sub(r"^(\d)(?:[.,]0+)?(?:e[+-]?0+)?$", r"\1", text(cell).casefold())


def spellings(column: Column, roles: Roles) -> list[str]:
    """Return the mark of each distinct value: its label if labels are marks, and else the value itself."""
    values = [mark(cell) for cell in column.texts]
    if column.labels is column.texts:
        return values
    labels, present = [mark(label) for label in column.labels], set(map(mark, roles.present))
    if present & set(labels) or (not present & set(values) and set(labels) <= PRESENT | ABSENT | {""}):
        return labels
    return values


def read_patterns(columns: Sequence[Column], roles: Roles, gaps: dict[str, Any]) -> NDArray[Any]:
    """Return each row's pattern as a binary number, with the first list as its highest bit."""
    marks = [spellings(column, roles) for column in columns]
    numbers = np.zeros(len(columns[0].codes), dtype=np.min_scalar_type(-(2 ** len(columns))))
    for column, present in zip(columns, _meanings(columns, marks, roles, gaps), strict=True):
        numbers <<= 1
        numbers |= column.each(present)
    return numbers


def named_marks(marks: Sequence[Any]) -> set[str]:
    """Return the marks that an option names; ``blank`` is the empty cell."""
    return {"" if mark(cell) == "blank" else mark(cell) for cell in marks}


def _meanings(
    columns: Sequence[Column], marks: list[list[str]], roles: Roles, gaps: dict[str, Any]
) -> list[list[bool]]:
    present, absent = named_marks(roles.present), named_marks(roles.absent)
    if both := present & absent:
        raise MSEError(f"The mark {min(both)!r} is named as both present and absent. Name it once.")
    holders = [set(cells) for cells in marks if present & set(cells)]
    if present and not holders:
        found = listing(map(repr, sorted({cell for cells in marks for cell in cells})))
        raise MSEError(f"No list has the mark {min(present)!r}; theirs are {found}. Correct {option('present')}.")
    # The one mark that stands against the named one means absent, even if it is a 1.
    opposite = set().union(*holders) - present
    if len(opposite) == 1 and not absent:
        absent = opposite
    # Where the named mark overturns a usual one, the usual ones cannot be trusted.
    usual = set() if present & ABSENT or absent & PRESENT else PRESENT | TICKS
    present, absent = present | (usual - absent), absent | (ABSENT - present if usual else set())
    if not roles.present and not usual:
        present = {cell for cells in marks for cell in cells if cell in ABSENT}
    meanings = []
    for column, cells in zip(columns, marks, strict=True):
        own = present | _lone_mark(cells, absent, roles)
        _check_known(column, cells, own | absent | {""})
        if "" in cells and "" not in own | absent:
            # Blank means absent only in a file that has no other way to say so.
            peers = [other for other in marks if other is cells or own & set(cells) & set(other) or not any(cells)]
            if any(absent & set(other) for other in peers):
                gaps[column.name] = column.each([not cell for cell in cells])
        meanings.append([cell in own for cell in cells])
        _check_labels(column, meanings[-1], roles)
    return meanings


def _lone_mark(cells: list[str], absent: set[str], roles: Roles) -> set[str]:
    """Return the one mark that stands against blanks, or against a mark that the user named as absent."""
    others = set(cells) - {""} - named_marks(roles.absent)
    lone = len(others) == 1 and others != set(cells) and not others & (absent | UNKNOWN) and not roles.present
    return others if lone else set()


def _check_known(column: Column, cells: list[str], known: set[str]) -> None:
    strange = [cell not in known for cell in cells]
    if any(strange):
        values = listing((repr(label) for label, odd in zip(column.labels, strange, strict=True) if odd), 4)
        raise MSEError(
            f"{column.place(column.each(strange))}: cannot tell whether {values} means on the list. Correct it, or "
            f"name the marks with {option('present')} and {option('absent')}."
        )


def _check_labels(column: Column, present: list[bool], roles: Roles) -> None:
    for value, label, on in zip(column.texts, column.labels, present, strict=True):
        if on and not roles.present and label != value and _DENIAL.match(label.casefold()):
            raise MSEError(
                f"{column.place(column.each(present))}: the code {value} usually means on the list, but its label is "
                f"{label!r}. Name the code or label that means on the list with {option('present')}."
            )
