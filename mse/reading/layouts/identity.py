"""The column that identifies persons, and persons who come twice."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.errors import MSEError
from mse.reading.files import Rows
from mse.reading.files.cell_text import id_rank, text
from mse.reading.files.fingerprints import BLANK, repeats
from mse.reading.files.rows import JUDGED_ROWS
from mse.reading.layouts.categories import Categories
from mse.wording import option, plural

# So many suspected repeats are confirmed first: one that is real spares reading the others.
_FIRST_SUSPECTS = 100
# Fewer values, or more rows for each, suggest regions or offices.
_FEWEST_IDS, _MOST_REPEATS = 20, 25


def infer_id(rows: Rows, free: Sequence[str], by_name: bool = False) -> str | None:
    """Return the column among ``free`` that identifies persons, by its name or as a first column of codes."""
    if by_name:
        # Linking on the wrong column, such as a record's number, would change every overlap.
        best = max(map(id_rank, free), default=0)
        found = [name for name in free if id_rank(name) == best > 0]
        return found[0] if len(found) == 1 else None
    for name in sorted(free, key=id_rank, reverse=True):
        if id_rank(name) >= 2 or (id_rank(name) and _distinct(rows, name) > 0.5):
            return name
    first = rows.names[0]
    if first in free and not numbers_rows(rows, first) and _distinct(rows, first) >= (0.9 if len(rows) >= 20 else 1):
        return first if _holds_codes(rows, first) else None
    return None


def repeating_ids(rows: Rows, free: Sequence[str]) -> list[str]:
    """Point out a column that repeats too much to be taken for the id, as it would if a file were pasted twice."""
    judged = min(len(rows), JUDGED_ROWS)
    for name in free:
        # Ages and years are codes too, but short ones.
        if id_rank(name) or (name == rows.names[0] and _holds_codes(rows, name, r"\d{1,4}")):
            values = rows.distinct(name)
            if max(judged / _MOST_REPEATS, _FEWEST_IDS) <= values < judged:
                return [
                    f"{name!r} looks like an id, but {judged:,} rows hold only {values:,} different values. If it "
                    f"identifies people, they were counted more than once: name it with {option('id')}. If it does "
                    f"not, give {option('id', False)}."
                ]
    return []


def _holds_codes(rows: Rows, name: str, too_plain: str = "[01]+") -> bool:
    cells = list(filter(None, rows.sample_column(name).texts))
    codes = all(re.fullmatch(r"[^\W_]*-?\d[^\W_]*|[A-Za-z]+_\d+|[0-9a-f-]{36}", cell) for cell in cells)
    return len(cells) > 1 and codes and not all(re.fullmatch(too_plain, cell) for cell in cells)


def numbers_rows(rows: Rows, name: str) -> bool:
    """Tell whether a column holds the row numbers that R and pandas write."""
    return name == rows.names[0] and name in ("column 1", "Unnamed: 0", "index", "...1") and _distinct(rows, name) == 1


def check_unique(rows: Rows, name: str, split: Sequence[Categories]) -> list[str]:
    """Refuse an id that repeats within a group of the split, and return a note on rows without one."""
    prints = rows.fingerprints(name)
    blank = prints == BLANK
    keys = prints
    for covariate in split:
        keys = keys * len(covariate.levels)
        keys += covariate.codes
    repeated = repeats(keys[~blank] if blank.any() else keys)
    for suspects in (repeated[:_FIRST_SUSPECTS], repeated[_FIRST_SUSPECTS:]):
        if len(suspects):
            _confirm(rows, name, split, np.flatnonzero(pd.Series(keys).isin(suspects).to_numpy() & ~blank))
    if not blank.any():
        return []
    return [f"{plural(int(blank.sum()), 'row')} without {name!r} could not be checked for repeats; each is a person."]


def _confirm(rows: Rows, name: str, split: Sequence[Categories], positions: NDArray[Any]) -> None:
    ids = [text(cell) for cell in rows.cells(name, positions)]
    people = pd.DataFrame(dict(enumerate([ids, *(covariate.codes[positions] for covariate in split)])))
    again = people.duplicated().to_numpy()
    if not again.any():
        return
    same = (people == people.iloc[again.argmax()]).all(axis=1).to_numpy()
    within = f" within one {' and '.join(covariate.name for covariate in split)}" if split else ""
    raise MSEError(
        f"{rows.place(positions[same])}, column {name!r}: the id {ids[again.argmax()]!r} repeats{within}, so a person "
        f"would count twice. Keep one row for each person. If people come once a year, name the year with "
        f"{option('split')}; if a row is a person on one list, give {option('list_column')}; if the column is no id, "
        f"give {option('id', False)}."
    )


def _distinct(rows: Rows, name: str) -> float:
    column = rows.sample_column(name)
    return len(column.texts) / len(column.codes)
