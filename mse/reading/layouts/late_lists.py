"""A list that is blank throughout some strata does not operate there."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from mse.arrays import Flags
from mse.reading.files import Column, Rows
from mse.reading.layouts.assembly import Records
from mse.reading.layouts.categories import Categories, categorise
from mse.reading.layouts.identity import numbers_rows
from mse.reading.layouts.marks import Patterns
from mse.reading.layouts.operating import Absence, declared_absences
from mse.reading.layouts.problems import Problem, Remedy, remedy
from mse.reading.layouts.roles import Roles
from mse.reading.layouts.vocabulary import is_period_name
from mse.wording import listing

# Fewer blanks among persons could fill a small stratum by chance.
_FEWEST_BLANK_PERSONS = 5
_MOST_COLUMNS_IN_PAIRS = 8


def explain_gaps(records: Records, rows: Rows, roles: Roles, name: str, column: Column, gaps: Flags, own: Any) -> None:
    """Add the strata that the ``gaps`` of a list fill to the records, or refuse the gaps.

    ``own`` flags the rows that speak of the list. The columns that form those strata become covariates, since they
    must not be summed over.
    """
    unknown = gaps & column.each(column.unknown)
    free = [other for other in roles.free(rows) if other not in records.lists and not numbers_rows(rows, other)]
    if _fill_strata(records, rows, roles, name, gaps, own & ~gaps, free):
        return
    if unknown.any():
        raise Problem(
            f"{column.place(unknown)}: the file declares this code missing, so it is not known whether these people "
            "are on the list. Find that out, or leave out the list."
        )
    cell = column.texts[column.codes[gaps.argmax()]]
    what, advice = repr(cell) if cell else "a blank", "Fill it in."
    remedies = [remedy(f"{what} means absent", absent=cell or "blank")]
    for other in [*roles.covariates, *filter(is_period_name, free)]:
        places = categorise([rows], other)
        levels = [places.levels[code] for code in np.unique(places.codes[gaps])]
        if len(levels) < len(places.levels):
            where = f"{other}={listing(levels)}"
            advice = f"It comes in only some rows of {where}. Fill it in, or blank all if the list does not operate."
            remedies.append(remedy(f"{name!r} does not operate in {where}", not_operating={name: {other: levels}}))
            break
    raise Problem(f"{column.place(gaps)}: {what} among other marks could mean absent or unknown. {advice}", *remedies)


def _fill_strata(
    records: Records, rows: Rows, roles: Roles, name: str, gaps: Flags, marked: Flags, free: Sequence[str]
) -> bool:
    for absence in declared_absences(records.lists, records.covariates, roles):
        if absence.list_name == name:
            gaps = gaps & ~absence.in_rows(records.covariates)
    n_gaps, persons = int(gaps.sum()), records.counts is None
    if not n_gaps:
        return True
    if not marked.any() or (persons and n_gaps < _FEWEST_BLANK_PERSONS):
        return False
    for chosen in filter(None, _stratifications(rows, records.covariates, free)):
        codes = pd.DataFrame({one.name: one.codes for one in chosen})
        places = codes[gaps].drop_duplicates()
        if (not persons or 2 * len(places) <= n_gaps) and codes[marked].drop_duplicates().merge(places).empty:
            known = [one.name for one in records.covariates]
            records.covariates += [one for one in chosen if one.name not in known]
            found = sorted(places.itertuples(index=False, name=None))
            levels = [tuple(one.levels[code] for one, code in zip(chosen, place, strict=True)) for place in found]
            records.absences.append(Absence(name, tuple(codes.columns), tuple(levels)))
            return True
    return False


def _stratifications(rows: Rows, covariates: list[Categories], free: Sequence[str]) -> Iterator[Sequence[Categories]]:
    """Yield the sets of columns that may say where a list operates, the plainest first."""
    yield from ([one] for one in covariates)
    yield covariates
    usable = [name for name in free if name not in [one.name for one in covariates] and not rows.varied(name)]
    usable = sorted((name for name in usable if 1 < rows.distinct(name) <= len(rows) / 2), key=rows.distinct)
    others = [categorise([rows], name) for name in usable]
    yield from ([one] for one in others)
    yield from ([*covariates, one] for one in others)
    yield from combinations(others[:_MOST_COLUMNS_IN_PAIRS], 2)


def late_list_remedies(rows: Rows, roles: Roles, patterns: Patterns, blank: Flags) -> Iterator[Remedy]:
    """Offer that a list does not operate in the strata where every count of people on it is blank."""
    for column in dict.fromkeys([*roles.covariates, *filter(is_period_name, rows.names)]) if blank.any() else ():
        places = categorise([rows], column)
        for bit, name in enumerate(reversed(patterns.lists)):
            on = patterns.numbers >> bit & 1 == 1
            levels = [places.levels[code] for code in np.setdiff1d(places.codes[on], places.codes[on & ~blank])]
            if levels:
                condition = f"{name!r} does not operate in {column}={listing(levels)}"
                yield remedy(condition, not_operating={name: {column: levels}}, suppressed={"blank": "0"})
