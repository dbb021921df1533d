"""What every solver takes and returns."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from mse import status as statuses
from mse.arrays import Flags, Floats, Indices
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
    def blank(cls, counts: Floats, targets: Any, errors: bool) -> "Solution":
        """Make room for the fits of these counts."""
        shape = (targets.shape[1], counts.shape[1])
        directions = np.zeros((targets.shape[0], *shape)) if errors else None
        converged = np.zeros(shape[1], dtype=bool)
        return cls(
            np.full_like(counts, np.nan, dtype=float), np.zeros(shape), np.zeros(shape, np.int8), directions, converged
        )

    def put(self, fits: Indices, other: "Solution") -> None:
        """Take over some fits from their own solution."""
        for name, values in vars(self).items():
            if values is not None:
                values[..., fits] = getattr(other, name)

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
    """Fits log μ = Xβ to each column of ``counts``, and predicts the ``targets``.

    These are (parameters, targets, fits or 1); or, without errors, a sparse array of (parameters, targets). The
    coefficients ``start``, or positive fitted counts that are ``near``, only save time.
    """

    def __call__(
        self,
        design: Design,
        counts: Floats,
        targets: Any,
        *,
        errors: bool,
        start: Floats | None = None,
        near: Floats | None = None,
    ) -> Solution: ...


def targets_of(targets: Any, fit: int) -> Any:
    """Return one fit's targets, as (parameters, targets)."""
    return targets if targets.ndim == 2 else targets[:, :, min(fit, targets.shape[2] - 1)]
