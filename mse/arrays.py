"""The kinds of array that every stage passes on, and sums over groups of their entries."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]


def add_up(values: np.ndarray, groups: Indices) -> np.ndarray:
    """Add up the entries of the last axis that have the same group number."""
    return reduce_groups(np.add, values, groups)


def reduce_groups(operation: np.ufunc, values: np.ndarray, groups: Indices) -> np.ndarray:
    """Combine the entries of the last axis that have the same group number, in the order of those numbers."""
    if len(groups) == 1:
        return values
    order = np.argsort(groups, kind="stable")
    starts = np.flatnonzero(np.diff(groups[order], prepend=-1))
    return operation.reduceat(values[..., order], starts, axis=-1)
