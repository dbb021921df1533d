"""The complete table as a fit sees it: the size, the variance and the status of any group of its strata."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mse import status as statuses
from mse.arrays import Flags, Floats, Indices, add_up, reduce_groups
from mse.methods.incomplete.arrow import Inverse, NullSpace
from mse.methods.incomplete.ascent import Point
from mse.methods.incomplete.observations import Observations
from mse.methods.multilevel.families import group_members
from mse.methods.result import Sizes
from mse.solvers.sums import combined_status
from mse.table.groups import group_strata

_UNSTABLE = 0.01
_LARGEST_LOG_VARIANCE = 100


class Cause(IntEnum):
    """Why a group is undetermined. Where several causes hold, the later one is given."""

    NONE = 0
    IMPRECISE = 1
    UNSTABLE = 2
    UNRECORDED = 3
    COUNTS = 4
    EMPTY_CELLS = 5
    MODEL = 6
    NOT_CONVERGED = 7


@dataclass(frozen=True)
class IncompleteSizes(Sizes):
    """``observed`` counts only the people known to be in a group, and ``unobserved`` is the rest of its estimate.

    Attributes
    ----------
    log_variance : ndarray
        The variance of the log of ``unobserved``, for the ``log`` interval.
    codes, causes : ndarray
        The status as a number, and the `Cause` of one that is undetermined.
    """

    log_variance: Floats
    codes: NDArray[np.int8]
    causes: Indices


@dataclass(frozen=True, eq=False)
class Failure:
    """What stands for a `Completion` when the fit did not converge."""

    observations: Observations

    def sizes(self, groups: Indices) -> IncompleteSizes:
        seen = self.observations.seen_in(groups)
        nothing, codes = np.full(len(seen), np.nan), np.full(len(seen), statuses.UNDETERMINED, dtype=np.int8)
        causes = np.full(len(seen), Cause.NOT_CONVERGED)
        return IncompleteSizes(seen, nothing, nothing, statuses.NAMES[codes], nothing, codes, causes)


@dataclass(frozen=True, eq=False)
class Completion:
    """A fit, summed to the strata of the complete table.

    Attributes
    ----------
    cells : ndarray
        ŷ for every cell, as (strata, patterns); 0 for an unobserved cell whose status is not ``ok``.
    unobserved, status : ndarray
        Of each stratum's unobserved cells together.
    gradients, covariances : sparse array
        X'Cu for each stratum u, and u'Cv for each pair of strata.
    inverse : Inverse
        Of the information.
    flat : NullSpace
        The directions about which these counts say nothing.
    generic : tuple, optional
        At random coefficients, the gradients of the strata's sizes and the directions about which no counts could say
        anything.
    rivals : list of ndarray
        The strata's sizes in other fits that must agree with this one.
    unrecorded : dict
        For some covariates, the strata in which the model leaves the shares of its levels free, and no value is known.
    """

    observations: Observations
    cells: Floats
    unobserved: Floats
    status: NDArray[np.int8]
    gradients: sparse.csr_array
    covariances: sparse.csr_array
    inverse: Inverse
    flat: NullSpace
    generic: tuple[sparse.csr_array, NullSpace] | None = None
    rivals: list[Floats] = field(default_factory=list)
    unrecorded: dict[str, Flags] = field(default_factory=dict)

    @classmethod
    def of(
        cls, point: Point, unobserved: Floats, status: NDArray[np.int8], inverse: Inverse, flat: NullSpace
    ) -> "Completion":
        """Sum up a fit, given ŷ and the status of each unobserved cell."""
        design, observations = point.design, point.observations
        unobserved, n_strata = np.where(status == statuses.OK, unobserved, 0.0), len(observations.strata)
        cells = np.zeros((n_strata, 2 ** len(observations.lists)))
        cells.flat[observations.observable], cells.flat[observations.unobserved] = point.completed, unobserved

        # C = diag ŷ − P' diag(e − v) P, of which only the sums over strata are needed.
        shares = point.share_matrix
        to_strata = shares @ by_stratum(observations, np.ones(len(point.fitted)), observations.observable).T
        certain = to_strata.T.multiply(point.expected - point.variances).tocsr()
        gradients = size_gradients(point, point.completed, unobserved) - certain @ shares @ design.matrix
        covariances = sparse.diags_array(cells.sum(axis=1)) - certain @ to_strata

        # A stratum that the fit leaves out has no unobserved cell, and nobody unseen.
        own, combined = observations.stratum_of(observations.unobserved), np.full(n_strata, statuses.ZERO, np.int8)
        combined[np.unique(own)] = combined_status(status, own)
        unseen = observations.by_stratum(unobserved, observations.unobserved)
        return cls(observations, cells, unseen, combined, gradients.tocsr(), covariances.tocsr(), inverse, flat)

    def variances(self, weights: sparse.csr_array) -> tuple[Floats, Floats]:
        """Return Q and u'Cu for each row u of a matrix that has a column for each stratum."""
        hidden = np.ravel((weights @ self.covariances).multiply(weights).sum(axis=1))
        return self.inverse.variances(weights @ self.gradients), np.maximum(hidden, 0)

    def sizes(self, groups: Indices, added: Callable[[sparse.csr_array], Floats] | None = None) -> IncompleteSizes:
        """Return the size of each group of strata. ``added`` gives a further part of Q."""
        weights, seen = group_members(groups, np.ones(len(groups))), self.observations.seen_in(groups)
        totals, unobserved = add_up(self.cells.sum(axis=1), groups), add_up(self.unobserved, groups)
        # These people were seen, but are not known to be in the group. Without any, what is left is round-off.
        uncertain = totals - unobserved - seen
        rest = unobserved + np.where(uncertain > 1e-12 * totals, uncertain, 0)
        of_fit, hidden = self.variances(weights)
        if added is not None:
            of_fit = of_fit + added(weights)
        with np.errstate(all="ignore"):
            relative = of_fit / rest**2
            se, log_variance = np.sqrt(of_fit + hidden), relative + np.log1p(hidden / rest**2)

        codes, causes = combined_status(self.status, groups), np.zeros(len(seen), dtype=np.intp)
        finite = codes != statuses.INFINITE
        causes[(codes == statuses.OK) & ~((relative >= -1e-12) & (relative <= _LARGEST_LOG_VARIANCE))] = Cause.IMPRECISE
        for rival in self.rivals:
            causes[finite & (np.abs(add_up(rival, groups) - totals) > _UNSTABLE * (1 + unobserved))] = Cause.UNSTABLE
        causes[finite & (self._undivided(groups) > np.where(se > 0, se, 0))] = Cause.UNRECORDED
        if self.flat.size:
            causes[finite & self.flat.moves(weights @ self.gradients)] = Cause.COUNTS
        causes[codes == statuses.UNDETERMINED] = Cause.EMPTY_CELLS
        if self.generic is not None and self.generic[1].size:
            causes[self.generic[1].moves(weights @ self.generic[0])] = Cause.MODEL
        codes = np.where(causes > 0, statuses.UNDETERMINED, codes).astype(np.int8)

        sound = codes == statuses.OK
        rest = np.where(codes <= statuses.ZERO, rest, statuses.LIMITS[codes])
        se, log_variance = np.where(sound, se, np.nan), np.where(sound, log_variance, np.nan)
        return IncompleteSizes(seen, rest, se, statuses.NAMES[codes], log_variance, codes, causes)

    def _undivided(self, groups: Indices) -> Floats:
        """Count the people who may or may not be in each group, because no value is known where they are.

        A fit can put them all at one level and still claim a small error, so that error cannot be trusted.
        """
        people = np.zeros(groups.max() + 1)
        for name, strata in self.unrecorded.items():
            if strata.any():
                alike, _ = group_strata(self.observations, [one for one in self.observations.covariates if one != name])
                divided = reduce_groups(np.minimum, groups, alike) < reduce_groups(np.maximum, groups, alike)
                people += np.bincount(groups, strata * (divided * add_up(self.cells.sum(axis=1), alike))[alike])
        return people


def size_gradients(point: Point, of_observable: Floats, of_unobserved: Floats) -> sparse.csr_array:
    """Return Σ value·x over the cells of each stratum."""
    design, observations = point.design, point.observations
    seen = by_stratum(observations, of_observable, observations.observable) @ design.matrix
    return (seen + by_stratum(observations, of_unobserved, observations.unobserved) @ design.targets).tocsr()


def by_stratum(observations: Observations, values: Floats, cells: Indices) -> sparse.csr_array:
    """Return the matrix of (strata, cells) that has each cell's value in the row of its stratum."""
    starts = np.searchsorted(observations.stratum_of(cells), np.arange(len(observations.strata) + 1))
    return sparse.csr_array((values, np.arange(len(cells)), starts), (len(observations.strata), len(cells)))
