"""Which columns are lists, where the user has not said."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mse.errors import MSEError
from mse.reading.files import Column, Rows
from mse.reading.files.cell_text import id_rank, words
from mse.reading.layouts.counting import is_count_name
from mse.reading.layouts.marks import ABSENT, PRESENT, TICKS, UNKNOWN, mark, named_marks, spellings
from mse.reading.layouts.roles import Roles
from mse.wording import listing, option

_LIST_COLUMN = re.compile(r"(?:data )?(?:list|register|registry|source|lijst|bron|liste|quelle)(?: name| id| code)?")
_PATTERN_COLUMN = re.compile(r"(?:capture |inclusion )?(?:pattern|history|ch|patroon)s?")
_TRAITS = frozenset(["sex", "gender", "male", "female", "man", "woman", "geslacht", "is male", "is female"])
NAME_THE_LISTS = f"Name the lists with {option('lists')}"


def free_columns(rows: Rows, roles: Roles) -> list[str]:
    """Return the columns that have no role yet."""
    named = {*roles.lists, *roles.columns}
    return [name for name in rows.names if name not in named]


def mark_columns(rows: Rows, roles: Roles) -> list[str]:
    """Return the free columns that hold nothing but marks."""
    known = PRESENT | ABSENT | TICKS | named_marks(roles.present) | named_marks(roles.absent)
    columns = [rows.column(name) for name in free_columns(rows, roles) if not rows.varied(name)]
    marks = {column.name: set(spellings(column, roles)) for column in columns if len(column.texts) < 50}
    lone = Counter(max(cells) for cells in marks.values() if len(cells) == 2 and "" in cells)

    def is_list(name: str, cells: set[str]) -> bool:
        if len(cells) == 2 and cells & named_marks(roles.present):
            return True
        if len(cells) == 2 and "" in cells and max(cells) not in UNKNOWN and max(cells) not in known:
            return lone[max(cells)] > 1 or max(cells) == mark(name)
        return any(cells) and cells - {""} <= known and not (cells == {"1"} and is_count_name(name))

    return [name for name, cells in marks.items() if is_list(name, cells)]


def check_inferred(rows: Rows, roles: Roles, lists: Sequence[str], others: Sequence[str]) -> None:
    """Refuse inferred lists if one looks like a trait of people, or another column like a list with a slip in it."""
    for name in lists:
        if words(name) in _TRAITS and name not in roles.drop_list:
            raise MSEError(
                f"{rows.name}: {name!r} holds marks as a list does, but its name is that of a covariate. "
                f"{NAME_THE_LISTS}, or declare it with {option('covariates')}."
            )
    for name in others:
        if not rows.varied(name):
            _check_slips(rows.column(name), roles)


def check_nowhere(rows: Rows, others: Sequence[str], nowhere: NDArray[np.bool_]) -> None:
    """Refuse inferred lists if the rows on none of them agree in a column of two values, as on a list coded 1 and 2."""
    for name in others if nowhere.any() else ():
        if not rows.varied(name) and len((column := rows.column(name)).texts) == 2:
            codes = column.codes[nowhere]
            by_chance = (column.sizes[codes[0]] / len(rows)) ** len(codes)
            if (codes == codes[0]).all() and by_chance < 0.01:
                raise MSEError(
                    f"{rows.name}: every row on no inferred list has {column.labels[codes[0]]!r} in {name!r}, so that "
                    f"column may be a list too. {NAME_THE_LISTS}, and give all of them the same marks."
                )


def _check_slips(column: Column, roles: Roles) -> None:
    cells = spellings(column, roles)
    yes, no = PRESENT | TICKS | named_marks(roles.present), ABSENT | named_marks(roles.absent)
    on, off, blank, odd = (
        sum(int(size) for size, cell in zip(column.sizes, cells, strict=True) if test(cell))
        for test in (
            yes.__contains__,
            no.__contains__,
            UNKNOWN.__contains__,
            lambda cell: cell not in yes | no | UNKNOWN,
        )
    )
    if on and (off or (blank and odd <= on / 2)) and odd <= max(1, len(column.codes) / 4):
        strange = [bool(cell) and cell not in yes | no for cell in cells]
        values = listing((repr(label) for label, chosen in zip(column.labels, strange, strict=True) if chosen), 4)
        raise MSEError(
            f"{column.place(column.each(strange))}: the column looks like a list, but holds {values}. Correct that, or "
            f"if it means absent, give {option('absent')}. If this is no list, name the lists with {option('lists')}."
        )


def pattern_column(rows: Rows, roles: Roles) -> str | None:
    """Return the free column of pattern strings, if exactly one looks the part."""
    found = []
    for name in free_columns(rows, roles):
        named = _PATTERN_COLUMN.fullmatch(words(name)) is not None
        if is_count_name(name) or (id_rank(name) and not named):
            continue
        cells = [cell.replace(" ", "").lstrip("'") for cell in rows.sample_column(name).texts]
        strings = [cell for cell in cells if re.fullmatch("[01]+", cell)]
        telling = named or len(strings) > 2 or any(re.match("0.", cell) for cell in strings)
        if telling and max(map(len, strings), default=0) > 1 and len(strings) >= (0.5 if named else 0.8) * len(cells):
            found.append(name)
    return found[0] if len(found) == 1 else None


def list_column(rows: Rows, roles: Roles) -> str | None:
    """Return the free column that names each row's list: by the lists it holds, or else by its name."""
    free = [name for name in free_columns(rows, roles) if not rows.varied(name)]
    wanted = {name.casefold() for name in roles.lists}
    found = [name for name in free if wanted & {label.casefold() for label in rows.column(name).labels}]
    if len(found) != 1 or all(name.isdecimal() for name in wanted):
        found = [name for name in free if _LIST_COLUMN.fullmatch(words(name))]
    return found[0] if len(found) == 1 else None
