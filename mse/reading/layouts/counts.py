"""Cells as whole numbers of people."""

import re
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.errors import MSEError
from mse.reading.files import Column, Rows
from mse.reading.layouts.marks import UNKNOWN
from mse.table.core import MOST_PEOPLE
from mse.wording import option

_GROUPED = re.compile(r"\+?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)
_TWO_WAYS = re.compile(r"\+?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_PLAIN = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d{1,3})?", re.ASCII)


def read_counts(rows: Rows, name: str, thousands: str | None, unseen: Any = False) -> NDArray[np.int64]:
    """Read a column of counts. ``unseen`` marks the rows of people on no list, whose count may be unknown."""
    if name in rows.merged:
        raise MSEError(
            f"{rows.name}, row {rows.merged[name]}, column {name!r}: one count is merged over several rows. "
            "Give each row its own count."
        )
    column = rows.column(name)
    thousands = thousands or _convention(rows, column)
    numbers = [_count(value, cell, thousands) for value, cell in zip(column.values, column.texts, strict=True)]
    faulty = column.each([isinstance(number, str) for number in numbers])
    faulty &= ~(column.each([cell.casefold() in UNKNOWN for cell in column.texts]) & unseen)
    if faulty.any():
        first = column.codes[faulty.argmax()]
        raise MSEError(f"{column.place(faulty & (column.codes == first))}: {numbers[first]}")
    counts = column.each([0 if isinstance(number, str) else number for number in numbers], np.int64)
    if counts.sum(dtype=float) > MOST_PEOPLE:
        raise MSEError(f"{rows.name}: {name!r} adds up to more than {MOST_PEOPLE:,}. Check that it is the count.")
    return counts


def _count(value: Any, cell: str, thousands: str | None) -> int | str:
    """Return a cell's count, or what is wrong with it."""
    digits = cell
    if isinstance(value, str):
        if (match := _TWO_WAYS.fullmatch(cell)) and thousands is None:
            return (
                f"the count {cell!r} could be {cell.replace(match[1], '')} or have decimals, and the file does not "
                f"settle which. Write it without a separator, or give {option('thousands', match[1])}."
            )
        if (grouped := _GROUPED.fullmatch(cell)) and (not match or match[1] == thousands):
            digits = cell.replace(grouped[1], "")
    if not cell:
        return "the count is blank. Fill it in, with 0 if nobody has that pattern."
    if not _PLAIN.fullmatch(digits):
        return f"the count {cell!r} is not a number. A suppressed or unknown count must be replaced by the true one."
    number = Decimal(digits.replace(",", "."))
    if number < 0:
        return f"the count {cell!r} is negative. If it is a code for a suppressed count, replace it by the true one."
    if number > MOST_PEOPLE:
        return f"the count {cell!r} is above the limit of {MOST_PEOPLE:,}. Check that this column is the count."
    if number != number.to_integral_value():
        return f"the count {cell!r} is not a whole number. Give numbers of people, not weights or shares."
    return int(number)


def _convention(rows: Rows, column: Column) -> str | None:
    """Return the thousands separator, if the file's evidence agrees on one."""
    cells = [cell for value, cell in zip(column.values, column.texts, strict=True) if isinstance(value, str)]
    doubtful = {match[1] for cell in cells if (match := _TWO_WAYS.fullmatch(cell))}
    if len(doubtful) != 1:
        return None
    decimals = {_decimal_mark(cell) for name in rows.names for cell in rows.sample_column(name).texts} - {None}
    if any(re.fullmatch(r"(?:0|\d{4,})[.,]\d{3}", cell) for cell in cells):
        decimals |= doubtful
    # A separator of cells only suggests a decimal mark, and 3.000, 10.000, 40.000 may well be 3, 10 and 40.
    if rows.decimal and (rows.decimal == "." or any(cell.isdecimal() for cell in cells)):
        decimals.add(rows.decimal)
    if len(decimals) != 1 or (decimals == doubtful and not all(map(_three_decimals, filter(None, cells)))):
        return None
    if decimals == doubtful and not any(re.fullmatch(r"(?:0|\d{4,})[.,]000", cell) for cell in cells):
        return None
    return "," if decimals == {"."} else "."


def _three_decimals(cell: str) -> bool:
    return re.fullmatch(r"\d+[.,]000", cell) is not None


def _decimal_mark(cell: str) -> str | None:
    if match := re.fullmatch(r"-?\d+([.,])(?:\d{1,2}|\d{4,})%?", cell):
        return match[1]
    if match := re.fullmatch(r"\d{1,3}([.,])\d{3}(?:(?:\1\d{3})+|(?!\1)[.,]\d+)", cell):
        return "." if match[1] == "," else ","
    return None
