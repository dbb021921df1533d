"""What every solver takes and returns."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from mse import status as statuses
from mse.arrays import Flags, Floats
from mse.design.base import Design


@dataclass
class Solution:
    """Many fits, on the last axis, each with the same number of targets.

    Attributes
    ----------
    fitted : ndarray
        μ, as (cells, fits); 0 in the cells that recede.
    unobserved : ndarray
        m0, as (targets, fits).
    status : ndarray
        As (targets, fits).
    directions : ndarray or None
        m0·V·x0, as (parameters, targets, fits), if errors were asked for; 0 where the status is not ok.
    converged : ndarray
        False for a fit that found no maximum. Its status is undetermined.
    """

    fitted: Floats
    unobserved: Floats
    status: NDArray[np.int8]
    directions: Floats | None
    converged: Flags

    @classmethod
    def blank(cls, counts: Floats, targets: Floats, errors: bool) -> "Solution":
        """Make room for the fits of these counts."""
        shape = (targets.shape[1], counts.shape[1])
        directions = np.zeros((len(targets), *shape)) if errors else None
        converged = np.zeros(shape[1], dtype=bool)
        return cls(np.full(counts.shape, np.nan), np.zeros(shape), np.zeros(shape, np.int8), directions, converged)

    def settle(self) -> "Solution":
        """Give each estimate whose status is not ok the value that its status implies."""
        self.status[:, ~self.converged] = statuses.UNDETERMINED
        if self.status.any():
            failed = self.status != statuses.OK
            self.unobserved[failed] = statuses.LIMITS[self.status[failed]]
            if self.directions is not None:
                self.directions[:, failed] = 0.0
        return self


class Solver(Protocol):
    """Fits log μ = Xβ to each column of ``counts``, and predicts ``targets``: (parameters, targets, fits or 1)."""

    def __call__(
        self, design: Design, counts: Floats, targets: Floats, *, errors: bool, start: Floats | None = None
    ) -> Solution: ...
