"""Lists that do not operate in some strata: those that the user declares, and those that blanks give away."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.errors import MSEError, unknown
from mse.notes import Kind, Note
from mse.reading.files.cell_text import text
from mse.reading.layouts.categories import Categories
from mse.reading.layouts.roles import Roles
from mse.table.groups import group_name
from mse.wording import joined, listing


@dataclass(frozen=True)
class Absence:
    """A list, and the combinations of some covariates' levels in which it does not operate."""

    list_name: str
    covariates: tuple[str, ...]
    levels: tuple[tuple[Any, ...], ...]

    @property
    def where(self) -> str:
        """Those strata, in words."""
        if len(self.covariates) == 1:
            return f"{self.covariates[0]}={listing(level for (level,) in self.levels)}"
        return listing((f"({group_name(self.covariates, levels)})" for levels in self.levels), 4)

    def in_rows(self, covariates: Sequence[Categories]) -> NDArray[np.bool_]:
        """Flag the rows that lie in those strata."""
        own = [next(one for one in covariates if one.name == name) for name in self.covariates]
        wanted = [[one.levels.index(level) for one, level in zip(own, levels, strict=True)] for levels in self.levels]
        shape = [len(one.levels) for one in own]
        keys = np.ravel_multi_index([one.codes for one in own], shape)
        return np.isin(keys, np.ravel_multi_index(list(np.transpose(wanted)), shape))


def declared_absences(lists: Sequence[str], covariates: Sequence[Categories], roles: Roles) -> list[Absence]:
    """Return what ``not_operating`` says, with the levels as the table spells them."""
    absences = []
    for list_name, column, values in roles.absences:
        if list_name not in lists:
            raise unknown("list", list_name, lists)
        levels = next(one.levels for one in covariates if one.name == column)
        spelled = {str(level).casefold(): level for level in levels}
        for value in values:
            if text(value).casefold() not in spelled:
                raise MSEError(f"{list_name!r} is said not to operate: {unknown(f'{column!r} level', value, levels)}")
        absences.append(Absence(list_name, (column,), tuple((spelled[text(value).casefold()],) for value in values)))
    return absences


def operating_flags(
    absences: Sequence[Absence], lists: Sequence[str], covariates: Sequence[str], strata: Sequence[tuple[Any, ...]]
) -> NDArray[np.bool_]:
    """Say whether each list operates in each stratum."""
    operating = np.ones((len(strata), len(lists)), dtype=bool)
    for absence in absences:
        positions, levels = [covariates.index(name) for name in absence.covariates], set(absence.levels)
        idle = [tuple(stratum[at] for at in positions) in levels for stratum in strata]
        operating[idle, lists.index(absence.list_name)] = False
    return operating


def absence_notes(found: Sequence[Absence], declared: Sequence[Absence], roles: Roles) -> list[Note]:
    """Say where lists do not operate, and which columns became covariates for that reason."""
    templates: Mapping[str, Sequence[Absence]] = {
        "{name!r} is blank throughout {where}, and is taken not to operate there.": found,
        "{name!r} does not operate in {where}.": declared,
    }
    notes = [
        Note(Kind.INCOMPLETE, template, name=absence.list_name, where=absence.where)
        for template, absences in templates.items()
        for absence in absences
    ]
    columns = dict.fromkeys(name for absence in (*found, *declared) for name in absence.covariates)
    added = [repr(name) for name in columns if name not in roles.asked_covariates]
    if added:
        template = "Kept as a covariate, since it says where a list operates: {names}."
        notes.append(Note(Kind.INCOMPLETE, template, names=joined(added)))
    return notes
