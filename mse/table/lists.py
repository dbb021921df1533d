"""Dropping and merging lists, and what can be wrong with them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.arrays import Flags
from mse.errors import MSEError, unknown
from mse.notes import Kind, Note, Revealing
from mse.table.core import Table, check_size
from mse.table.gap_frames import where
from mse.table.gaps import absent_lists
from mse.table.patterns import patterns
from mse.wording import joined, listing, plural


class Regrouping:
    """Lists made from others. A merged list takes the place of the earliest of its members."""

    def __init__(
        self, lists: Sequence[str], drop: Sequence[str], merge: Mapping[str, Sequence[str]], covariates: Collection[str]
    ) -> None:
        self._before, self._drop, self._merge = list(lists), list(dict.fromkeys(drop)), merge
        named = [*self._drop, *(member for members in merge.values() for member in members)]
        for name in named:
            if name not in lists:
                raise unknown("list", name, lists)
            if named.count(name) > 1:
                raise MSEError(f"The list {name!r} is named twice among those to drop or merge. Name it once.")
        for name, members in merge.items():
            if len(members) < 2:
                raise MSEError(f"A merge needs two or more lists, and {name!r} has {len(members)}. Name the others.")
        groups = [*([name, [name]] for name in lists if name not in named), *map(list, merge.items())]
        groups.sort(key=lambda group: min(map(self._before.index, group[1])))
        self.lists = tuple(str(name) for name, _ in groups)
        self._masks = [sum(1 << (len(lists) - 1 - lists.index(name)) for name in members) for _, members in groups]
        for name in self.lists:
            if self.lists.count(name) > 1 or name in covariates:
                raise MSEError(f"The list {name!r} has the name of another list or a covariate. Give it another.")
        check_size(len(self.lists))

    def apply(self, numbers: NDArray[Any]) -> NDArray[Any]:
        """Turn patterns over the old lists into patterns over the new, both as binary numbers."""
        if not self._drop and not self._merge:
            return numbers
        result = np.zeros_like(numbers)
        for mask in self._masks:
            result <<= 1
            result |= (numbers & mask) != 0
        return result

    def operating(self, operating: Flags) -> Flags:
        """Turn flags for the old lists, on the last axis, into flags for the new. Merged lists must operate alike."""
        for name, members in self._merge.items():
            own = operating[..., [self._before.index(member) for member in members]]
            if (own.any(axis=-1) != own.all(axis=-1)).any():
                raise MSEError(
                    f"The lists {joined(members)} do not operate in the same strata, so {name!r} would be a "
                    "different list from one stratum to another. Keep them apart, or drop the one that operates less."
                )
        return operating[..., [len(self._before) - mask.bit_length() for mask in self._masks]]

    def notes(self, lost: int) -> list[Note]:
        """Say what was done, and how many people were on dropped lists only."""
        notes = [
            Note(Kind.READING, "The list {name!r} merges {members}.", name=name, members=", ".join(members))
            for name, members in self._merge.items()
        ]
        if self._drop:
            people = Revealing(plural(lost, "person", "people"), lost, "the people")
            template = "Dropped {lists}, and so left out {people} on no remaining list."
            notes.append(Note(Kind.READING, template, lists=listing(self._drop, 20), people=people))
        return notes


def regroup(table: Table, drop: Sequence[str], merge: Mapping[str, Sequence[str]]) -> Table:
    """Return the table with some lists dropped or merged."""
    regrouping = Regrouping(table.lists, drop, merge, table.covariates)
    numbers = regrouping.apply(np.arange(table.counts.shape[1], 0, -1))

    def regrouped(given: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return the new counts, with the people on no remaining list last."""
        counts = np.zeros((len(table.strata), 2 ** len(regrouping.lists)), dtype=np.int64)
        np.add.at(counts.T, numbers, given.T)
        return counts[:, ::-1]

    counts = regrouped(table.counts)
    if not counts[:, :-1].any():
        raise MSEError(f"Nobody was seen on {', '.join(regrouping.lists)}. Keep a list that has people on it.")
    upper = None if table.upper is None else regrouped(table.upper)[:, :-1]
    operating = None if table.operating is None else regrouping.operating(table.operating)
    if operating is not None and not operating.any(axis=1).all():
        raise MSEError(
            f"None of {joined(regrouping.lists)} operates in {where(table, operating.sum(axis=1) == 0)}, so nothing "
            "could be estimated there. Keep a list that does, or leave those strata out."
        )
    result = replace(table, lists=regrouping.lists, counts=counts[:, :-1], upper=upper, operating=operating)
    stale = [*flaws(table), *lists_without_sole_members(table)]
    notes = [*(note for note in table.notes if note not in stale), *regrouping.notes(int(counts[:, -1].sum()))]
    return replace(result, notes=(*notes, *flaws(result), *lists_without_sole_members(result)))


def at_most(table: Table) -> Table:
    """Return the table with each count at its upper limit. Only a cell that is empty there is known to be empty."""
    return table if table.upper is None else replace(table, counts=table.upper)


def list_totals(table: Table) -> NDArray[np.int64]:
    """Return the people on each list."""
    return table.counts.sum(axis=0) @ patterns(len(table.lists))


def overlaps(table: Table) -> NDArray[np.int64]:
    """Return the people on each pair of lists, with each list's total on the diagonal."""
    marks = patterns(len(table.lists)).astype(np.int64)
    return marks.T * table.counts.sum(axis=0) @ marks


def alone(table: Table) -> NDArray[np.int64]:
    """Return the people who are on each list and no other."""
    return table.counts.sum(axis=0)[-(1 << np.arange(len(table.lists)))[::-1]]


def flaws(table: Table) -> list[Note]:
    """Name the lists that are empty, and those that are identical."""
    both, names, absent = overlaps(at_most(table)), table.lists, absent_lists(table)
    notes = [f"The list {name!r} is empty." for at, name in enumerate(names) if not both[at, at] and name not in absent]
    for i, j in combinations(range(len(names)), 2):
        if both[i, i] == both[j, j] == both[i, j] > 0:
            notes.append(f"The lists {names[i]!r} and {names[j]!r} are identical: they hold the same people.")
    return [_about_an_empty_cell(note) for note in notes]


def lists_without_sole_members(table: Table) -> list[Note]:
    """Name the lists that add nobody to the others."""
    table = at_most(table)
    totals = list_totals(table)
    names = [
        repr(name) for name, own, total in zip(table.lists, alone(table), totals, strict=True) if total and not own
    ]
    return [_about_an_empty_cell(f"Nobody is on {' or '.join(names)} alone.")] if names else []


def _about_an_empty_cell(sentence: str) -> Note:
    """Such a sentence gives away a count of 0."""
    return Note(Kind.ODD_LIST, "{sentence}", sentence=Revealing(sentence, 0, "A list adds few people to the others."))
