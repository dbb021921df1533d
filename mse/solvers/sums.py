"""The estimates of every stratum of many tables, and their sums over groups of strata."""

from dataclasses import dataclass, field, replace
from typing import Protocol, Self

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


class Covariance(Protocol):
    """A part of the products b_s'b_t between the strata of some blocks. A row is one block of one table."""

    def shares(self, groups: Indices) -> Floats:
        """Share out each group's variance among its strata, as (rows, strata). The groups are (blocks, strata)."""

    def followed_by(self, others: list[Self]) -> Self:
        """Join the covariances of further rows to this one."""


@dataclass(frozen=True)
class InnerProducts:
    """The `Covariance` that is the product of one stratum's ``left`` and the other's ``right``: (rows, n, strata).

    With ``homes``, it is 0 between strata that have different ones.
    """

    left: Floats
    right: Floats
    homes: Indices | None = None

    def shares(self, groups: Indices) -> Floats:
        rows, n, size = self.left.shape
        if size == 1:
            return np.asarray(np.einsum("rns,rns->rs", self.left, self.right))
        blocks = len(groups)
        keys = groups * blocks + np.arange(blocks)[:, None]
        keys = keys if self.homes is None else keys * size + self.homes
        _, first, sets = np.unique(keys.ravel(), return_index=True, return_inverse=True)
        sums = [
            add_up(side.reshape(-1, blocks, n, size).swapaxes(1, 2).reshape(rows // blocks, n, keys.size), sets)
            for side in ([self.left] if self.right is self.left else [self.left, self.right])
        ]
        shares = np.zeros((rows // blocks, keys.size))
        shares[:, first] = np.einsum("tns,tns->ts", sums[0], sums[-1])
        return shares.reshape(rows, size)

    def followed_by(self, others: list[Self]) -> Self:
        left = np.concatenate([part.left for part in (self, *others)])
        right = left if self.right is self.left else np.concatenate([part.right for part in (self, *others)])
        return replace(self, left=left, right=right)


@dataclass
class Estimates:
    """Arrays of (tables, strata).

    Attributes
    ----------
    unobserved, status : ndarray
    covariances : list
        The parts that add up to the products b_s'b_t, each with the strata of its blocks.
    fitted, sensitivity : ndarray
        For each cell, as (tables, strata, patterns): μ, and how far one more person there moves the unobserved total.
    additions : list
        For each design, its blocks' strata and the additions, as (tables × blocks, fits of a block, cells of a block).
    unconverged : int
        The fits that are undetermined because no solution was found, and not by their pattern of zeros.
    """

    unobserved: Floats
    status: NDArray[np.int8]
    covariances: list[tuple[Indices, Covariance]] = field(default_factory=list)
    fitted: Floats = field(default_factory=lambda: np.empty(0))
    sensitivity: Floats = field(default_factory=lambda: np.empty(0))
    additions: list[tuple[Indices, Floats]] = field(default_factory=list)
    unconverged: int = 0

    def sums(self, groups: Indices | None = None) -> Sums:
        """Add up the strata with the same group number, or all of them."""
        if groups is None:
            groups = np.zeros(self.unobserved.shape[1], dtype=np.intp)
        fit_variance = np.full(self.unobserved.shape, 0.0 if self.covariances else np.nan)
        for members, covariance in self.covariances:
            fit_variance[:, members.ravel()] += covariance.shares(groups[members]).reshape(len(fit_variance), -1)
        status = combined_status(self.status, groups)
        fit_variance = np.where(status == statuses.OK, reduce_groups(np.add, fit_variance, groups), np.nan)
        return Sums(add_up(self.unobserved, groups), fit_variance, status)


def combined_status(status: NDArray[np.int8], groups: Indices) -> NDArray[np.int8]:
    """Return the status of each group: that of its worst part, but ``zero`` only if all parts are."""
    if len(groups) == 1:
        return status
    worst, best = reduce_groups(np.maximum, status, groups), reduce_groups(np.minimum, status, groups)
    return np.where(worst == statuses.ZERO, best, worst)
