"""Which log odds of a logistic model are infinite or free, decided from the empty cells and never from a fit's size."""

import numpy as np
from scipy.optimize import nnls

from mse.arrays import Flags, Floats, Indices

_ROUND_OFF = 1e-8
_CHUNK_ROWS = 8192


def limits(matrix: Floats, on: np.ndarray, off: np.ndarray) -> tuple[Floats, Floats]:
    """Return the limit of each row's log odds, and a basis of the coefficients that the other rows determine.

    The limit is 0 where the log odds are finite, ±inf where the likelihood drives them so, and nan where it leaves them
    free. A direction recedes if it raises no row with somebody off the list, and lowers none with somebody on it.

    >>> limits(np.eye(4), on=np.array([2, 3, 0, 0]), off=np.array([5, 0, 1, 0]))[0].tolist()
    [0.0, inf, -inf, nan]
    """
    found = np.zeros(len(matrix))
    both_outcomes = (on > 0) & (off > 0)
    free = _spaces(matrix[both_outcomes])[1]
    if not free.shape[1]:
        return found, np.eye(matrix.shape[1])
    signs = np.where(on > 0, 1.0, -1.0)
    one_outcome = np.flatnonzero((on + off > 0) & ~both_outcomes)
    separated = one_outcome[_separated(signs[one_outcome, None] * (matrix[one_outcome] @ free))]
    found[separated] = signs[separated] * np.inf
    determined, free = _spaces(matrix[(on + off > 0) & (found == 0)])
    # A row without people has a limit only if it is a positive combination of separated rows.
    slopes = matrix @ free
    empty = np.flatnonzero((on + off == 0) & (np.abs(slopes).max(axis=1, initial=0) > _ROUND_OFF))
    cone = _distinct(signs[separated, None] * slopes[separated])[0]
    rows, which = _distinct(slopes[empty])
    ends = [np.inf if _inside(cone, row) else -np.inf if _inside(cone, -row) else np.nan for row in rows]
    found[empty] = np.array(ends)[which]
    return found, determined


def _spaces(rows: Floats) -> tuple[Floats, Floats]:
    """Return orthonormal bases of the span of some rows, and of what is orthogonal to it."""
    # The triangle of a QR factorisation spans the same space, and can be built from a few rows at a time.
    triangle = np.zeros((rows.shape[1], rows.shape[1]))
    for start in range(0, len(rows), _CHUNK_ROWS):
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, rows[start : start + _CHUNK_ROWS]]), mode="r"))
    _, sizes, directions = np.linalg.svd(triangle)
    rank = np.count_nonzero(sizes > 1e-11 * max(sizes[0], 1))
    return directions[:rank].T, directions[rank:].T


def _separated(rows: Floats) -> Flags:
    """Mark the rows that some direction raises while it lowers none."""
    marked = np.zeros(len(rows), dtype=bool)
    lengths = np.linalg.norm(rows, axis=1)
    left = np.flatnonzero(lengths > _ROUND_OFF)
    while left.size:
        # If weights of 1 or more can balance the rows, there is no such direction. Otherwise the remainder is one.
        units = rows[left] / lengths[left, None]
        direction = -_remainder(units, -units.mean(axis=0))
        raised = units @ direction > _ROUND_OFF * np.linalg.norm(direction) + 1e-13
        if np.linalg.norm(direction) * len(left) < _ROUND_OFF or not raised.any():
            break
        marked[left[raised]] = True
        left = left[~raised]
    return marked


def _remainder(cone: Floats, point: Floats) -> Floats:
    """Return what is left of a point after the nearest combination of the rows with weights of 0 or more."""
    return point - nnls(cone.T, point, maxiter=100 * sum(cone.shape))[0] @ cone if len(cone) else point


def _inside(cone: Floats, point: Floats) -> bool:
    return bool(np.linalg.norm(_remainder(cone, point)) < 100 * _ROUND_OFF)


def _distinct(rows: Floats) -> tuple[Floats, Indices]:
    """Return the distinct directions of some rows, and which of them each row has."""
    if not len(rows):
        return rows, np.empty(0, dtype=np.intp)
    units = rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
    _, first, which = np.unique(units.round(10) + 0.0, axis=0, return_index=True, return_inverse=True)
    return units[first], which.ravel()
