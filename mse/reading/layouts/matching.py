"""Ids as the text on which lists are matched, and the ids that would match wrongly."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.errors import MSEError
from mse.notes import Kind, Note, Private, warning
from mse.reading.files import Column, Rows
from mse.reading.files.cell_text import text
from mse.reading.layouts.assembly import some
from mse.reading.layouts.problems import Problem, Remedy, remedy
from mse.reading.layouts.vocabulary import UNKNOWN, is_cluster_name, may_stand_in

_ROUNDED = re.compile(r"\d[.,]\d+[eE]\+\d+")
_PROSE = re.compile(r"\D*|.*(?: [^\W\d_]{3}|[^\W\d_]{3}:? ).*")


def match_ids(
    files: Sequence[Rows], names: Sequence[str], unmatched: Collection[str]
) -> tuple[NDArray[np.intp], NDArray[Any]]:
    """Return a number for the id in each row of the files, end to end, and the text of each number."""
    columns = [rows.column(name) for rows, name in zip(files, names, strict=True)]
    for rows, column in zip(files, columns, strict=True):
        single = str(rows.frame[column.name].dtype).lower().startswith("float32")
        _check(column, 2**24 if single else 1e15, unmatched)
    texts = [_without_decimals(column.texts) for column in columns]
    numbers, spelled = pd.factorize(np.array([cell for cells in texts for cell in cells], dtype=object))
    starts = np.cumsum([0, *map(len, texts)])
    return np.concatenate([numbers[start:][c.codes] for start, c in zip(starts, columns, strict=False)]), spelled


def bare_id(cell: Any) -> str:
    """Reduce an id to the form in which it is compared with those that the user names as unmatched."""
    bare = text(cell).casefold().removesuffix(".0")
    return "" if bare == "blank" else bare


def doubts(spelled: Iterable[str]) -> list[Note]:
    """Name ids that may be one person under two spellings."""
    found: list[Note] = []
    alike = defaultdict(list)
    for cell in spelled:
        alike[re.sub(r"[\W_]+", "", cell.casefold().removesuffix(".0")).lstrip("0")].append(cell)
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


def as_unmatched(cell: str) -> Remedy:
    """Make the remedy that takes each record with this id for a person."""
    return remedy("each of those records is a person who is on no other list", unmatched=bare_id(cell) or "blank")


def _check(column: Column, exact: float, unmatched: Collection[str]) -> None:
    """Refuse ids that are missing, rounded or no ids. Floating point keeps whole numbers up to ``exact``."""
    blank = [cell.casefold() in UNKNOWN and cell.casefold() not in unmatched for cell in column.texts]
    if any(blank):
        raise Problem(
            f"{column.place(column.each(blank))}: the id is missing, so this person cannot be matched across "
            "lists. Fill it in, with a new id for a person who is on no other list. Delete the row only if it is no "
            "person.",
            *([as_unmatched(column.texts[blank.index(True)])] if is_cluster_name(column.name) else []),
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
        odd
        and (" " in cell or len(cell) not in lengths or not any(map(str.isalpha, cell)))
        and not (bare_id(cell) in unmatched or (size > 2 and (may_stand_in(cell) or is_cluster_name(column.name))))
        for cell, size, odd in zip(column.texts, column.sizes, prose, strict=True)
    ]
    if 0 < sum(prose) <= len(prose) / 4:
        raise MSEError(
            f"{column.place(column.each(prose))}: {column.texts[prose.index(True)]!r} does not look like the other "
            "ids. If it is a remark, delete the row; if it is a person, write their id like the others."
        )


def _without_decimals(cells: list[str]) -> list[str]:
    """Undo the 17.0 that a column of whole numbers becomes on its way through floating point."""
    return [cell[:-2] for cell in cells] if all(re.fullmatch(r"\d+[.,]0", cell) for cell in cells) else cells
