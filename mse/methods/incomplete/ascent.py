"""The likelihood of an incomplete table at some coefficients, and Newton's way to a maximum."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from mse.arrays import Flags, Floats
from mse.methods.incomplete.arrow import Arrow, Inverse
from mse.methods.incomplete.grouped_design import GroupedDesign
from mse.methods.incomplete.observations import sum_by
from mse.progress import stop_if_cancelled

MOST_STEPS = 2000
LONGEST_STEP = 2.0
# A little is added to every observable cell, less at each stage, so that a fit has a maximum on its way.
STAGES = (1.0, 1e-2, 1e-4, 1e-6, 1e-8)
# In a table of more cells than this, the same total is spread over them all, lest it move the estimate.
_MOST_CELLS_AT_FULL_WEIGHT = 250
_MOST_HALVINGS = 40
_TINY = 1e-290


class NotConvergedError(ArithmeticError):
    """No maximum was found. The caller turns this into a status and a note."""


class Point:
    """The model at some coefficients. The cells that are not ``live`` have a mean of 0.

    Attributes
    ----------
    fitted : ndarray
        μ for each observable cell.
    means, expected, variances : ndarray
        For each observation M, and the mean e and the variance v of its count within its interval.
    """

    def __init__(self, design: GroupedDesign, coefficients: Floats, live: Flags | None = None) -> None:
        self.design, self.coefficients, self.observations = design, coefficients, design.observations
        self.fitted = exponential(design.matrix @ coefficients)
        if live is not None:
            self.fitted *= live
        self.means = np.maximum(self.observations.weights @ self.fitted, _TINY)
        self.expected, self.variances, gain = self.observations.counts.moments(self.means)
        self.log_likelihood = self.observations.counts.log_likelihood(self.means, gain)

    @cached_property
    def shares(self) -> Floats:
        """The entries of P, in the order of those of W: each cell's share of an observation's mean."""
        weights = self.observations.weights
        return np.asarray(weights.data * self.fitted[weights.indices] / self.means.repeat(self.observations.sizes))

    @property
    def share_matrix(self) -> sparse.csr_array:
        """P, as (observations, observable cells)."""
        weights = self.observations.weights
        return sparse.csr_array((self.shares, weights.indices, weights.indptr), weights.shape)

    @cached_property
    def completed(self) -> Floats:
        """ŷ, the count that each observable cell is expected to have, given the observations."""
        return self.shared_out(self.expected)

    @cached_property
    def score(self) -> Floats:
        """The gradient of the log-likelihood."""
        return np.asarray(self.design.transposed @ (self.completed - self.fitted))

    @cached_property
    def information(self) -> Arrow:
        """H, the observed information."""
        return self.design.information(self.fitted - self.completed, self.shares, self.expected - self.variances)

    @property
    def unobserved(self) -> Floats:
        """μ for each unobserved cell."""
        return exponential(self.design.targets @ self.coefficients)

    def shared_out(self, counts: Floats) -> Floats:
        """Return P' times a value for each observation."""
        of_links = self.shares * counts.repeat(self.observations.sizes)
        return sum_by(self.observations.weights.indices, of_links, len(self.fitted))


class Objective:
    """ℓ + a' log μ − ½ Σ precision·β², for the ``additions`` a to the observable cells."""

    def __init__(self, design: GroupedDesign, additions: Floats, precisions: Floats | float = 0.0) -> None:
        self.design, self.pull, self.precisions = design, design.transposed @ additions, design.padding + precisions
        self.size = 1 + float(design.observations.counts.upper.sum())

    def value(self, point: Point) -> float:
        coefficients = point.coefficients
        return float(point.log_likelihood + (self.pull - self.precisions * coefficients / 2) @ coefficients)

    def score(self, point: Point) -> Floats:
        return np.asarray(point.score + self.pull - self.precisions * point.coefficients)

    def direction(self, point: Point) -> tuple[Floats, float, Inverse]:
        """Return Newton's step, twice the rise that it promises, and the inverse that gave it."""
        stop_if_cancelled()
        score = self.score(point)
        if not np.isfinite(score @ score):
            raise NotConvergedError
        damping = float(np.linalg.norm(score)) / 100 + 1e-10 + 1e-15 * self.size
        inverse = point.information.inverse(self.precisions, damping)
        step = inverse.times(score)
        return step, float(score @ step), inverse

    def advance(self, point: Point, step: Floats) -> Point:
        """Take as much of a step as does not lower the objective."""
        step = step / max(np.abs(self.design.matrix @ step).max() / LONGEST_STEP, 1)
        floor = self.value(point)
        floor -= 1e-14 * (self.size + abs(floor))
        for _ in range(_MOST_HALVINGS):
            moved = Point(self.design, point.coefficients + step)
            if self.value(moved) >= floor:
                return moved
            step = step / 2
        raise NotConvergedError

    def maximise(self, point: Point, tolerance: float = 0.0) -> Point:
        """Climb until a step promises a rise that is below the tolerance, or is mere round-off."""
        for _ in range(MOST_STEPS):
            step, rise, _ = self.direction(point)
            point = self.advance(point, step)
            if rise < max(tolerance, 1e-13 * self.size):
                return point
        raise NotConvergedError


def first_guess(design: GroupedDesign, precisions: Floats | float = 0.0) -> Point:
    """Start from least squares on the logs of the counts, spread evenly over their cells."""
    spread = design.observations.spread
    return Point(design, design.least_squares(np.log(0.5 + spread), np.ones(len(spread)), precisions))


def smoothing(design: GroupedDesign, stage: float) -> Floats:
    """Return what one of the `STAGES` adds to each observable cell."""
    n_cells = design.matrix.shape[0]
    return np.full(n_cells, stage * min(1, _MOST_CELLS_AT_FULL_WEIGHT / n_cells))


def climb(start: Point, additions: Floats | float = 0.0, stages: Sequence[float] = STAGES) -> tuple[Point, Point]:
    """Fit at each stage in turn. Return the last fit, and that at 1e-4, from which a sound estimate hardly differs."""
    point = rougher = start
    for stage in stages:
        objective = Objective(start.design, additions + smoothing(start.design, stage))
        point = objective.maximise(point, stage * 1e-4 if stage > 1e-4 else 0.0)
        if stage == 1e-4:
            rougher = point
    return point, rougher


def exponential(logs: Floats) -> Floats:
    """Return exp, but never so large that sums and squares overflow."""
    return np.exp(np.minimum(logs, 100.0))
