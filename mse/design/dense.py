"""A design held as one dense matrix: the quickest for small tables, and the one for columns that are not 0/1."""

import numpy as np

from mse.arrays import Flags, Floats, Indices
from mse.design.gathered import GatheredDesign, Places

_MOST_PRODUCT_ENTRIES = 4_000_000
_MOST_NESTED_COLUMNS = 130


class DenseDesign(GatheredDesign):
    """Any matrix as a design."""

    def __init__(self, matrix: Floats) -> None:
        self._matrix, self.shape = matrix, (len(matrix), matrix.shape[1])
        self.verdicts = {}
        self.products = products = _DenseProducts(matrix)
        self.places = Places(products.index, products.count)
        self._margins, self._owners = _margins(matrix)

    @property
    def matrix(self) -> Floats:
        return self._matrix

    def predict(self, coefficients: Floats) -> Floats:
        return (self._matrix @ coefficients.reshape(self.shape[1], -1)).reshape(self.shape[0], *coefficients.shape[1:])

    def project(self, values: Floats) -> Floats:
        return (self._matrix.T @ values.reshape(self.shape[0], -1)).reshape(self.shape[1], *values.shape[1:])

    def empty_margins(self, filled: Flags) -> Flags:
        empty = self._margins @ filled.astype(np.float32) == 0
        if self.active is not None:
            empty &= self.active[self._owners[0]] & self.active[self._owners[1]]
        return np.asarray(self._margins.T @ empty.astype(np.float32) > 0)


class _DenseProducts:
    """The `Products` of a matrix. If they are too many to hold, each entry of X'WX is its own."""

    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix
        cells, size = matrix.shape
        self.held: Floats | None = None
        self.index = np.arange(size * size).reshape(size, size)
        if cells * size * size <= 50 * _MOST_PRODUCT_ENTRIES:
            probes = fingerprint_weights(cells)[:, :, None]
            fingerprints = matrix.T @ (probes[0] * matrix) + 1j * (matrix.T @ (probes[1] * matrix))
            _, first, index = np.unique(fingerprints.ravel(), return_index=True, return_inverse=True)
            if len(first) * cells <= _MOST_PRODUCT_ENTRIES:
                self.held = np.ascontiguousarray((matrix[:, first // size] * matrix[:, first % size]).T)
                self.index = index.reshape(size, size)
        self.count = int(self.index.max()) + 1

    def sums(self, weights: Floats) -> Floats:
        if self.held is not None:
            return self.held @ weights
        return np.column_stack([(self.matrix.T @ (column[:, None] * self.matrix)).ravel() for column in weights.T])

    def combine(self, factors: Floats) -> Floats:
        if self.held is not None:
            return self.held.T @ factors
        squares = factors.T.reshape(-1, *self.index.shape).copy()
        return np.column_stack([np.einsum("cp,cp->c", self.matrix @ square, self.matrix) for square in squares])


def fingerprint_weights(rows: int) -> Floats:
    """Return two sets of arbitrary whole weights. Their sums are exact, and tell different products apart."""
    return np.random.default_rng(0).integers(2**34, size=(2, rows)).astype(float)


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
