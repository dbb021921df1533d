"""A design held as one dense matrix."""

from typing import Self

import numpy as np
from scipy import sparse

from mse.arrays import Flags, Floats, Indices
from mse.design.base import Design, Information
from mse.design.symmetric import Factored, independent_columns

_MOST_PRODUCT_ENTRIES = 4_000_000
_MOST_NESTED_COLUMNS = 130


class CrossProducts:
    """X' diag(w) X for many w by one matrix product.

    Products of 0/1 columns repeat: five lists have only 32 of them, whatever the model. Each is summed once.
    """

    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix
        cells, size = matrix.shape
        self.products: Floats | None = None
        self.index = np.arange(size * size).reshape(size, size)
        if cells * size * size <= 50 * _MOST_PRODUCT_ENTRIES:
            # Two sums with arbitrary whole weights, exact in floating point, tell different products apart.
            probes = np.random.default_rng(0).integers(2**34, size=(2, cells, 1)).astype(float)
            fingerprints = matrix.T @ (probes[0] * matrix) + 1j * (matrix.T @ (probes[1] * matrix))
            _, first, index = np.unique(fingerprints.ravel(), return_index=True, return_inverse=True)
            if len(first) * cells <= _MOST_PRODUCT_ENTRIES:
                self.products = np.ascontiguousarray((matrix[:, first // size] * matrix[:, first % size]).T)
                self.index = index.reshape(size, size)
                self._gather = sparse.csr_array((np.ones(size * size), (index, np.arange(size * size))))
        self.count = int(self.index.max()) + 1

    def sums(self, weights: Floats) -> Floats:
        """Return the weighted sums that ``index`` points into, and after them a row of 0 and a row of 1."""
        sums = np.empty((self.count + 2, weights.shape[1]))
        sums[-2], sums[-1] = 0.0, 1.0
        if self.products is not None:
            np.matmul(self.products, weights, out=sums[:-2])
        else:
            for fit, column in enumerate(weights.T):
                sums[:-2, fit] = (self.matrix.T @ (column[:, None] * self.matrix)).ravel()
        return sums

    def quadratic(self, inverses: Floats) -> Floats:
        """Return x'Vx for each cell and each V."""
        if self.products is not None:
            return np.asarray(self.products.T @ (self._gather @ inverses.reshape(-1, inverses.shape[-1])))
        each = [np.einsum("cp,cp->c", self.matrix @ one, self.matrix) for one in np.moveaxis(inverses, -1, 0).copy()]
        return np.stack(each, axis=1)


class DenseDesign(Design):
    """A dense design. Where fits use their own columns, each is solved at its own size, not at that of X."""

    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix
        self.width = max(len(matrix), matrix.shape[1] ** 2)
        self.verdicts = {}
        self.cross = CrossProducts(matrix)
        self._margins, self._owners = _margins(matrix)
        self._packing: _Packing | None = None

    def using(self, active: Flags | None) -> Self:
        other = super().using(active)
        other._packing = None
        return other

    def information(self, weights: Floats) -> Information:
        return _DenseInformation(self, Factored(self._matrices(weights)))

    def independent(self, live: Flags) -> Flags:
        kept = independent_columns(self._matrices(live.astype(float)))
        return kept if self._packing is None else self._packing.unpack(kept)

    def empty_margins(self, filled: Flags) -> Flags:
        empty = self._margins @ filled.astype(np.float32) == 0
        if self.active is not None:
            empty &= self.active[self._owners[0]] & self.active[self._owners[1]]
        return np.asarray(self._margins.T @ empty.astype(np.float32) > 0)

    def _matrices(self, weights: Floats) -> Floats:
        sums = self.cross.sums(weights)
        if self.active is None:
            return sums[self.cross.index]
        if self._packing is None:
            self._packing = _Packing(self.active, self.cross)
        return self._packing.matrices(sums)


class _Packing:
    """Each fit's columns moved to the front, and the identity in the slots that are left."""

    def __init__(self, active: Flags, cross: CrossProducts) -> None:
        self.size, fits = active.shape
        slots = max(int(active.sum(axis=0).max()), 1)
        order = np.argsort(~active, axis=0, kind="stable")[:slots]
        self.used = np.take_along_axis(active, order, axis=0)
        self.places: Indices = order * fits + np.arange(fits)
        self.order = order
        index = np.pad(cross.index, (0, 1), constant_values=cross.count) * fits
        columns = np.where(self.used, order, self.size)
        starts, own = columns * (self.size + 1), np.arange(fits)
        self.rows = [index.take(starts[row] + columns[: row + 1], mode="clip") + own for row in range(slots)]
        for entries, used in zip(self.rows, self.used, strict=True):
            entries[-1] += fits * ~used

    def matrices(self, sums: Floats) -> Floats:
        """Gather the lower triangles, which are all that a factorisation reads."""
        matrices = np.empty((len(self.rows), *self.order.shape))
        for row, entries in enumerate(self.rows):
            sums.take(entries, mode="clip", out=matrices[row, : row + 1])
        return matrices

    def pack(self, values: Floats) -> Floats:
        if values.ndim == 3:
            return np.asarray(np.take_along_axis(values, self.order[:, None], axis=0) * self.used[:, None])
        return np.asarray(values.take(self.order if values.shape[1] == 1 else self.places) * self.used)

    def unpack(self, packed: np.ndarray) -> np.ndarray:
        values = np.zeros((self.size, *packed.shape[1:]), dtype=packed.dtype)
        if packed.ndim == 3:
            np.put_along_axis(values, self.order[:, None], packed * self.used[:, None], axis=0)
        else:
            values.put(self.places, packed * self.used)
        return values


class _DenseInformation:
    def __init__(self, design: DenseDesign, factored: Factored) -> None:
        self._cross, self._packing, self._factored = design.cross, design._packing, factored

    def solve(self, right: Floats) -> Floats:
        if self._packing is None:
            return self._factored.solve(right)
        return self._packing.unpack(self._factored.solve(self._packing.pack(right)))

    def quadratic(self) -> Floats:
        if self._packing is None:
            return self._cross.quadratic(self._factored.inverse())
        rows = self._packing.unpack(self._factored.inverse())
        return self._cross.quadratic(self._packing.unpack(rows.swapaxes(0, 1)))


def _margins(matrix: Floats) -> tuple[np.ndarray, Indices]:
    """Find sets of cells whose indicator the columns span, with the two columns that give each.

    They are the 0/1 columns, and the differences of two where one lies inside the other.
    """
    binary = np.flatnonzero(((matrix == 0) | (matrix == 1)).all(axis=0))
    cells = matrix.T[binary].astype(np.float32)
    outer = inner = np.empty(0, dtype=np.intp)
    if len(binary) <= _MOST_NESTED_COLUMNS:
        shared, sizes = cells @ cells.T, cells.sum(axis=1)
        nested = np.nonzero((shared == sizes) & (sizes[:, None] > sizes) & (sizes > 0))
        if len(nested[0]) * len(matrix) <= _MOST_PRODUCT_ENTRIES:
            outer, inner = nested
    every = np.arange(len(binary))
    owners = binary[np.array([np.r_[every, outer], np.r_[every, inner]])]
    return np.concatenate([cells, cells[outer] - cells[inner]]), owners
