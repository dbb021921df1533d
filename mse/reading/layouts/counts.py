"""Cells as numbers of people: whole numbers, or intervals where a count was suppressed."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.errors import MSEError
from mse.reading.files import Column, Rows
from mse.reading.layouts.problems import Problem, Remedy, remedy
from mse.reading.layouts.vocabulary import UNKNOWN
from mse.table.core import MOST_PEOPLE

_LONGEST_NUMBER = 100
_GROUPED = re.compile(r"\+?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)
_TWO_WAYS = re.compile(r"\+?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_PLAIN = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d{1,3})?", re.ASCII)
_RANGE = re.compile(r"(\d{1,15}) ?(?:[-–—]|\.\.|to) ?(\d{1,15})", re.ASCII)
_BELOW = re.compile(r"(<=|≤|<) ?(\d{1,15})", re.ASCII)
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}(?:[ T].*)?|\d\d?[-/. ]+[^\W\d]{3,9}\.?|[^\W\d]{3,9}[-/. ]+\d\d?")


class Limits(NamedTuple):
    """The least and the most that a count can be. ``below`` is true for one such as ``<5``, which may exclude 0."""

    lower: int
    upper: int
    below: bool = False


@dataclass(frozen=True)
class Counts:
    """The fields of `Limits`, for each row."""

    lower: NDArray[np.int64]
    upper: NDArray[np.int64]
    below: NDArray[np.bool_]

    @classmethod
    def exact(cls, counts: NDArray[np.int64]) -> "Counts":
        """Take counts of which none is an interval."""
        return cls(counts, counts, np.zeros(len(counts), dtype=bool))

    def __getitem__(self, chosen: Any) -> "Counts":
        return Counts(self.lower[chosen], self.upper[chosen], self.below[chosen])


class CountColumn:
    """A column of counts. A faulty cell is 0 in ``counts`` until `check` refuses it."""

    def __init__(self, rows: Rows, name: str, thousands: str | None, suppressed: dict[str, Limits]) -> None:
        if name in rows.merged:
            raise MSEError(
                f"{rows.name}, row {rows.merged[name]}, column {name!r}: one count is merged over several rows. "
                "Give each row its own count."
            )
        self._rows = rows
        self._column = column = rows.column(name)
        thousands = thousands or thousands_separator(rows, column)
        self._read = [
            suppressed.get(cell.casefold()) or _limits(value, cell, thousands)
            for value, cell in zip(column.values, column.texts, strict=True)
        ]
        lower, upper, below = zip(
            *(one if isinstance(one, Limits) else Limits(0, 0) for one in self._read), strict=True
        )
        self.counts = Counts(column.each(lower, np.int64), column.each(upper, np.int64), column.each(below))
        self.faulty = column.each([isinstance(one, Problem) for one in self._read])
        self.empty = self.faulty & column.each([cell in ("", "-", "–") for cell in column.texts])
        self.unknown = self.faulty & column.each([cell.casefold() in UNKNOWN for cell in column.texts])
        if self.counts.upper.sum(dtype=float) > MOST_PEOPLE:
            raise MSEError(f"{rows.name}: {name!r} adds up to more than {MOST_PEOPLE:,}. Check that it is the count.")

    def check(self, excused: Any = False, *remedies: Remedy) -> None:
        """Refuse the first faulty cell. In the ``excused`` rows a count may be unknown."""
        faulty = self.faulty & ~(self.unknown & excused)
        if faulty.any():
            first = self._column.codes[faulty.argmax()]
            problem = self._read[first]
            place = self._place(faulty & (self._column.codes == first))
            # A column without any count has been lost, and no option brings it back.
            raise Problem(f"{place}: {problem}", *([] if self.unknown.all() else [*remedies, *problem.remedies]))

    def _place(self, chosen: NDArray[np.bool_]) -> str:
        """Name the chosen cells. Of several columns that were stacked, name the first one that has any."""
        names = self._rows.stacked.get(self._column.name, [self._column.name])
        at = np.flatnonzero(chosen)
        own = at % len(names)
        return f"{self._rows.place(at[own == own[0]])}, column {names[own[0]]!r}"


def interval(cell: str) -> Limits | None:
    """Return the limits of a count that is written as an interval.

    >>> interval("1-4"), interval("<5"), interval("5")
    (Limits(lower=1, upper=4, below=False), Limits(lower=0, upper=4, below=True), None)
    """
    between, below = _RANGE.fullmatch(cell), _BELOW.fullmatch(cell)
    if between:
        return Limits(int(between[1]), int(between[2]))
    if below:
        most = int(below[2]) - 1 if below[1] == "<" else int(below[2])
        return Limits(0, most, most > 0)
    return None


def number(value: Any, cell: str, thousands: str | None) -> Decimal | None:
    """Return the number in a cell, or None. ``1.234`` is a fraction unless ``thousands`` is a point."""
    if len(cell) > _LONGEST_NUMBER:
        return None
    grouped = _GROUPED.fullmatch(cell) if isinstance(value, str) else None
    if grouped and (not _TWO_WAYS.fullmatch(cell) or grouped[1] == thousands):
        cell = cell.replace(grouped[1], "")
    return Decimal(cell.replace(",", ".")) if _PLAIN.fullmatch(cell) else None


def reads_two_ways(value: Any, cell: str, thousands: str | None) -> Problem | None:
    """Return the problem of a cell such as ``1.234``, if nothing says what its separator means."""
    found = _TWO_WAYS.fullmatch(cell)
    if not found or thousands is not None or not isinstance(value, str):
        return None
    other = "," if found[1] == "." else "."
    return Problem(
        f"{cell!r} could be {cell.replace(found[1], '')} or have decimals, and the file does not settle which.",
        remedy(f"{found[1]!r} stands before decimals", thousands=other),
        remedy(f"{found[1]!r} separates thousands", thousands=found[1]),
    )


def _limits(value: Any, cell: str, thousands: str | None) -> Any:
    """Return a cell's `Limits`, or the `Problem` with it."""
    two_ways = reads_two_ways(value, cell, thousands)
    if two_ways:
        return Problem(f"the count {two_ways}", *two_ways.remedies)
    limits, count = interval(cell), number(value, cell, thousands)
    if limits and limits.lower > limits.upper:
        return Problem(f"the count {cell!r} runs downward. Write an interval from its lower limit up, such as 1-4.")
    if limits:
        return limits
    if not cell:
        return Problem("the count is blank. Fill it in, with 0 if nobody has that pattern.", *_stand_ins("blank"))
    if count is None and _DATE.fullmatch(cell):
        return Problem(
            f"the count {cell!r} is a date. A spreadsheet turns an interval such as 1-4 into one. "
            "Format the column as text, and type the interval again."
        )
    if count is None or count < 0:
        fault = "is not a number" if count is None else "is negative"
        return Problem(
            f"the count {cell!r} {fault}. Correct it, or if it is a code for a suppressed count, give its limits.",
            *_stand_ins(cell),
        )
    if count > MOST_PEOPLE:
        return Problem(
            f"the count {cell!r} is above the limit of {MOST_PEOPLE:,}. Check that this column is the count."
        )
    if count != count.to_integral_value():
        return Problem(f"the count {cell!r} is not a whole number. Give numbers of people, not weights or shares.")
    return Limits(int(count), int(count))


def _stand_ins(code: str) -> list[Remedy]:
    """Return the usual meanings of a code that stands in for a count. One with digits may well be a slip."""
    small = remedy("it stands for 1 to 4 people (or give other limits)", suppressed={code: "1-4"})
    if code in ("blank", "-", "–", "—", "."):
        return [remedy("it stands for nobody", suppressed={code: "0"}), small]
    return [small] if re.fullmatch(r"-\d+|[^\d#]+", code) else []


def thousands_separator(rows: Rows, column: Column) -> str | None:
    """Return the thousands separator, if the file's evidence agrees on one."""
    cells = [cell for value, cell in zip(column.values, column.texts, strict=True) if isinstance(value, str)]
    doubtful = {found[1] for found in map(_TWO_WAYS.fullmatch, cells) if found}
    if len(doubtful) != 1:
        return None
    decimals = {_decimal_mark(cell) for name in rows.names for cell in rows.sample_column(name).texts} - {None}
    if any(re.fullmatch(r"(?:0|\d{4,})[.,]\d{3}", cell) for cell in cells):
        decimals |= doubtful
    # A separator of cells only suggests a decimal mark, and 3.000, 10.000, 40.000 may well be 3, 10 and 40.
    if rows.decimal and (rows.decimal == "." or any(cell.isdecimal() for cell in cells)):
        decimals.add(rows.decimal)
    if len(decimals) != 1:
        return None
    if decimals == doubtful:
        padded = all(re.fullmatch(r"\d+[.,]000", cell) for cell in cells if cell)
        if not padded or not any(re.fullmatch(r"(?:0|\d{4,})[.,]000", cell) for cell in cells):
            return None
    return "," if decimals == {"."} else "."


def _decimal_mark(cell: str) -> str | None:
    fraction = re.fullmatch(r"-?\d+([.,])(?:\d{1,2}|\d{4,})%?", cell)
    if fraction:
        return fraction[1]
    grouped = re.fullmatch(r"\d{1,3}([.,])\d{3}(?:(?:\1\d{3})+|(?!\1)[.,]\d+)", cell)
    if grouped:
        return "." if grouped[1] == "," else ","
    return None
