"""The levels of the covariates in some strata, and the groups of strata that they make."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from mse.arrays import Indices
from mse.design.terms import positions
from mse.table.core import Table


class Levels:
    """Each stratum's level of each covariate, numbered from 0. A set of covariates is a bit mask.

    Equal levels are one key in a cache, so that the models of a search share their work.
    """

    def __init__(self, codes: Indices) -> None:
        self.codes = codes
        self.sizes: list[int] = (codes.max(axis=0) + 1).tolist()
        self._key = (codes.shape, codes.tobytes())
        self._groups = {0: np.zeros(len(codes), dtype=np.intp)}
        self.every_combination = len(codes) == math.prod(self.sizes) == self.groups((1 << codes.shape[1]) - 1).max() + 1

    def __len__(self) -> int:
        return len(self.codes)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Levels) and self._key == other._key

    def groups(self, covariates: int) -> Indices:
        """Number the combinations of some covariates that occur, and give each stratum its number."""
        if covariates not in self._groups:
            last = positions(covariates)[-1]
            combined = self.groups(covariates ^ 1 << last) * self.sizes[last] + self.codes[:, last]
            self._groups[covariates] = np.unique(combined, return_inverse=True)[1]
        return self._groups[covariates]

    def n_groups(self, covariates: int) -> int:
        if self.every_combination:
            return math.prod(self.sizes[at] for at in positions(covariates))
        return int(self.groups(covariates).max()) + 1

    def n_contrasts(self, covariates: int) -> int:
        """Count the combinations of some covariates in which none has its first level."""
        return math.prod(self.sizes[at] - 1 for at in positions(covariates))

    def contrasts(self, covariates: int) -> Indices:
        """Number those combinations, the first covariate varying fastest. A stratum that is in none gets −1."""
        numbers = np.zeros(len(self), dtype=np.intp)
        for at in reversed(positions(covariates)):
            numbers = numbers * (self.sizes[at] - 1) + self.codes[:, at] - 1
        return np.where(self.codes[:, positions(covariates)].all(axis=1), numbers, -1)

    def n_columns(self, terms: Iterable[int], n_lists: int) -> int:
        """Count the columns that some terms need."""
        return sum(self.n_contrasts(term >> n_lists) for term in terms)


ONE_STRATUM = Levels(np.zeros((1, 0), dtype=np.intp))


def levels_of(table: Table) -> Levels:
    """Number a table's levels in the order in which they appear."""
    return _numbered(table.strata) if table.covariates else ONE_STRATUM


def renumbered(codes: Indices) -> Levels:
    """Return the levels of some strata, without the numbers that none of them has."""
    return Levels(np.column_stack([np.unique(column, return_inverse=True)[1] for column in codes.T]))


@lru_cache(maxsize=2)
def _numbered(strata: tuple[tuple[Any, ...], ...]) -> Levels:
    columns = []
    for values in zip(*strata, strict=True):
        numbers: dict[Any, int] = {}
        columns.append([numbers.setdefault(value, len(numbers)) for value in values])
    return Levels(np.array(columns, dtype=np.intp).T)
