"""Modify and fit blocks of strata that have one design. A row is one block of one table."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mse import status as statuses
from mse.arrays import Flags, Floats, Indices
from mse.design.absorbed import AbsorbedDesign
from mse.design.base import Design, take_fits
from mse.modifiers.estimator import Estimator, Problem, Solved
from mse.solvers.solution import Solution, Solver
from mse.solvers.sums import Covariance, InnerProducts
from mse.table.patterns import patterns


@dataclass(frozen=True)
class Rows:
    """The fits of some rows, which lie on the last axis. An axis of length 1 holds one value for all.

    Attributes
    ----------
    design : Design
    counts : ndarray
        As (cells, rows).
    dependent : ndarray
        Whether each row's lists interact.
    near : ndarray or None
        Fitted counts to start from.
    """

    design: Design
    counts: Floats
    dependent: Flags
    near: Floats | None

    def __len__(self) -> int:
        return self.counts.shape[1]

    def take(self, rows: Indices | slice) -> "Rows":
        counts = self.counts[:, rows] if isinstance(rows, slice) else self.counts.take(rows, axis=1)
        return Rows(self.design.take(rows), counts, take_fits(self.dependent, rows), take_fits(self.near, rows))


@dataclass
class Fitted:
    """What `Estimates` needs of some rows, which lie on the first axis of every array."""

    unobserved: Floats
    status: np.ndarray
    unconverged: int
    covariances: list[Covariance] = field(default_factory=list)
    fitted: Any = None
    sensitivity: Any = None
    additions: Any = None


@dataclass(frozen=True)
class Fitter:
    """An estimator and a solver, for strata of ``n_lists`` with these ``targets``. The flags say what to keep."""

    estimator: Estimator
    solver: Solver
    n_lists: int
    family: str
    targets: Any
    errors: bool
    fitted: bool
    additions: bool

    @property
    def n_strata(self) -> int:
        return int(self.targets.shape[1])

    def modify(self, rows: Rows, target: Floats) -> Floats | Solved:
        """Return the additions for one target in each row, or for one in all."""
        marks = np.tile(patterns(self.n_lists), (self.n_strata, 1))
        return self.estimator.modify(Problem(rows.design, rows.counts, target, marks, rows.dependent, self.family))

    def solve(self, rows: Rows, targets: Any) -> tuple[Solution, Floats]:
        """Return the fits to the modified counts, and the additions."""
        # Sparse targets come only with an estimator that does not read them.
        errors, target = (self.errors, targets[:, 0]) if targets.ndim == 3 else (False, np.zeros((targets.shape[0], 1)))
        added = self.modify(rows, target)
        if not isinstance(added, Solved):
            return self.solver(rows.design, rows.counts + added, targets, errors=errors, near=rows.near), added
        # Fits without a root are given harmless counts, and then their status.
        rooted = added.status == statuses.OK
        counts, start = np.where(rooted, rows.counts + added.additions, 1.0), np.where(rooted, added.coefficients, 0.0)
        solution = self.solver(rows.design, counts, targets, errors=errors, start=start)
        solution.status[0, ~rooted] = added.status[~rooted]
        solution.converged &= added.status != statuses.UNDETERMINED
        return solution.settle(), added.additions

    def fit_once(self, rows: Rows) -> Fitted:
        """Give each row one fit, which serves all its strata."""
        absorbed = isinstance(rows.design, AbsorbedDesign)
        solution, added = self.solve(rows, self.targets if absorbed else self.targets[:, :, None])
        found = Fitted(solution.unobserved.T, solution.status.T, int(np.count_nonzero(~solution.converged)))
        if self.fitted:
            found.fitted = solution.fitted.T
        if self.additions:
            found.additions = np.broadcast_to(added, solution.fitted.shape).T[:, None]
        if self.errors:
            unobserved = np.where(solution.status == statuses.OK, solution.unobserved, 0.0)
            if isinstance(rows.design, AbsorbedDesign):
                found.covariances, direction = self._absorbed_errors(rows.design, solution, unobserved)
            else:
                found.covariances, direction = self._errors(solution, unobserved)
            if self.fitted:
                found.sensitivity = rows.design.predict(direction).T
        return found

    def _errors(self, solution: Solution, unobserved: Floats) -> tuple[list[Covariance], Floats]:
        """Return the covariances, and the sum over strata of m0·V·x0."""
        directions = np.asarray(solution.directions)
        used = self.targets.any(axis=1)
        sides = self.targets[used, :, None] * unobserved, directions[used]
        return [InnerProducts(*(side.transpose(2, 0, 1) for side in sides))], directions.sum(axis=1)

    def _absorbed_errors(
        self, design: AbsorbedDesign, solution: Solution, unobserved: Floats
    ) -> tuple[list[Covariance], Floats]:
        """Do the same without an array of strata by parameters."""
        mu = np.where(solution.converged, solution.fitted, 1.0)
        if not mu.all():
            design = design.using(design.independent(mu > 0))
        information = design.information(mu)
        left, right, own = ((side * unobserved).transpose(2, 0, 1) for side in information.of_targets(self.targets))
        covariances: list[Covariance] = [
            InnerProducts(left, right),
            InnerProducts(own, unobserved.T[:, None], design.groups),
        ]
        return covariances, information.solve(self.targets @ unobserved)


def influences(design: Design, solution: Solution) -> Floats:
    """Return b = m0·√μ·XVx0 of fits with one target each, as (cells, fits)."""
    root = np.sqrt(np.where(solution.converged, solution.fitted, 0.0))
    return np.multiply(root, design.predict(np.asarray(solution.directions)[:, 0]), out=root)
