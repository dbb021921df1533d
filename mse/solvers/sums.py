"""The estimates of every stratum of many tables, and their sums over groups of strata."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mse import status as statuses
from mse.arrays import Floats, Indices, add_up, reduce_groups


@dataclass(frozen=True)
class Sums:
    """Arrays of (tables, groups). ``fit_variance`` is ‖Σb‖², the variance less the unobserved count; nan unless ok."""

    unobserved: Floats
    fit_variance: Floats
    status: NDArray[np.int8]

    @property
    def se(self) -> Floats:
        return np.sqrt(self.fit_variance + self.unobserved)


@dataclass
class Estimates:
    """Arrays of (tables, strata).

    Attributes
    ----------
    unobserved, status : ndarray
    covariances : list
        For each design, its blocks' strata and the products b_s'b_t, as (tables, blocks, strata, strata).
    fitted, sensitivity : ndarray
        For each cell, as (tables, strata, patterns): μ, and how far one more person there moves the unobserved total.
    additions : list
        For each design, its blocks' strata and the additions, as (tables × blocks, fits of a block, cells of a block).
    unconverged : int
        The fits that are undetermined because no solution was found, and not by their pattern of zeros.
    """

    unobserved: Floats
    status: NDArray[np.int8]
    covariances: list[tuple[Indices, Floats]] = field(default_factory=list)
    fitted: Floats = field(default_factory=lambda: np.empty(0))
    sensitivity: Floats = field(default_factory=lambda: np.empty(0))
    additions: list[tuple[Indices, Floats]] = field(default_factory=list)
    unconverged: int = 0

    def sums(self, groups: Indices | None = None) -> Sums:
        """Add up the strata with the same group number, or all of them."""
        if groups is None:
            groups = np.zeros(self.unobserved.shape[1], dtype=np.intp)
        fit_variance = np.full(self.unobserved.shape, np.nan)
        for members, products in self.covariances:
            together = groups[members][:, :, None] == groups[members][:, None, :]
            fit_variance[:, members] = products.sum(axis=-1, where=together)
        status = reduce_groups(np.maximum, self.status, groups)
        if len(groups) > 1:
            status[(status == statuses.ZERO) & (reduce_groups(np.minimum, self.status, groups) == statuses.OK)] = (
                statuses.OK
            )
        fit_variance = np.where(status == statuses.OK, reduce_groups(np.add, fit_variance, groups), np.nan)
        return Sums(add_up(self.unobserved, groups), fit_variance, status)
