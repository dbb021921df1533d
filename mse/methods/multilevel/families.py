"""The model's columns, the family and prior scale of each coefficient, and the additions to the counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations
from typing import Any

import numpy as np
from scipy import sparse

from mse.arrays import Floats, Indices
from mse.design.moments import linear_predictor, moments
from mse.table.patterns import patterns

# The families of the whole table come first. Each covariate adds its own visibility, lists and pairs by level.
LISTS, COMMON, PAIRS, TRIPLES, BY_LEVEL = range(5)
_SCALES = (np.inf, 0.7, 0.7, 0.3)
_SCALES_BY_LEVEL = (0.3, 0.3, 0.15)


class Columns:
    """The functions of a pattern that the model uses, in the order visibility, lists, pairs, common, triples.

    Visibility is the sum of the lists' columns, and the common dependence is the sum of the pairs'. The whole table
    has a coefficient for all but the first column, and each level has one for the first `per_level`.

    Attributes
    ----------
    sets : ndarray
        The lists that each column multiplies, as a binary number; 0 for the two sums.
    lists, pairs, common : slice
        Where these columns stand.
    """

    def __init__(self, n_lists: int) -> None:
        # No term joins all the lists: the counts could say nothing about it.
        bits = [1 << at for at in reversed(range(n_lists))]
        pairs, triples = ([sum(own) for own in combinations(bits, size) if size < n_lists] for size in (2, 3))
        common = [0] if pairs else []
        self.n_lists = n_lists
        self.sets = np.array([0, *bits, *pairs, *common, *triples])
        self.per_level = 1 + n_lists + len(pairs)
        self.per_table = len(self.sets) - 1
        self.lists, self.pairs = slice(1, 1 + n_lists), slice(1 + n_lists, self.per_level)
        self.common = slice(self.per_level, self.per_level + len(common))
        self.table_families = np.repeat([LISTS, PAIRS, COMMON, TRIPLES], [*map(len, (bits, pairs, common, triples))])
        self.level_families = np.repeat([0, 1, 2], [1, n_lists, len(pairs)])
        self._products = np.flatnonzero(self.sets)

    def values(self) -> Floats:
        """Return the dense design of one stratum, as (patterns, columns). Only a table of few lists can afford it."""
        return self.predictor(np.eye(len(self.sets))).T

    def predictor(self, coefficients: Floats) -> Floats:
        """Turn a coefficient for each column, on the last axis, into x'θ for each pattern."""
        merged = coefficients.copy()
        merged[..., self.lists] += coefficients[..., :1]
        merged[..., self.pairs] += coefficients[..., self.common]
        return linear_predictor(merged[..., self._products], self.sets[self._products], self.n_lists)

    def totals(self, cells: Floats) -> Floats:
        """Turn a value for each pattern, on the last axis, into Σ value·x for each column."""
        return self.fill_sums(moments(cells)[..., self.sets])

    def fill_sums(self, values: Floats) -> Floats:
        """Work out, in place, the last axis's entries for visibility and common dependence from the other entries."""
        values[..., 0] = np.einsum("...i->...", values[..., self.lists])
        if values.shape[-1] > self.per_level:
            values[..., self.per_level] = np.einsum("...i->...", values[..., self.pairs])
        return values


columns_for = cache(Columns)


@dataclass(frozen=True, eq=False)
class Layout:
    """Where each coefficient stands: those of the whole table first, and then those of one level after another.

    Attributes
    ----------
    columns : Columns
    levels : ndarray
        Each stratum's level of each covariate, as (strata, covariates). Levels are numbered on through the covariates.
    sizes : tuple of int
        The number of levels of each covariate. The covariate with the most comes last.
    """

    columns: Columns
    levels: Indices
    sizes: tuple[int, ...]

    @classmethod
    def of(cls, n_lists: int, strata: Sequence[tuple[Any, ...]]) -> "Layout":
        """Lay out the model of some strata. A covariate with one level has no part in it."""
        numbered = [_numbered(values) for values in zip(*strata, strict=True)]
        varied = sorted((codes for codes in numbered if codes.any()), key=np.max)
        sizes = tuple(int(codes.max()) + 1 for codes in varied)
        levels = np.array(varied, dtype=np.intp).reshape(len(varied), len(strata)).T
        return cls(columns_for(n_lists), levels + np.cumsum([0, *sizes])[:-1], sizes)

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return self.columns.per_table + self.columns.per_level * sum(self.sizes)

    @property
    def n_shared(self) -> int:
        """The number of coefficients before those of the last covariate, whose levels share no stratum."""
        return self.columns.per_table + self.columns.per_level * sum(self.sizes[:-1])

    @cached_property
    def families(self) -> Indices:
        """The family of each coefficient."""
        firsts = BY_LEVEL + len(_SCALES_BY_LEVEL) * np.repeat(np.arange(len(self.sizes)), self.sizes)
        return np.append(self.columns.table_families, firsts[:, None] + self.columns.level_families)

    @property
    def scales(self) -> Floats:
        """The prior scale c of each family; inf for the lists, which have no prior."""
        return np.array(_SCALES + _SCALES_BY_LEVEL * len(self.sizes))

    @cached_property
    def members(self) -> sparse.csc_array:
        """The matrix of (levels, strata) that is 1 where the stratum has the level."""
        return indicator(self.levels, sum(self.sizes))

    def by_stratum(self, coefficients: Floats) -> Floats:
        """Add up the coefficients that apply to each stratum. Their last axis becomes (strata, columns)."""
        per_table, per_level, stack = self.columns.per_table, self.columns.per_level, coefficients.shape[:-1]
        summed = np.zeros((*stack, len(self.levels), len(self.columns.sets)))
        summed[..., 1:] = coefficients[..., None, :per_table]
        by_level = coefficients[..., per_table:].reshape(*stack, -1, per_level)
        for own in self.levels.T:
            summed[..., :per_level] += by_level[..., own, :]
        return summed

    def by_coefficient(self, values: Floats) -> Floats:
        """Add up values of (strata, columns) over the strata to which each coefficient applies."""
        return np.append(values[:, 1:].sum(axis=0), self.members @ values[:, : self.columns.per_level])

    def rows(self, values: Floats) -> sparse.csr_array:
        """Spread values of (strata, columns) to the coefficients that apply, as a matrix of (strata, coefficients)."""
        per_table, per_level, n_strata = self.columns.per_table, self.columns.per_level, len(values)
        of_levels = per_table + per_level * self.levels[:, :, None] + np.arange(per_level)
        places = np.hstack([np.tile(np.arange(per_table), (n_strata, 1)), of_levels.reshape(n_strata, -1)])
        entries = np.hstack([values[:, 1:], *[values[:, :per_level]] * len(self.sizes)])
        starts = places.shape[1] * np.arange(n_strata + 1)
        return sparse.csr_array((entries.ravel(), places.ravel(), starts), shape=(n_strata, self.size))


def indicator(numbers: Indices, n_rows: int) -> sparse.csc_array:
    """Return a matrix with a column for each row of ``numbers``, which is 1 in the rows that it names."""
    starts = numbers.shape[1] * np.arange(len(numbers) + 1)
    return sparse.csc_array((np.ones(numbers.size), numbers.ravel(), starts), shape=(n_rows, len(numbers)))


def group_members(groups: Indices, weights: Floats) -> sparse.csr_array:
    """Return the matrix of (groups, strata) that has each stratum's weight in the row of its group."""
    return sparse.csc_array((weights, groups, np.arange(len(groups) + 1)), (groups.max() + 1, len(groups))).tocsr()


def additions(n_lists: int, seen: np.ndarray) -> Floats:
    """Share out Rivest and Lévesque's additions by the people seen in each stratum, as (strata, patterns).

    >>> additions(2, np.array([30, 10])).tolist()
    [[0.75, 0.0, 0.0], [0.25, 0.0, 0.0]]
    """
    k, on = n_lists, patterns(n_lists).sum(axis=1)
    return np.outer(seen / seen.sum(), (on == 1) * (k - 2) / (2 * k) + (on == 2) * 2 / (k * (k - 1)))


def _numbered(values: Sequence[Any]) -> Indices:
    numbers: dict[Any, int] = {}
    return np.array([numbers.setdefault(value, len(numbers)) for value in values])
