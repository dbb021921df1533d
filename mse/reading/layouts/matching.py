"""Ids as the text on which lists are matched, and the ids that would match wrongly."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.errors import MSEError
from mse.notes import Kind, Note, Private, warning
from mse.reading.files import Column, Rows
from mse.reading.layouts.assembly import some
from mse.reading.layouts.vocabulary import UNKNOWN

_ROUNDED = re.compile(r"\d[.,]\d+[eE]\+\d+")
_STAND_IN = re.compile(r"0+|9{3,}|-\d+")
_PROSE = re.compile(r"\D*|.*(?: [^\W\d_]{3}|[^\W\d_]{3}:? ).*")


def match_ids(files: Sequence[Rows], names: Sequence[str]) -> tuple[NDArray[np.intp], NDArray[Any]]:
    """Return a number for the id in each row of the files, end to end, and the text of each number."""
    columns = [rows.column(name) for rows, name in zip(files, names, strict=True)]
    for rows, column in zip(files, columns, strict=True):
        _check(column, 2**24 if str(rows.frame[column.name].dtype).lower().startswith("float32") else 1e15)
    texts = [_without_decimals(column.texts) for column in columns]
    numbers, spelled = pd.factorize(np.array([cell for cells in texts for cell in cells], dtype=object))
    starts = np.cumsum([0, *map(len, texts)])
    return np.concatenate([numbers[start:][c.codes] for start, c in zip(starts, columns, strict=False)]), spelled


def doubts(spelled: NDArray[Any], ids: NDArray[np.intp], patterns: NDArray[Any]) -> list[Note]:
    """Name ids that may be one person under two spellings, or many under one. ``patterns`` holds each row's list."""
    found: list[Note] = []
    alike = defaultdict(list)
    for number, cell in enumerate(spelled):
        alike[re.sub(r"[\W_]+", "", cell.casefold().removesuffix(".0")).lstrip("0")].append(cell)
        times = max(Counter(patterns[ids == number]).values()) if not found and _STAND_IN.fullmatch(cell) else 0
        if times > 2:
            template = (
                "The id {id} comes {times} on one list, and counts as one person. If it stands for an unknown id, "
                "people were lost and falsely matched: give them their ids, or delete those rows."
            )
            found.append(warning(Kind.READING, template, id=Private(repr(cell)), times=some(times, "time")))
    groups = [group for group in alike.values() if len(group) > 1]
    if groups:
        template = (
            "Ids are matched exactly, so {ids} are two people. In {cases}, ids differ only in leading zeros, letter "
            "case, spaces or punctuation. If those are the same people, the overlaps are too small and the estimate "
            "too large: make the ids agree."
        )
        example = Private(f"{groups[0][0]!r} and {groups[0][1]!r}")
        found.append(warning(Kind.READING, template, ids=example, cases=some(len(groups), "case")))
    return found


def _check(column: Column, exact: float) -> None:
    """Refuse ids that are missing, rounded or no ids. Floating point keeps whole numbers up to ``exact``."""
    blank = [cell.casefold() in UNKNOWN for cell in column.texts]
    if any(blank):
        raise MSEError(
            f"{column.place(column.each(blank))}: the id is missing, so this person cannot be matched across "
            "lists. Fill it in, with a new id for a person who is on no other list. Delete the row only if it is no "
            "person."
        )
    rounded = [
        abs(value) >= exact if isinstance(value, float) else _ROUNDED.fullmatch(cell) is not None
        for value, cell in zip(column.values, column.texts, strict=True)
    ]
    if any(rounded):
        raise MSEError(
            f"{column.place(column.each(rounded))}: the id {column.texts[rounded.index(True)]!r} was stored as a "
            "number and may have lost its last digits. Export the ids again, as text."
        )
    prose = [_PROSE.fullmatch(cell) is not None for cell in column.texts]
    # A random code can lack digits by chance, but then it is as long as the others.
    lengths = {len(cell) for cell, odd in zip(column.texts, prose, strict=True) if not odd}
    prose = [
        odd and (" " in cell or len(cell) not in lengths or not any(map(str.isalpha, cell)))
        for cell, odd in zip(column.texts, prose, strict=True)
    ]
    if 0 < sum(prose) <= len(prose) / 4:
        raise MSEError(
            f"{column.place(column.each(prose))}: {column.texts[prose.index(True)]!r} does not look like the other "
            "ids. If it is a remark, delete the row; if it is a person, write their id like the others."
        )


def _without_decimals(cells: list[str]) -> list[str]:
    """Undo the 17.0 that a column of whole numbers becomes on its way through floating point."""
    return [cell[:-2] for cell in cells] if all(re.fullmatch(r"\d+[.,]0", cell) for cell in cells) else cells
