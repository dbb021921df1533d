"""Many symmetric linear systems at once. Every array has the systems on its last axis."""

from typing import Any

import numpy as np

from mse.arrays import Flags, Floats

# Between these limits, loops over rows with vector operations across systems beat a LAPACK call for each system.
_FEWEST_SYSTEMS = 48
_MOST_ROWS = 48
_ALIASED = 1e-10


class Factored:
    """Positive definite matrices, ready to solve with. A singular one gives nan, and spoils no other.

    Only their lower triangles are read, and they are overwritten.
    """

    def __init__(self, matrices: Floats) -> None:
        size, _, systems = matrices.shape
        self._inverse = _invert(matrices) if systems < _FEWEST_SYSTEMS or size > _MOST_ROWS else None
        if self._inverse is None:
            self._lower = matrices
            self._scale = _cholesky(matrices)

    def solve(self, right: Floats) -> Floats:
        """Solve for right-hand sides of shape (size, systems) or (size, m, systems)."""
        if self._inverse is not None:
            columns = np.moveaxis(right if right.ndim == 3 else right[:, None], -1, 0)
            solved = np.moveaxis(self._inverse @ columns, 0, -1)
            return solved if right.ndim == 3 else solved[:, 0]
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

    def inverse(self) -> Floats:
        """Return the inverses."""
        if self._inverse is not None:
            return np.moveaxis(self._inverse, 0, -1)
        return self.solve(np.eye(len(self._scale))[:, :, None])


def independent_columns(matrices: Floats, sizes: Floats | None = None) -> Flags:
    """Flag the columns of cross-product matrices that the columns before them do not span.

    Round-off is judged against ``sizes``, by default the diagonal. The matrices are overwritten.
    """
    floor = _ALIASED * (np.einsum("iif->if", matrices) if sizes is None else sizes)
    return _cholesky(matrices, floor) > 0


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


def _invert(matrices: Floats) -> Floats:
    stack = np.moveaxis(matrices, -1, 0)
    stack = np.where(np.tri(len(matrices), dtype=bool), stack, stack.swapaxes(1, 2))
    with np.errstate(all="ignore"):
        # Counts of very different sizes would otherwise mislead the pivoting.
        root = np.einsum("fii->fi", stack) ** -0.5
        scale = root[:, :, None] * root[:, None, :]
        return _inverses(stack * scale) * scale


def _inverses(stack: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.inv(stack))
    except np.linalg.LinAlgError:
        if len(stack) == 1:
            return np.full_like(stack, np.nan)
        return np.concatenate([_inverses(half) for half in np.array_split(stack, 2)])
