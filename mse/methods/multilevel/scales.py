"""The scales τ of the priors: their update from a fit, and a quick way to its fixed point."""

import numpy as np

from mse.arrays import Floats, Indices
from mse.methods.multilevel.families import COMMON

# A scale's own prior weighs as much as this many well-measured coefficients.
_PRIOR_WEIGHT = 2
_REMEMBERED_STEPS = 8
# The scales can have several fixed points. Plain steps choose among them, so a leap waits until those steps are short.
_SHORT_STEP = 0.05
_LONGEST_LEAP = 0.5


def updated_scales(scales: Floats, centres: Floats, families: Indices, theta: Floats, variances: Floats) -> Floats:
    """Return each family's next scale, τ² = (Σθ² + 2c²) / (e + 2).

    Parameters
    ----------
    scales, centres : ndarray
        Each family's present τ, and its c.
    families, theta, variances : ndarray
        Each coefficient's family, its value, and its entry on the diagonal of V.
    """
    measured = np.bincount(families, 1 - variances / scales[families] ** 2, len(scales))
    squares = np.bincount(families, theta**2, len(scales))
    updated = np.sqrt((squares + _PRIOR_WEIGHT * centres**2) / (measured + _PRIOR_WEIGHT))
    updated[COMMON] = centres[COMMON]
    return np.asarray(updated)


class Acceleration:
    """Anderson's acceleration: it leaps to where the last few steps of an iteration say that it will come to rest.

    ``weights`` says how much each coordinate counts in the length of a step.
    """

    def __init__(self, weights: Floats) -> None:
        self._weights = weights
        self._targets: list[Floats] = []
        self._steps: list[Floats] = []

    def forget(self) -> None:
        """Start afresh, as when the last steps say nothing about the next."""
        self._targets, self._steps = [], []

    def advance(self, point: Floats, step: Floats) -> Floats:
        """Return the next point, given the step that the plain iteration would take from this one."""
        target, step = point + step, step * self._weights
        if np.abs(step).max() > _SHORT_STEP:
            self.forget()
        self._targets = [*self._targets[-_REMEMBERED_STEPS:], target]
        self._steps = [*self._steps[-_REMEMBERED_STEPS:], step]
        if len(self._steps) == 1:
            return target
        mixture = np.linalg.lstsq((step - self._steps[:-1]).T, step, rcond=1e-10)[0]
        leap = mixture @ (self._targets[:-1] - target)
        # To go against the plain step is to head for a fixed point that the plain iteration runs away from.
        if (leap * self._weights + step) @ step <= 0:
            self._targets, self._steps = self._targets[-1:], self._steps[-1:]
            return target
        return np.asarray(target + leap / max(1, np.abs(leap).max() / _LONGEST_LEAP))
