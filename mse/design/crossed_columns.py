"""The columns of a hierarchical model, each a set of lists crossed with a set of strata.

A column is 1 in the cells of its strata that are on all its lists. So X never has to be built: a product with it is one
small product over the patterns, and a sparse one over the strata.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from mse.arrays import Flags, Floats, Indices
from mse.design.base import dense
from mse.design.levels import Levels
from mse.design.moments import linear_predictor, moments
from mse.design.terms import positions

# With more lists, the superset-sum transform is quicker than a matrix of patterns.
_MOST_LISTS_FOR_A_MATRIX = 8
_MOST_DENSE_ENTRIES = 5000
_MOST_POOLED_PATTERNS = 32


@dataclass(frozen=True)
class Columns:
    """Some columns of a design.

    Attributes
    ----------
    n_lists : int
    strata : sparse array
        The 0/1 sets of strata, as (strata, sets). The first set holds them all.
    strata_set, list_set : ndarray
        Each column's set of strata, and its set of lists as `moments` numbers them.
    term : ndarray
        The place of each column's term among the terms.
    """

    n_lists: int
    strata: sparse.csr_array
    strata_set: Indices
    list_set: Indices
    term: Indices

    @classmethod
    def of(cls, terms: Sequence[int], n_lists: int, levels: Levels) -> "Columns":
        """Code the terms by treatment contrasts. The term 0 is the intercept."""
        covariate_sets = covariates_of(terms, n_lists)
        sizes = np.array([levels.n_contrasts(covariates) for covariates in covariate_sets])
        starts = sizes.cumsum() - sizes
        strata = contrast_sets(covariate_sets, levels)
        which = np.searchsorted(covariate_sets, [term >> n_lists for term in terms])
        term = np.repeat(np.arange(len(terms)), sizes[which])
        within_term = np.arange(len(term)) - np.searchsorted(term, term)
        return cls(n_lists, strata, starts[which][term] + within_term, list_sets(terms, n_lists)[term], term)

    def __len__(self) -> int:
        return len(self.term)

    def take(self, kept: Flags) -> "Columns":
        return replace(self, strata_set=self.strata_set[kept], list_set=self.list_set[kept], term=self.term[kept])

    def matrix(self) -> Floats:
        """Build the dense columns over the observable cells."""
        of_strata = dense(self.strata[:, self.strata_set])
        return np.asarray(of_strata[:, None] * on_all(self.n_lists, self.list_set)).reshape(-1, len(self))

    def targets(self) -> sparse.csc_array:
        """Return the rows x0 of the strata's unobserved cells, as (columns, strata)."""
        columns = np.flatnonzero(self.list_set == 0)
        shape = (len(self), self.strata.shape[1])
        picking = sparse.csc_array((np.ones(len(columns)), (columns, self.strata_set[columns])), shape=shape)
        return sparse.csc_array(picking @ self.strata.T)


class Crossing:
    """Every one of some sets of strata, crossed with every one of some sets of lists. The lists vary fastest."""

    def __init__(self, strata: sparse.csr_array, sets: Indices, n_lists: int) -> None:
        self.sets, self.n_lists, self.n_strata = sets, n_lists, strata.shape[0]
        self.count = strata.shape[1] * len(sets)
        self.strata: Any = dense(strata) if strata.shape[0] * strata.shape[1] <= _MOST_DENSE_ENTRIES else strata
        self._transposed = self.strata.T
        # With few lists, the product over the patterns is best made where the strata are pooled into their sets.
        self._pooled = strata.shape[1] < self.n_strata and 2**n_lists <= min(2 * len(sets), _MOST_POOLED_PATTERNS)

    def sums(self, values: Floats) -> Floats:
        """Sum the values, given as (cells, fits), over the cells of each crossing."""
        if self._pooled:
            pooled = self._transposed @ values.reshape(self.n_strata, -1)
            pooled = pooled.reshape(len(pooled), len(self._patterns), -1)
            return _in_each_stratum(self._patterns.T, pooled).reshape(self.count, -1)
        cells = values.reshape(self.n_strata, 2**self.n_lists - 1, -1)
        if self.n_lists > _MOST_LISTS_FOR_A_MATRIX:
            by_stratum = moments(cells.swapaxes(1, 2)).take(self.sets, axis=2).swapaxes(1, 2)
        else:
            by_stratum = _in_each_stratum(self._patterns.T, cells)
        return np.asarray(self._transposed @ by_stratum.reshape(self.n_strata, -1)).reshape(self.count, -1)

    def combine(self, factors: Floats) -> Floats:
        """Give each cell the sum of the factors of the crossings that hold it."""
        fits, n_sets = factors.shape[1], self.strata.shape[1]
        if self._pooled:
            pooled = _in_each_stratum(self._patterns, factors.reshape(n_sets, len(self.sets), fits))
            return np.asarray(self.strata @ pooled.reshape(n_sets, -1)).reshape(self.n_strata * pooled.shape[1], fits)
        by_stratum = self.strata @ factors.reshape(n_sets, -1)
        by_stratum = by_stratum.reshape(self.n_strata, len(self.sets), fits)
        if self.n_lists > _MOST_LISTS_FOR_A_MATRIX:
            cells = linear_predictor(by_stratum.swapaxes(1, 2), self.sets, self.n_lists).swapaxes(1, 2)
        else:
            cells = _in_each_stratum(self._patterns, by_stratum)
        return cells.reshape(self.n_strata * cells.shape[1], fits)

    @cached_property
    def _patterns(self) -> Floats:
        return on_all(self.n_lists, self.sets).astype(float)


def covariates_of(terms: Sequence[int], n_lists: int) -> tuple[int, ...]:
    """Return the different sets of covariates in some terms, the empty one first."""
    return tuple(sorted({0, *(term >> n_lists for term in terms)}))


@lru_cache(maxsize=2)
def contrast_sets(covariate_sets: tuple[int, ...], levels: Levels) -> sparse.csr_array:
    """Return the strata in each contrast of each set of covariates. Most models of a search have the same."""
    sizes = [levels.n_contrasts(covariates) for covariates in covariate_sets]
    return membership([levels.contrasts(covariates) for covariates in covariate_sets], sizes)


def list_sets(terms: Sequence[int], n_lists: int) -> Indices:
    """Write the lists of each term as `moments` does, with the first list as the highest bit."""
    lists = (positions(term % (1 << n_lists)) for term in terms)
    return np.array([sum(1 << (n_lists - 1 - at) for at in own) for own in lists], dtype=np.intp)


def on_all(n_lists: int, sets: Indices) -> Flags:
    """Flag the observable patterns that are on all the lists of each set, as (patterns, sets)."""
    return np.asarray(np.arange(2**n_lists - 1, 0, -1)[:, None] & sets == sets)


def membership(numberings: Sequence[Indices], sizes: Any) -> sparse.csr_array:
    """Turn numberings of the strata into 0/1 sets, side by side. A stratum with the number −1 is in no set."""
    numbers = np.column_stack(numberings)
    inside = numbers >= 0
    sets = (numbers + np.cumsum(sizes) - sizes)[inside]
    ends = np.append(0, inside.sum(axis=1).cumsum())
    return sparse.csr_array((np.ones(len(sets)), sets, ends), shape=(len(numbers), int(sum(sizes))))


def _in_each_stratum(matrix: Floats, values: Floats) -> Floats:
    """Multiply each stratum's values by a matrix. For one fit that is a single product."""
    return (values[:, :, 0] @ matrix.T)[:, :, None] if values.shape[2] == 1 else matrix @ values
