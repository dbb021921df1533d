"""Many symmetric linear systems. Every array has the systems on its last axis.

Only the lower triangles of the matrices are read, and they are overwritten. A singular system gives nan, and spoils no
other.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from mse.arrays import Flags, Floats

_MOST_ROWS = 48
_ALIASED = 1e-10


def many_and_small(size: int, systems: int) -> bool:
    """Say whether a loop over rows, with vector operations across systems, beats a LAPACK call for each system."""
    return size <= _MOST_ROWS and systems >= 2 * size


class FactoredTogether:
    """Positive definite matrices, factored row by row across all systems."""

    def __init__(self, matrices: Floats) -> None:
        self._lower = matrices
        self._scale = _cholesky(matrices)

    def solve(self, right: Floats) -> Floats:
        """Solve for right-hand sides of shape (size, systems) or (size, m, systems)."""
        lower, scale = self._lower, self._scale
        size, systems = scale.shape
        x = np.array(np.broadcast_to(right, (*right.shape[:-1], systems)), dtype=float, order="C")
        for row in range(size):
            if row:
                x[row] -= _dot(lower[row, :row], x[:row])
            x[row] *= scale[row]
        for row in reversed(range(size)):
            if row < size - 1:
                x[row] -= _dot(lower[row + 1 :, row], x[row + 1 :])
            x[row] *= scale[row]
        return x


class FactoredApart:
    """Positive definite matrices, factored one by one. Each is for its own ``rows`` of the right-hand side."""

    def __init__(self, matrices: Iterable[Floats], rows: Sequence[Any]) -> None:
        self._factors, self._rows = [_factor(matrix) for matrix in matrices], rows

    def solve(self, right: Floats) -> Floats:
        """Solve as `FactoredTogether` does. A single system serves any number of right-hand sides."""
        if len(self._factors) == 1:
            sides = right.reshape(1, len(right), -1)
            shape = right.shape
        else:
            shape = (*right.shape[:-1], len(self._factors))
            sides = np.moveaxis(np.broadcast_to(right, shape), -1, 0)
        solved = np.zeros(sides.shape)
        for factor, rows, side, solution in zip(self._factors, self._rows, sides, solved, strict=True):
            if len(factor):
                solution[rows] = dpotrs(factor, side[rows])[0]
        return np.ascontiguousarray(np.moveaxis(solved, 0, -1)).reshape(shape)


def factored(matrices: Floats) -> FactoredTogether | FactoredApart:
    """Factor matrices of one size in the quicker way."""
    size, _, systems = matrices.shape
    if many_and_small(size, systems):
        return FactoredTogether(matrices)
    return FactoredApart(matrices.transpose(2, 0, 1), [slice(None)] * systems)


def independent_columns(matrices: Floats, sizes: Floats | None = None) -> Flags:
    """Flag the columns of cross-product matrices that the columns before them do not span.

    Round-off is judged against ``sizes``, by default the diagonal.
    """
    diagonal = np.einsum("iif->if", matrices)
    floor = _ALIASED * (diagonal if sizes is None else sizes)
    if matrices.shape[2] == 1:
        # Mostly the columns that are not zero are independent, which LAPACK shows quickly.
        kept = diagonal[:, 0] > floor[:, 0]
        if (_factor(matrices[kept][:, kept, 0]).diagonal() ** 2 > floor[kept, 0]).all():
            return kept[:, None]
    return _cholesky(matrices, floor) > 0


def null_space(gram: Floats) -> Floats:
    """Return a basis for the directions that one whole cross-product matrix sends to 0."""
    scale = np.maximum(gram.diagonal(), 1.0) ** -0.5
    values, vectors = np.linalg.eigh(gram * scale * scale[:, None])
    return np.asarray(vectors[:, values < 1e-11] * scale[:, None])


def _factor(matrix: Floats) -> Floats:
    factor, failed = dpotrf(matrix.T, clean=False, overwrite_a=True)
    return np.full_like(factor, np.nan) if failed else factor


def _cholesky(matrices: Floats, floor: Floats | None = None) -> Floats:
    """Factor in place and return the reciprocal pivots, which are 0 where the pivot does not pass ``floor``."""
    scale = np.empty(matrices.shape[1:])
    with np.errstate(all="ignore"):
        for row in range(len(matrices)):
            column = matrices[row:, row]
            if row:
                column -= np.einsum("ikf,kf->if", matrices[row:, :row], matrices[row, :row])
            np.divide(1.0, np.sqrt(column[0]), out=scale[row])
            if floor is not None:
                scale[row][column[0] <= floor[row]] = 0.0
            column[1:] *= scale[row]
    return scale


def _dot(weights: Floats, rows: Floats) -> Any:
    return weights[0] * rows[0] if len(rows) == 1 else np.einsum("kf,k...f->...f", weights, rows)
