"""What the cells of a list's column mean: on the list, or not."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.errors import MSEError
from mse.notes import Note
from mse.reading.files import Column
from mse.reading.files.cell_text import text
from mse.reading.layouts.problems import Problem, remedy
from mse.reading.layouts.roles import Roles
from mse.reading.layouts.vocabulary import (
    ABSENT,
    BLANK_LABELS,
    DECLARED_MISSING,
    NO_VALUE,
    PRESENT,
    TICKS,
    UNKNOWN,
    is_date,
)
from mse.wording import listing, option

# As the mark for present, this says that every date, id or number of visits is one.
ANY = "any"
YES, NO = PRESENT | TICKS, ABSENT | BLANK_LABELS
# A gap may mean absent, unknown, or that the list does not operate.
_OFF, _ON, _GAP, _STRANGE = range(4)
_CODES_FOR_UNKNOWN = frozenset(["8", "9", "77", "88", "97", "98", "99", "999"])

_DENIAL = re.compile(
    r"(?:no|non|off|out|absent|missed|missing)\b|un(?:seen|obs|reg|list|known|caught|captur|detect|record|report|mark)"
    r"|.*\b(?:not|never|niet|geen|nicht|kein|pas|não)\b"
)
_NO_ENTRY = re.compile(r"-\d+|0+(?:[-/.]0+)+.*|(?:1899|1900|9999)-.*|.*[-/.](?:1899|1900|9999)")


@dataclass
class Patterns:
    """Each row's pattern as a binary number, with the first list as its highest bit.

    Attributes
    ----------
    unread : ndarray or None
        The bits of the cells that hold no mark, if there are any.
    gaps : dict
        For each list with blanks among its marks, the rows that have one, and the problem if nothing explains them.
    problem : Problem or None
        What is wrong with the other cells that hold no mark.
    """

    lists: list[str]
    numbers: NDArray[Any]
    unread: NDArray[Any] | None = None
    gaps: dict[str, NDArray[np.bool_]] = field(default_factory=dict)
    problem: Problem | None = None
    notes: list[Note] = field(default_factory=list)


def mark(cell: Any) -> str:
    """Reduce a mark to the form in which marks are compared.

    >>> mark("Yes"), mark("1,0"), mark("0.00e+00"), mark(True)
    ('yes', '1', '0', 'true')
    """
    return re.sub(r"^(\d)(?:[.,]0+)?(?:e[+-]?0+)?$", r"\1", text(cell).casefold())


def named_marks(marks: Sequence[Any]) -> set[str]:
    """Return the marks that an option names; ``blank`` is the empty cell."""
    return {"" if mark(cell) == "blank" else mark(cell) for cell in marks}


def spellings(column: Column, roles: Roles) -> list[str]:
    """Return the mark of each distinct value: its label if labels are marks, and else the value itself."""
    values = [
        DECLARED_MISSING if unknown else mark(cell) for cell, unknown in zip(column.texts, column.unknown, strict=True)
    ]
    if column.labels is column.texts:
        return values
    labels, present = (
        [mark(label) or value for label, value in zip(column.labels, values, strict=True)],
        set(map(mark, roles.present)),
    )
    if present & set(labels) or (
        not present & set(values) and set(labels) <= PRESENT | ABSENT | {"", DECLARED_MISSING}
    ):
        return labels
    return values


def read_marks(columns: Sequence[Column], roles: Roles) -> Patterns:
    """Read a column of marks for each list."""
    marks = [spellings(column, roles) for column in columns]
    meanings = _meanings(marks, roles)
    found = Patterns([column.name for column in columns], _bits(columns, [own == _ON for own in meanings]))
    for column, own in zip(columns, meanings, strict=True):
        _check_labels(column, own == _ON, roles)
        if (own == _GAP).any():
            found.gaps[column.name] = column.each(own == _GAP)
        if (own == _STRANGE).any() and found.problem is None:
            found.problem = _strange(column, own == _STRANGE, marks, meanings, roles)
    blanks = [np.array([not cell for cell in cells]) for cells in marks]
    if roles.count and (found.gaps or found.problem or any(map(np.any, blanks))):
        # Beside a label such as Total, or in a row of nothing else, a blank does not mean absent.
        found.unread, blank = _bits(columns, [own >= _GAP for own in meanings]), _bits(columns, blanks)
        found.unread |= np.where((found.unread != 0) | (blank == 2 ** len(columns) - 1), blank, 0)
    return found


def _bits(columns: Sequence[Column], flags: Sequence[Any]) -> NDArray[Any]:
    numbers = np.zeros(len(columns[0].codes), dtype=np.min_scalar_type(-(2 ** len(columns))))
    for column, own in zip(columns, flags, strict=True):
        numbers <<= 1
        numbers |= column.each(own)
    return numbers


def _meanings(marks: list[list[str]], roles: Roles) -> list[NDArray[Any]]:
    """Return what each distinct value of each column means."""
    entries = ANY in named_marks(roles.present)
    present, absent = _present_and_absent(marks, roles)
    meanings = []
    for cells in marks:
        on, off = present | _lone_mark(cells, absent, roles), set(absent)
        # Blank means absent only in a file that has no other way to say so.
        peers = [other for other in marks if other is cells or on & set(cells) & set(other) or not any(cells)]
        if entries and not set(cells) <= on | off | {""}:
            on |= {cell for cell in cells if cell not in off | UNKNOWN and _is_entry(cell)}
            peers = [cells]
        if not any(absent & set(other) for other in peers):
            off |= NO_VALUE if entries else {""}
        kinds = [
            _ON if cell in on else _OFF if cell in off else _GAP if cell in NO_VALUE | {DECLARED_MISSING} else _STRANGE
            for cell in cells
        ]
        meanings.append(np.array(kinds))
    return meanings


def _present_and_absent(marks: list[list[str]], roles: Roles) -> tuple[set[str], set[str]]:
    present, absent = named_marks(roles.present) - {ANY}, named_marks(roles.absent)
    if present & absent:
        raise MSEError(f"The mark {min(present & absent)!r} is named as both present and absent. Name it once.")
    holders = [set(cells) for cells in marks if present & set(cells)]
    if present and not holders:
        found = listing(map(repr, sorted({cell for cells in marks for cell in cells})))
        raise MSEError(f"No list has the mark {min(present)!r}; theirs are {found}. Correct {option('present')}.")
    # The one mark that stands against the named one means absent, even if it is a 1.
    opposite = set().union(*holders) - present
    if len(opposite) == 1 and not absent:
        absent = opposite
    # Where a named mark overturns a usual one, the usual ones cannot be trusted.
    if present & NO or absent & PRESENT:
        return present or {cell for cells in marks for cell in cells if cell in ABSENT}, absent
    return present | (YES - absent), absent | NO


def _lone_mark(cells: list[str], absent: set[str], roles: Roles) -> set[str]:
    """Return the one mark that stands against blanks, or against a mark that the user named as absent."""
    others = set(cells) - {""} - BLANK_LABELS - named_marks(roles.absent)
    lone = len(others) == 1 and others != set(cells) and not others & (absent | UNKNOWN) and not roles.present
    return others if lone else set()


def _is_entry(cell: str) -> bool:
    """Tell whether a cell can be a date, an id or a number of visits. Dates such as 1900-01-01 stand for none."""
    return not _NO_ENTRY.fullmatch(cell) and (is_date(cell) or re.fullmatch(r"[\w/:+-]+(?:\.0)?", cell) is not None)


def _strange(column: Column, own: Any, marks: list[list[str]], meanings: list[NDArray[Any]], roles: Roles) -> Problem:
    """Make the problem of cells that hold no known mark, with the meanings that all such cells could have."""
    pairs = [pair for cells, kinds in zip(marks, meanings, strict=True) for pair in zip(cells, kinds, strict=True)]
    strange = sorted({cell for cell, kind in pairs if kind == _STRANGE})
    every = sorted({cell for cell, _ in pairs})
    remedies = []
    if len(every) == 2 and not roles.present:
        remedies += [remedy(f"{cell!r} means on the list", present=cell) for cell in every if cell and cell not in NO]
    else:
        entries = all(re.search(r"\d", cell) and _is_entry(cell) for cell in strange)
        if entries and not roles.present and not set(strange) <= _CODES_FOR_UNKNOWN:
            remedies.append(remedy("every number of visits, date or id means on the list", present=ANY))
        # A 2 or a 3 among 0s and 1s counts visits, and a 9 or a word may be a code. An error is never absent.
        if len(strange) < 3 and not any(re.fullmatch(r"[2-6]|#.*|.*\d[ .,].*|.* \d+", cell) for cell in strange):
            remedies.append(remedy(f"{listing(map(repr, strange))} means absent", absent=strange))
    values = listing((repr(label) for label, odd in zip(column.labels, own, strict=True) if odd), 4)
    cause = f"{column.place(column.each(own))}: cannot tell whether {values} means on the list. Write 1 or 0 there."
    return Problem(cause, *remedies)


def _check_labels(column: Column, present: Any, roles: Roles) -> None:
    for value, label, on in zip(column.texts, column.labels, present, strict=True):
        if on and not roles.present and label != value and (mark(label) in ABSENT or _DENIAL.match(label.casefold())):
            others = [other for other in column.texts if other and other != value]
            raise Problem(
                f"{column.place(column.each(present))}: the code {value} usually means on the list, but its label is "
                f"{label!r}.",
                *(remedy(f"the code {code} means on the list", present=code) for code in [*others[:1], value]),
            )
