"""The column that identifies persons, and persons who come twice."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.notes import Kind, Note, warning
from mse.reading.files import Rows
from mse.reading.files.cell_text import id_rank, text
from mse.reading.files.fingerprints import BLANK, repeats
from mse.reading.files.rows import JUDGED_ROWS
from mse.reading.layouts.assembly import some
from mse.reading.layouts.categories import Categories
from mse.reading.layouts.problems import Problem, remedy
from mse.reading.layouts.vocabulary import is_period_name
from mse.wording import option

# So many suspected repeats are confirmed first: one that is real spares reading the others.
_FIRST_SUSPECTS = 100
# Fewer values, or more rows for each, suggest regions or offices.
_FEWEST_IDS, _MOST_REPEATS = 20, 25


def infer_id(rows: Rows, free: Sequence[str]) -> str | None:
    """Return the column among ``free`` that identifies persons, by its name or as a first column of codes."""
    for name in sorted(free, key=id_rank, reverse=True):
        if id_rank(name) >= 2 or (id_rank(name) and _distinct(rows, name) > 0.5):
            return name
    first = rows.names[0]
    if first in free and not numbers_rows(rows, first) and _distinct(rows, first) >= (0.9 if len(rows) >= 20 else 1):
        return first if holds_codes(rows, first) else None
    return None


def repeating_ids(rows: Rows, free: Sequence[str]) -> list[Note]:
    """Point out a column that repeats too much to be taken for the id, as it would if a file were pasted twice."""
    judged = min(len(rows), JUDGED_ROWS)
    for name in free:
        # Ages and years are codes too, but short ones.
        if id_rank(name) or (name == rows.names[0] and holds_codes(rows, name, r"\d{1,4}")):
            values = rows.distinct(name)
            if max(judged / _MOST_REPEATS, _FEWEST_IDS) <= values < judged:
                template = (
                    "{name!r} looks like an id, but {rows:,} rows hold only {values:,} different values. If it "
                    f"identifies people, they were counted more than once: name it with {option('id')}. If it does "
                    f"not, give {option('id', False)}."
                )
                return [warning(Kind.READING, template, name=name, rows=judged, values=values)]
    return []


def holds_codes(rows: Rows, name: str, too_plain: str = "[01]+") -> bool:
    """Tell whether a column's cells have the form of ids."""
    cells = list(filter(None, rows.sample_column(name).texts))
    codes = all(re.fullmatch(r"[^\W_]*-?\d[^\W_]*|[A-Za-z]+_\d+|[0-9a-f-]{36}", cell) for cell in cells)
    return len(cells) > 1 and codes and not all(re.fullmatch(too_plain, cell) for cell in cells)


def numbers_rows(rows: Rows, name: str) -> bool:
    """Tell whether a column holds the row numbers that R and pandas write."""
    return name == rows.names[0] and name in ("column 1", "Unnamed: 0", "index", "...1") and _distinct(rows, name) == 1


def counts_rows(rows: Rows, name: str) -> bool:
    """Tell whether a column runs 1, 2, 3 and so on."""
    column = rows.sample_column(name)
    return column.each(column.texts, object).tolist() == [str(at + 1) for at in range(len(column.codes))]


def check_unique(rows: Rows, name: str, split: Sequence[Categories]) -> list[Note]:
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
    template = "{rows} without {name!r} could not be checked for repeats; each is a person."
    return [Note(Kind.READING, template, rows=some(int(blank.sum()), "row"), name=name)]


def _confirm(rows: Rows, name: str, split: Sequence[Categories], positions: NDArray[Any]) -> None:
    ids = [text(cell) for cell in rows.cells(name, positions)]
    people = pd.DataFrame(dict(enumerate([ids, *(covariate.codes[positions] for covariate in split)])))
    again = people.duplicated().to_numpy()
    if not again.any():
        return
    same = (people == people.iloc[again.argmax()]).all(axis=1).to_numpy()
    within = f" within one {' and '.join(covariate.name for covariate in split)}" if split else ""
    twins = rows.take(positions[same])
    periods = [other for other in filter(is_period_name, rows.names) if twins.distinct(other) > 1]
    raise Problem(
        f"{rows.place(positions[same])}, column {name!r}: the id {ids[again.argmax()]!r} repeats{within}, so a person "
        "would count twice. Keep one row for each person.",
        *(remedy(f"people are counted anew in each {other!r}", split=other) for other in periods),
        remedy(f"{name!r} identifies no person", id=False),
    )


def _distinct(rows: Rows, name: str) -> float:
    column = rows.sample_column(name)
    return len(column.texts) / len(column.codes)
