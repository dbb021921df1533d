"""The design of a hierarchical model with many cells, which is never held as a matrix."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from mse.arrays import Flags, Floats, Indices
from mse.design.base import Design, dense
from mse.design.crossed_columns import Columns, Crossing, list_sets, membership
from mse.design.dense import fingerprint_weights
from mse.design.gathered import GatheredDesign, Places
from mse.design.levels import Levels
from mse.design.terms import positions


class ColumnsDesign(Design):
    """What every design of `Columns` does alike. They code the ``terms`` over strata with these ``levels``."""

    def __init__(self, columns: Columns, terms: Sequence[int], levels: Levels) -> None:
        self.columns = columns
        self.shape = (len(levels) * (2**columns.n_lists - 1), len(columns))
        self.verdicts = {}
        sets, place = np.unique(columns.list_set, return_inverse=True)
        self._crossing = Crossing(columns.strata, sets, columns.n_lists)
        self._rows = columns.strata_set * len(sets) + place
        self._margins = _Margins(terms, columns.n_lists, levels)

    def predict(self, coefficients: Floats) -> Floats:
        factors = np.zeros((self._crossing.count, coefficients[0].size))
        factors[self._rows] = coefficients.reshape(len(self._rows), -1)
        return self._crossing.combine(factors).reshape(self.shape[0], *coefficients.shape[1:])

    def project(self, values: Floats) -> Floats:
        sums = self._crossing.sums(values.reshape(len(values), -1))
        return sums[self._rows].reshape(self.shape[1], *values.shape[1:])

    def empty_margins(self, filled: Flags) -> Flags:
        in_model = np.zeros((len(self._margins.terms), filled.shape[1]), dtype=bool)
        if self.active is None:
            in_model[:] = True
        else:
            columns, fits = np.nonzero(self.active)
            in_model[self.columns.term[columns], fits] = True
        return self._margins.empty(filled, in_model)


class CrossedDesign(ColumnsDesign, GatheredDesign):
    """Columns that are all solved together."""

    def __init__(self, columns: Columns, terms: Sequence[int], levels: Levels) -> None:
        super().__init__(columns, terms, levels)
        intersections, of_strata = intersect(columns.strata)
        unions, of_lists = unite(columns.list_set)
        self.products = Crossing(intersections, unions, columns.n_lists)
        index = of_strata[columns.strata_set][:, columns.strata_set] * len(unions) + of_lists
        self.places = Places(index, self.products.count)

    @property
    def matrix(self) -> Floats:
        return self.columns.matrix()

    def matrix_of(self, fit: int) -> Floats:
        return self.columns.take(self.columns_of(fit)).matrix()


def unite(sets: Indices) -> tuple[Indices, Indices]:
    """Return the different unions of two of these sets of lists, and which is that of each pair."""
    unions = sets[:, None] | sets
    occurs = np.bincount(unions.ravel()) > 0
    return np.flatnonzero(occurs), (occurs.cumsum() - 1)[unions]


def intersect(strata: sparse.csr_array) -> tuple[Any, Indices]:
    """Return the different intersections of two of these sets of strata, and which is that of each pair."""
    n_strata, size = strata.shape
    weights = fingerprint_weights(n_strata)
    weighted = (weights[0] + 1j * weights[1])[:, None] * strata
    _, first, index = np.unique(dense(strata.T @ weighted).ravel(), return_index=True, return_inverse=True)
    sets = sparse.csr_array(strata.T)
    step = max(10_000_000 // n_strata, 1)
    parts = [sets[pairs // size] * sets[pairs % size] for pairs in np.split(first, range(step, len(first), step))]
    return sparse.vstack(parts, format="csr").T, index.reshape(size, size)


class _Margins:
    """The margins of terms: in each group of a term's covariates, the cells on all its lists, or on all but one."""

    def __init__(self, terms: Sequence[int], n_lists: int, levels: Levels) -> None:
        self.terms, self.n_lists, self.levels = terms, n_lists, levels

    def empty(self, filled: Flags, in_model: Flags) -> Flags:
        """Flag the cells of the margins that hold no filled cell, for the terms that each fit's model has."""
        crossing, contrasts, owners = self._parts
        empty = (contrasts @ crossing.sums(filled.astype(float)) == 0) & in_model[owners]
        if not empty.any():
            return np.zeros_like(filled)
        return np.asarray(crossing.combine(contrasts.T @ empty.astype(float)) > 0.5)

    @cached_property
    def _parts(self) -> tuple[Crossing, sparse.csr_array, Indices]:
        """Return the sums that are needed, each margin as one such sum or a difference of two, and its term."""
        covariate_sets = sorted({term >> self.n_lists for term in self.terms})
        sizes = np.array([self.levels.n_groups(covariates) for covariates in covariate_sets])
        groups = membership([self.levels.groups(covariates) for covariates in covariate_sets], sizes)
        own_lists = list_sets(self.terms, self.n_lists).tolist()
        # A term's set of lists, and the same set without one list.
        kinds = [(at, own, own & ~bit) for at, own in enumerate(own_lists) for bit in (0, *_bits(own))]
        term, whole, part = np.array(kinds).T
        sets = np.unique(part)
        which = np.searchsorted(covariate_sets, np.array(self.terms)[term] >> self.n_lists)
        kind = np.repeat(np.arange(len(term)), sizes[which])
        group = (sizes.cumsum() - sizes)[which][kind] + np.arange(len(kind)) - np.searchsorted(kind, kind)
        places = group[:, None] * len(sets) + np.searchsorted(sets, np.column_stack([part, whole]))[kind]
        signs = np.column_stack([np.ones(len(term)), np.where(part == whole, 0.0, -1.0)])[kind]
        crossing = Crossing(groups, sets, self.n_lists)
        ends = np.arange(0, places.size + 1, 2)
        contrasts = sparse.csr_array((signs.ravel(), places.ravel(), ends), shape=(len(kind), crossing.count))
        return crossing, contrasts, term[kind]


def _bits(number: int) -> list[int]:
    return [1 << at for at in positions(number)]
