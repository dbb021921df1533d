"""From patterns, counts and covariates, whatever their layout was, to a table."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.errors import MSEError, MSEWarning
from mse.notes import Kind, Note
from mse.reading.layouts.categories import Categories, stratify
from mse.reading.layouts.roles import Roles
from mse.table.core import MISSING, Table, check_size
from mse.table.lists import Regrouping, flaws, lists_without_sole_members
from mse.wording import option, plural

# A pattern is held in the bits of one integer until lists are dropped or merged.
_MOST_BITS = 62
_SLICE = 250_000


@dataclass
class Records:
    """Persons or groups of them. Patterns are binary numbers, with the first list as the highest bit.

    ``counts`` is None for persons, ``kept`` None if all are kept. ``guessed`` says that columns were taken for lists
    by their look, and ``spare`` names lists that the user did not ask for. ``cautions`` are notes that also warn.
    """

    origin: str
    lists: list[str]
    patterns: NDArray[Any]
    counts: NDArray[np.int64] | None = None
    kept: NDArray[np.bool_] | None = None
    covariates: list[Categories] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    roles: list[str] = field(default_factory=list)
    guessed: bool = False
    spare: list[str] = field(default_factory=list)

    def people(self, chosen: NDArray[np.bool_]) -> int:
        """Count the people in some records."""
        return int(np.count_nonzero(chosen) if self.counts is None else self.counts[chosen].sum())


def check_lists(lists: Sequence[str], roles: Roles) -> None:
    """Refuse too few or too many lists, before their cells are read."""
    if len(lists) > _MOST_BITS:
        check_size(len(lists))
    Regrouping(lists, roles.drop_list, roles.merge, roles.covariates)


def assemble(records: Records, roles: Roles) -> Table:
    """Count the people of each pattern in each stratum."""
    records = _grouped(records)
    notes = [*records.notes, *(note for covariate in records.covariates for note in covariate.notes)]
    kept = records.patterns != 0
    if nowhere := records.people(~kept):
        notes.append(f"{plural(nowhere, 'row')} on no list {'was' if nowhere == 1 else 'were'} left out.")
        if records.guessed:
            notes[-1] += (
                f" Check that each inferred list is one, and that none is lacking; if not, give {option('lists')}."
            )
    if records.kept is not None:
        kept &= records.kept
    regrouping = Regrouping(records.lists, [*roles.drop_list, *records.spare], roles.merge, roles.covariates)
    patterns = regrouping.apply(records.patterns)
    notes += regrouping.notes(records.people(kept & (patterns == 0)))
    kept &= patterns != 0
    for covariate in records.covariates:
        blank = kept & (covariate.codes == covariate.blank)
        people = plural(records.people(blank), "person", "people")
        if blank.any() and roles.drop_missing:
            kept &= ~blank
            notes.append(
                f"Left out for a blank {covariate.name!r}: {people}. People like them are missing from the estimate."
            )
        elif blank.any():
            notes.append(
                Note(
                    Kind.BLANKS,
                    f"{covariate.name!r} is blank for {people}, kept as the category {MISSING!r}. "
                    f"To leave them out, give {option('drop_missing', True)}.",
                )
            )
    if not records.people(kept):
        raise MSEError(
            " ".join([f"{records.origin}: nobody was seen on any list.", *notes, "Check the marks and counts."])
        )
    table = _count(records, regrouping.lists, patterns, kept, roles.cross)
    if records.guessed:
        _check_guess(records.origin, table)
    cautions = [*records.cautions, *flaws(table)]
    for caution in cautions:
        warnings.warn(caution, MSEWarning, stacklevel=4)
    return replace(table, notes=(*notes, *cautions, *lists_without_sole_members(table)), roles=tuple(records.roles))


def _grouped(records: Records) -> Records:
    """Turn persons into far fewer groups with counts, where that can be done, since every later step is then quick."""
    shape = (2 ** len(records.lists), *(len(covariate.levels) for covariate in records.covariates))
    span = math.prod(shape)
    if records.counts is not None or records.kept is not None or span > min(len(records.patterns), _SLICE):
        return records
    counts = np.zeros(span, dtype=np.int64)
    for start in range(0, len(records.patterns), _SLICE):
        keys = records.patterns[start : start + _SLICE].astype(np.int32)
        for covariate in records.covariates:
            keys *= len(covariate.levels)
            keys += covariate.codes[start : start + _SLICE]
        counts += np.bincount(keys, minlength=span)
    patterns, *codes = np.unravel_index(np.flatnonzero(counts), shape)
    covariates = [replace(covariate, codes=own) for covariate, own in zip(records.covariates, codes, strict=True)]
    return replace(records, patterns=patterns, counts=counts[counts > 0], covariates=covariates)


def _count(records: Records, lists: tuple[str, ...], patterns: NDArray[Any], kept: NDArray[Any], cross: bool) -> Table:
    chosen = slice(None) if kept.all() else kept
    cells, strata = stratify(records.covariates, chosen, int(np.count_nonzero(kept)), len(lists), cross)
    width = 2 ** len(lists) - 1
    cells = cells.astype(np.intp)
    cells *= width
    cells += width
    cells -= patterns[chosen]
    counts = np.bincount(cells, None if records.counts is None else records.counts[chosen], len(strata) * width)
    return Table(lists, counts, tuple(covariate.name for covariate in records.covariates), tuple(strata))


def _check_guess(origin: str, table: Table) -> None:
    """A covariate that is taken for a list has nobody on it alone, since everybody is on a real list."""
    if doubts := [*flaws(table), *lists_without_sole_members(table)]:
        raise MSEError(
            f"{origin}: it is not safe to take {', '.join(table.lists)} for the lists. {doubts[0]} A covariate coded "
            f"0 and 1 looks like this. Name the lists with {option('lists')}."
        )
