"""Entries that each put one id on some lists, joined into persons."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.notes import Kind, Note, Severity
from mse.reading.files import Rows
from mse.reading.layouts.assembly import Records, some
from mse.reading.layouts.categories import Categories
from mse.reading.layouts.matching import doubts, match_ids
from mse.reading.layouts.problems import Problem, remedy
from mse.reading.layouts.roles import Roles
from mse.reading.layouts.vocabulary import is_period_name
from mse.wording import plural


@dataclass(frozen=True)
class Entries:
    """The rows of some files, end to end, with each file's column of ids."""

    files: Sequence[Rows]
    ids: Sequence[str]

    def place(self, position: int) -> str:
        """Name the file and the row of an entry."""
        for rows in self.files:
            if position < len(rows):
                break
            position -= len(rows)
        return rows.place([position])


def link(entries: Entries, records: Records, roles: Roles) -> Records:
    """Join ``records``, which has one for each entry, into one for each person."""
    ids, spelled = match_ids(entries.files, entries.ids)
    person = ids
    for covariate in records.covariates:
        if covariate.name in roles.split:
            person = pd.factorize(person * len(covariate.levels) + covariate.codes)[0]
    patterns = np.zeros(person.max() + 1, dtype=np.int64)
    np.bitwise_or.at(patterns, person, records.patterns)
    linked = replace(records, patterns=patterns)
    linked.covariates = [_per_person(entries, covariate, person, spelled[ids]) for covariate in records.covariates]
    linked.notes = [*(note for rows in entries.files for note in rows.notes), *records.notes]
    linked.roles = [*(role for rows in entries.files for role in rows.inferred), *records.roles]
    for bit, name in zip(reversed(range(len(records.lists))), records.lists, strict=True):
        repeats = int((records.patterns >> bit & 1).sum() - (patterns >> bit & 1).sum())
        if repeats:
            template = "On {name!r}, {rows} repeated an id; each person counts once."
            linked.note(template, name=name, rows=some(repeats, "row"))
    linked.notes += doubts(spelled, ids, records.patterns)
    if not (patterns & (patterns - 1)).any():
        linked.note("No id is on more than one list. Check that the lists use the same ids.", Severity.WARNING)
    if not roles.id or "id" in roles.inferred:
        linked.state("Id (inferred): {names}.", names=", ".join(dict.fromkeys(entries.ids)))
    used = {*roles.columns, *entries.ids, *(covariate.name for covariate in records.covariates)}
    others = dict.fromkeys(name for rows in entries.files for name in rows.names if name not in used)
    linked.sum_over(entries.files, list(others))
    return linked


def _per_person(entries: Entries, covariate: Categories, person: NDArray[Any], ids: NDArray[Any]) -> Categories:
    # The blank category sorts last, so the least code is a known value wherever a person has one.
    codes = np.full(person.max() + 1, covariate.blank, dtype=covariate.codes.dtype)
    np.minimum.at(codes, person, covariate.codes)
    differs = covariate.codes != codes[person]
    conflicts = differs & (covariate.codes != covariate.blank)
    if conflicts.any():
        second = int(conflicts.argmax())
        first = int(((person == person[second]) & ~differs).argmax())
        one, other = (covariate.levels[covariate.codes[at]] for at in (first, second))
        split = remedy("people are counted anew in each period", split=covariate.name)
        raise Problem(
            f"The id {ids[first]!r} has conflicting values of {covariate.name!r}: {one!r} in {entries.place(first)}, "
            f"and {other!r} in {entries.place(second)} ({plural(len(np.unique(person[conflicts])), 'such id')} in "
            "all). Make them agree.",
            *([split] if is_period_name(covariate.name) else []),
        )
    notes = covariate.notes
    if differs.any():
        template = "For {people}, {name!r} was blank in one row and was taken from another."
        notes += (Note(Kind.READING, template, people=some(len(np.unique(person[differs]))), name=covariate.name),)
    return replace(covariate, codes=codes, notes=notes)
