"""Entries that each put one id on some lists, joined into persons."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.arguments import several
from mse.notes import Kind, Note, Private, Severity, warning
from mse.reading.files import Rows
from mse.reading.layouts.assembly import Records, some
from mse.reading.layouts.categories import Categories
from mse.reading.layouts.matching import as_unmatched, bare_id, doubts, match_ids
from mse.reading.layouts.problems import Problem, remedy
from mse.reading.layouts.roles import Roles
from mse.reading.layouts.vocabulary import is_cluster_name, is_period_name, may_stand_in
from mse.wording import plural

# One person may have so many records, or this share of all.
_MOST_RECORDS, _LARGEST_SHARE = 10, 0.05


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
    unmatched = set() if roles.unmatched is False else set(map(bare_id, several(roles.unmatched)))
    ids, spelled = match_ids(entries.files, entries.ids, unmatched)
    stand_ins = np.array([bool(unmatched) and bare_id(cell) in unmatched for cell in spelled])
    alone = stand_ins[ids]
    person = pd.factorize(np.where(alone, -1 - np.arange(len(ids)), ids))[0] if alone.any() else ids
    for covariate in records.covariates:
        if covariate.name in roles.split:
            person = pd.factorize(person * len(covariate.levels) + covariate.codes)[0]
    if roles.unmatched is not False:
        records.notes += _check_stand_ins(entries, records.patterns, person, spelled[ids])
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
    linked.notes += doubts(spelled[~stand_ins])
    if alone.any():
        linked.note(
            "Matched to no other record, and each taken for a person: {rows}.", rows=some(int(alone.sum()), "row")
        )
    if not (patterns & (patterns - 1)).any():
        linked.note("No id is on more than one list. Check that the lists use the same ids.", Severity.WARNING)
    if not roles.id or "id" in roles.inferred:
        linked.state("Id (inferred): {names}.", names=", ".join(dict.fromkeys(entries.ids)))
    used = {*roles.columns, *entries.ids, *(covariate.name for covariate in records.covariates)}
    others = dict.fromkeys(name for rows in entries.files for name in rows.names if name not in used)
    linked.sum_over(entries.files, list(others))
    return linked


def _check_stand_ins(entries: Entries, patterns: NDArray[Any], person: NDArray[Any], ids: NDArray[Any]) -> list[Note]:
    """Ask about an id that repeats on a list far more than ids do, as that of all unmatched records would."""
    lists, kinds = pd.factorize(patterns)
    pairs, sizes = np.unique(person * len(kinds) + lists, return_counts=True)
    times = np.zeros(person.max() + 1, dtype=np.int64)
    np.maximum.at(times, pairs // len(kinds), sizes)
    first = np.unique(person, return_index=True)[1]
    clusters = any(map(is_cluster_name, entries.ids))
    rows_each = np.bincount(person)
    suspects = [at for at in np.flatnonzero(rows_each > 1) if may_stand_in(ids[first[at]])]
    usual = np.delete(times, suspects).max(initial=1)
    odd = [at for at in suspects if times[at] >= max(2 * usual, 2 if clusters else 3)]
    if not clusters:
        # People may be numbered from 0, and the first may have a few records.
        odd = [at for at in odd if ids[first[at]].strip("0") or rows_each[at] > _LARGEST_SHARE * len(ids)]
    # Where no other id is negative, -1 is a code, however seldom it comes.
    negative = [at for at in suspects if ids[first[at]].startswith("-")]
    if len(negative) == 1 and len({cell for cell in ids[first] if cell.startswith("-")}) == 1:
        odd += negative
    # A linker's code may be any, and then it stands out further.
    if clusters and times.max() > 4 * np.delete(times, times.argmax()).max(initial=1):
        odd.append(times.argmax())
    for at in odd[:1]:
        cell, possible = ids[first[at]], rows_each[at] <= max(_MOST_RECORDS, _LARGEST_SHARE * len(ids))
        raise Problem(
            f"{entries.place(first[at])}: {rows_each[at]:,} records have the id {cell!r}. It seems to stand for no "
            "match or for an unknown id, and would make one person of them all. If their ids are unknown, find them.",
            as_unmatched(cell),
            *([remedy("they are one person", unmatched=False)] if possible or not clusters else []),
        )
    template = (
        "The id {id} comes {times} on one list, and counts as one person. If it stands for an unknown id, "
        "people were lost and falsely matched: give them their ids, or delete those rows."
    )
    return [
        warning(Kind.READING, template, id=Private(repr(ids[first[at]])), times=some(int(times[at]), "time"))
        for at in suspects
        if times[at] > 2
    ][:1]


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
