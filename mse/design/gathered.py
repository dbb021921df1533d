"""Designs whose X'WX is gathered from a few sums, because products of 0/1 columns repeat.

Five lists have only 32 different products, whatever the model. Each is summed once, and each fit is solved at the size
of its own columns.
"""

from functools import cached_property
from typing import Protocol, Self

import numpy as np
from scipy import sparse

from mse.arrays import Flags, Floats, Indices
from mse.design.base import Design, FreeDirections, Information
from mse.design.symmetric import (
    FactoredApart,
    FactoredTogether,
    factored,
    independent_columns,
    many_and_small,
    null_space,
)


class Products(Protocol):
    """The different products of two columns, of which there are ``count``."""

    count: int

    def sums(self, weights: Floats) -> Floats:
        """Return each product's weighted sum over the cells, as (products, fits)."""

    def combine(self, factors: Floats) -> Floats:
        """Return the sum of the products, each times its factor, as (cells, fits)."""


class Places:
    """Which product stands in each entry of some matrices."""

    def __init__(self, index: Indices, count: int) -> None:
        self.index, self.count = index, count

    def add_up(self, entries: Floats) -> Floats:
        """Add up the entries that hold the same product. The fits are on the last axis."""
        return np.asarray(self._adding @ entries.reshape(self.index.size, -1))

    @cached_property
    def _adding(self) -> sparse.csc_array:
        size = self.index.size
        return sparse.csc_array((np.ones(size), self.index.ravel(), np.arange(size + 1)), shape=(self.count, size))


class GatheredDesign(Design):
    """A design with ``products``, and their ``places`` in X'WX."""

    products: Products
    places: Places
    _own_columns: "_Packed | _Apart | None" = None

    @property
    def width(self) -> int:
        largest = self.shape[1] if self.active is None else int(self.active.sum(axis=0).max(initial=0))
        return max(self.shape[0], self.products.count, largest**2)

    def using(self, active: Flags | None) -> Self:
        other = super().using(active)
        other._own_columns = None
        return other

    def information(self, weights: Floats) -> Information:
        sums = self.products.sums(weights)
        if self.active is None:
            return _Information(self, factored(sums[self.places.index]))
        return _Information(self, self._arranged(self.active).factor(sums))

    def independent(self, live: Flags) -> Flags:
        sums = self.products.sums(live.astype(float))
        if self.active is None:
            return independent_columns(sums[self.places.index])
        return self._arranged(self.active).independent(sums)

    def free_directions(self, fit: int, fixed: Flags) -> FreeDirections:
        columns = np.flatnonzero(self.columns_of(fit))
        sums = self.products.sums(fixed[:, None].astype(float))
        found = null_space(sums[self.places.index[columns][:, columns], 0])
        basis = np.zeros((self.shape[1], found.shape[1]))
        basis[columns] = found
        return FreeDirections(basis)

    def _arranged(self, active: Flags) -> "_Packed | _Apart":
        if self._own_columns is None:
            slots = max(int(active.sum(axis=0).max()), 1)
            together = many_and_small(slots, active.shape[1])
            self._own_columns = _Packed(active, self.places, slots) if together else _Apart(active, self.places)
        return self._own_columns


class _Solving(Protocol):
    def solve(self, right: Floats) -> Floats: ...


class _Information:
    def __init__(self, design: GatheredDesign, factors: _Solving) -> None:
        self._design, self.solve = design, factors.solve

    def quadratic(self) -> Floats:
        inverses = self.solve(np.eye(self._design.shape[1])[:, :, None])
        return self._design.products.combine(self._design.places.add_up(inverses))


class _Apart:
    """A matrix of its own size for each fit."""

    def __init__(self, active: Flags, places: Places) -> None:
        self.shape = active.shape
        self.columns = [flags.nonzero()[0] for flags in active.T]
        self.entries = [places.index[columns].take(columns, axis=1) for columns in self.columns]

    def factor(self, sums: Floats) -> FactoredApart:
        return FactoredApart(self._matrices(sums), self.columns)

    def independent(self, sums: Floats) -> Flags:
        kept = np.zeros(self.shape, dtype=bool)
        for fit, matrix in enumerate(self._matrices(sums)):
            kept[self.columns[fit], fit] = independent_columns(matrix[:, :, None])[:, 0]
        return kept

    def _matrices(self, sums: Floats) -> list[Floats]:
        each = np.broadcast_to(np.ascontiguousarray(sums.T), (len(self.entries), len(sums)))
        return [own.take(entries) for own, entries in zip(each, self.entries, strict=True)]


class _Packed:
    """Each fit's columns moved to the front, and the identity in the slots that are left."""

    def __init__(self, active: Flags, places: Places, slots: int) -> None:
        self.size, self.fits = active.shape
        own = np.arange(self.fits)
        self.order = np.argsort(~active, axis=0, kind="stable")[:slots]
        self.used = np.arange(slots)[:, None] < active.sum(axis=0)
        self.positions: Indices = self.order * self.fits + own
        # A slot that is left points to a row of 0 after the sums, and on the diagonal to a row of 1.
        index = np.full((self.size + 1, self.size + 1), places.count * self.fits)
        index[:-1, :-1] = places.index * self.fits
        columns = np.where(self.used, self.order, self.size)
        starts = columns * (self.size + 1)
        self.rows = [index.take(starts[row] + columns[: row + 1], mode="clip") + own for row in range(slots)]
        for entries, used in zip(self.rows, self.used, strict=True):
            entries[-1] += self.fits * ~used

    def factor(self, sums: Floats) -> _Solving:
        return _PackedFactors(self, FactoredTogether(self._matrices(sums)))

    def independent(self, sums: Floats) -> Flags:
        return self.unpack(independent_columns(self._matrices(sums)))

    def pack(self, values: Floats) -> Floats:
        if values.ndim == 3:
            return np.stack([self.pack(side) for side in values.swapaxes(0, 1)], axis=1)
        return np.asarray(values.take(self.order if values.shape[1] == 1 else self.positions) * self.used)

    def unpack(self, packed: np.ndarray) -> np.ndarray:
        if packed.ndim == 3:
            return np.stack([self.unpack(side) for side in packed.swapaxes(0, 1)], axis=1)
        values = np.zeros(self.size * self.fits, dtype=packed.dtype)
        values[self.positions] = packed * self.used
        return values.reshape(self.size, self.fits)

    def _matrices(self, sums: Floats) -> Floats:
        """Gather the lower triangles, which are all that a factorisation reads."""
        padded = np.empty((len(sums) + 2, self.fits))
        padded[:-2], padded[-2], padded[-1] = sums, 0.0, 1.0
        matrices = np.empty((len(self.rows), *self.order.shape))
        for row, entries in enumerate(self.rows):
            padded.take(entries, mode="clip", out=matrices[row, : row + 1])
        return matrices


class _PackedFactors:
    def __init__(self, packed: _Packed, factors: FactoredTogether) -> None:
        self._packed, self._factors = packed, factors

    def solve(self, right: Floats) -> Floats:
        return self._packed.unpack(self._factors.solve(self._packed.pack(right)))
