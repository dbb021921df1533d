"""Whether a row is one person or has a count, where the user has not said."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.errors import MSEError
from mse.reading.files import Rows
from mse.reading.files.cell_text import id_rank, is_number, words
from mse.reading.files.rows import JUDGED_ROWS, SAMPLE
from mse.reading.layouts.identity import numbers_rows
from mse.reading.layouts.marks import PRESENT, TICKS, UNKNOWN, mark
from mse.reading.layouts.roles import Roles
from mse.wording import listing, option

_COUNT = re.compile(
    r"n|y|counts?|freq|frequency|total|aantal|anzahl|(?:n |number of )(?:people|persons)|people|persons"
)
_CROWDED = 2 / 3
_SETTLE = f"Give {option('count')} if it counts people, or {option('count', False)} if each row is one person."


def is_count_name(name: str) -> bool:
    """Tell whether a column has a name that counts are given."""
    return _COUNT.fullmatch(words(name)) is not None


def infer_count(
    rows: Rows, roles: Roles, free: Sequence[str], id: str | None, patterns: NDArray[Any], marks: Sequence[str]
) -> str | None:
    """Return the count among the ``free`` columns, or None if rows are persons; refuse where it could be either.

    ``marks`` are all columns of marks, whether or not they serve as lists.
    """
    numeric = [name for name in free if _is_numeric(rows, name) and not numbers_rows(rows, name)]
    named = [
        name
        for name in filter(is_count_name, free)
        if name in numeric or words(name) in ("count", "freq") or (not id and _is_withheld(rows, name))
    ]
    # With the lists named, a spare column of 0s and 1s called Y or N is just another list.
    named = [name for name in named if name not in marks or len(words(name)) > 1]
    if len(named) > 1:
        named = [name for name in named if not _sums_marks(rows, name, patterns, marks)] or named[:1]
    if len(named) > 1:
        raise MSEError(f"{rows.name}: each of {listing(map(repr, named))} could be the count. {_SETTLE}")
    if not named:
        return None if roles.id else _unusual_count(rows, roles, free, id, patterns, marks, numeric)
    (name,) = named
    if set(rows.sample_column(name).texts) == {"1"}:
        return None if id else name
    sums, crowded = _sums_marks(rows, name, patterns, marks), _shape(rows, roles, free, name, patterns)[0] > _CROWDED
    if roles.lists and (sums or crowded) and (roles.id or (id and (sums or id_rank(id))) or (sums and crowded)):
        return None
    if sums or id or crowded:
        doubt = (
            "equals each row's number of marks" if sums
            else f"stands beside the ids in {id!r}" if id
            else "stands in rows that repeat as persons do"
        )  # fmt: skip
        raise MSEError(f"{rows.name}: {name!r} is named like a count, but {doubt}. {_SETTLE}")
    return name


def _unusual_count(
    rows: Rows,
    roles: Roles,
    free: Sequence[str],
    id: str | None,
    patterns: NDArray[Any],
    marks: Sequence[str],
    numeric: Sequence[str],
) -> str | None:
    """Look for a count under any name, which only the shape of the table gives away."""
    found = []
    for name in numeric:
        if not id_rank(name) and name not in marks:
            repeats, per_stratum = _shape(rows, roles, free, name, patterns)
            if repeats <= (0 if id else 0.15) and per_stratum >= 2:
                found.append(name)
    if not found or len(rows.names) == 2:
        return found[0] if found else None
    groups = " If each counts a group of its own, stack them in one column, beside one for the group." * (
        len(found) > 1
    )
    raise MSEError(
        f"{rows.name}: patterns hardly repeat, so {' or '.join(map(repr, found))} looks like their count. "
        f"{_SETTLE}{groups}"
    )


def lost_count(rows: Rows, patterns: NDArray[Any], n_lists: int) -> list[str]:
    """Point out supposed persons who have every pattern exactly once, as a table without its counts does."""
    if not 7 <= len(rows) == 2**n_lists - 1 == len(np.unique(patterns)):
        return []
    return [
        f"Each of the {len(rows):,} patterns comes exactly once, and was taken for one person. "
        "If this is a table of counts, its column of counts is lacking."
    ]


def _is_withheld(rows: Rows, name: str) -> bool:
    """Tell whether a column is all blanks and errors, as are formulas that were never calculated."""
    return all(cell.casefold() in UNKNOWN for cell in rows.sample_column(name).texts)


def _is_numeric(rows: Rows, name: str) -> bool:
    """Tell whether a column is mostly numbers, suppressed ones such as <5 included."""
    cells = [cell for cell in rows.sample_column(name).texts if cell.casefold() not in UNKNOWN]
    return 2 * sum(is_number(cell.lstrip("<>")) for cell in cells) >= max(len(cells), 1)


def _sums_marks(rows: Rows, name: str, patterns: NDArray[Any], marks: Sequence[str]) -> bool:
    if rows.varied(name):
        return False
    column = rows.column(name)
    values = np.array([int(mark(cell)) if re.fullmatch("[0-9]{1,2}", mark(cell)) else -1 for cell in column.texts])
    on_lists = [int(pattern).bit_count() for pattern in patterns[:SAMPLE]]
    on_any = sum(
        np.array([mark(cell) in PRESENT | TICKS for cell in other.texts], dtype=int)[other.codes[:SAMPLE]]
        for other in map(rows.column, marks)
        if other.name != name
    )
    return any((values[column.codes[:SAMPLE]] == sums).all() for sums in (on_lists, on_any))


def _shape(rows: Rows, roles: Roles, free: Sequence[str], count: str, patterns: NDArray[Any]) -> tuple[float, float]:
    """Return the share of rows that repeat an earlier pattern and stratum, and the rows per stratum.

    A table of counts has several rows in each stratum and next to no repeats. Persons do not have both.
    """
    judged = min(len(rows), JUDGED_ROWS)
    keys: dict[str, NDArray[Any]] = {"": np.zeros(judged, dtype=np.int8)}
    for name in [*roles.covariates, *free]:
        shares = any(re.fullmatch(r"\d+[.,]\d*[1-9]\d*|.*%", cell) for cell in rows.sample_column(name).texts[:100])
        if name in roles.covariates or (name != count and not shares and rows.distinct(name) <= judged / 2):
            values = rows.fingerprints(name, slice(judged)) if rows.varied(name) else rows.column(name).codes[:judged]
            keys[f"column {name}"] = values
    # Persons mostly show in the first rows. A table that is sorted by pattern shows only as a whole.
    for size in sorted({min(SAMPLE, judged), judged}):
        strata = pd.DataFrame({name: values[:size] for name, values in keys.items()})
        if (repeats := strata.assign(pattern=patterns[:size]).duplicated().mean()) > _CROWDED:
            break
    return repeats, size / (size - strata.duplicated().sum())
