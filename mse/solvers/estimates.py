"""The estimates of every stratum of many tables, and their sums over groups of strata."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mse import status as statuses
from mse.design.symmetric import Floats, Indices


@dataclass(frozen=True)
class Sums:
    """Arrays of (tables, groups). ``spread`` is ‖Σb‖², the variance less the unobserved count; nan unless ok."""

    unobserved: Floats
    spread: Floats
    status: NDArray[np.int8]

    @property
    def se(self) -> Floats:
        return np.sqrt(self.spread + self.unobserved)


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
        spread = np.full(self.unobserved.shape, np.nan)
        for members, products in self.covariances:
            together = groups[members][:, :, None] == groups[members][:, None, :]
            spread[:, members] = products.sum(axis=-1, where=together)
        status = _reduce(np.maximum, self.status, groups)
        if len(groups) > 1:
            status[(status == statuses.ZERO) & (_reduce(np.minimum, self.status, groups) == statuses.OK)] = statuses.OK
        spread = np.where(status == statuses.OK, _reduce(np.add, spread, groups), np.nan)
        return Sums(add_up(self.unobserved, groups), spread, status)


def add_up(values: np.ndarray, groups: Indices) -> np.ndarray:
    """Add up the entries of the last axis that have the same group number."""
    return _reduce(np.add, values, groups)


def _reduce(operation: np.ufunc, values: np.ndarray, groups: Indices) -> np.ndarray:
    if len(groups) == 1:
        return values
    order = np.argsort(groups, kind="stable")
    return operation.reduceat(values[..., order], np.flatnonzero(np.diff(groups[order], prepend=-1)), axis=-1)
