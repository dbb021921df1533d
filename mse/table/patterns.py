"""Inclusion patterns and their one order: 111, 110, 101, 100, 011, 010, 001."""

from functools import cache

import numpy as np
from numpy.typing import NDArray


@cache
def patterns(n_lists: int) -> NDArray[np.int8]:
    """Return the observable patterns, a row each. Read as a binary number, row ``i`` is ``2**n_lists - 1 - i``.

    >>> patterns(2).tolist()
    [[1, 1], [1, 0], [0, 1]]
    """
    numbers = np.arange(2**n_lists - 1, 0, -1)
    marks = (numbers[:, None] >> np.arange(n_lists - 1, -1, -1) & 1).astype(np.int8)
    marks.flags.writeable = False
    return marks


def possible_patterns(operating: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Say which patterns can be recorded in each stratum: those that are on operating lists only.

    >>> possible_patterns(np.array([[True, False]])).tolist()
    [[False, True, False]]
    """
    n_lists = operating.shape[1]
    idle = ~operating @ (1 << np.arange(n_lists - 1, -1, -1))
    return np.asarray((idle[:, None] & np.arange(2**n_lists - 1, 0, -1)) == 0)
