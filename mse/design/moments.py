"""Sums over inclusion patterns without a design matrix, in about k·2^k steps for k lists.

A set of lists is written as a binary number, with the first list as the highest bit, as a pattern is. The column of a
term is 1 in the cells that are on all its lists, so the product of two columns is the column of their union. Hence,
with ``m = moments(fitted)``, X'μ is ``m[..., terms]`` and X'diag(μ)X is ``m[..., terms[:, None] | terms]``.
"""

from functools import cache

import numpy as np

from mse.arrays import Floats, Indices

# One product with a small matrix is quicker than a pass over the array for each list.
_LISTS_AT_ONCE = 4


def moments(cells: np.ndarray) -> Floats:
    """Return, for every set of lists, the sum of the cells that are on all of them.

    The last axis of ``cells`` runs from 11…1 down to 0…01, and its values are finite. That of the result is indexed
    by the set, so its first entry is the total.

    >>> moments(np.array([20, 60, 40])).tolist()
    [120.0, 60.0, 80.0, 20.0]
    """
    by_set = np.zeros((*cells.shape[:-1], cells.shape[-1] + 1))
    by_set[..., :0:-1] = cells
    return _sum_over_supersets(by_set)


def linear_predictor(coefficients: Floats, terms: Indices, n_lists: int) -> Floats:
    """Return Xβ for the cells from 11…1 down to 0…01. The last axis has a finite coefficient for each distinct term.

    >>> linear_predictor(np.array([1.0, 2.0, 10.0]), np.array([0b10, 0b01, 0b11]), 2).tolist()
    [13.0, 1.0, 2.0]
    """
    # A cell's place is the complement of its pattern, so the subsets of the pattern are the supersets of the place.
    by_place = np.zeros((*coefficients.shape[:-1], 1 << n_lists))
    by_place[..., (1 << n_lists) - 1 - terms] = coefficients
    return _sum_over_supersets(by_place)[..., :-1]


def _sum_over_supersets(values: Floats) -> Floats:
    """Replace each entry of the last axis by the sum over its supersets."""
    shape, done = values.shape, 1
    while done < shape[-1]:
        size = min(1 << _LISTS_AT_ONCE, shape[-1] // done)
        summing = _subsets(size)
        values = values.reshape(-1, size) @ summing.T if done == 1 else summing @ values.reshape(-1, size, done)
        done *= size
    return values.reshape(shape)


@cache
def _subsets(size: int) -> Floats:
    """Return the matrix that is 1 where the row's set lies inside the column's."""
    sets = np.arange(size)
    return np.asarray(sets[:, None] & sets == sets[:, None], dtype=float)
