"""Maximise the penalised likelihood of a complete table, and find the scales with it, without a design matrix.

Each stratum's free intercept is eliminated, which leaves the multinomial likelihood of its observable patterns.
"""

from dataclasses import dataclass

import numpy as np

from mse.arrays import Floats
from mse.design.moments import moments
from mse.methods.multilevel.covariance import Covariance, batches
from mse.methods.multilevel.families import Layout, additions, indicator
from mse.methods.multilevel.scales import Acceleration, updated_scales
from mse.progress import stop_if_cancelled

MOST_STEPS = 300
_TOLERANCE = 1e-6
# The sums that make up a step are wrong by about this much for each person counted.
_ROUND_OFF = 1e-15
# The scales wait until Newton's step moves no coefficient by more than this.
_NEAR_THE_MAXIMUM = 0.5
_LONGEST_STEP = 3.0
_MOST_HALVINGS = 30


@dataclass(frozen=True, eq=False)
class Point:
    """The model at some coefficients θ.

    Attributes
    ----------
    theta : ndarray
    fitted : ndarray
        μ, as (strata, patterns).
    intercepts : ndarray
        Each stratum's α.
    log_likelihood : float
    """

    theta: Floats
    fitted: Floats
    intercepts: Floats
    log_likelihood: float


@dataclass(frozen=True, eq=False)
class Maximum:
    """The point at which the coefficients and the scales are at rest, with those scales and V."""

    point: Point
    scales: Floats
    covariance: Covariance


class Likelihood:
    """The likelihood of some strata that all have somebody in them.

    Attributes
    ----------
    layout : Layout
    counts : ndarray
        The people seen, as (strata, patterns).
    totals : ndarray
        Each stratum's sum after the additions.
    """

    def __init__(self, layout: Layout, counts: np.ndarray) -> None:
        modified = counts + additions(layout.columns.n_lists, counts.sum(axis=1))
        self.layout, self.counts, self.totals = layout, counts, modified.sum(axis=1)
        self._pooled = modified.sum(axis=0)
        self._statistics = layout.by_coefficient(layout.columns.totals(modified))
        self._unions = layout.columns.sets[:, None] | layout.columns.sets
        # For each pair of a level and a shared level, the strata that have both.
        n_shared_levels = sum(layout.sizes[:-1])
        both = layout.levels[:, :, None] * n_shared_levels + layout.levels[:, None, :-1]
        self._crossing = indicator(both.reshape(len(counts), -1), sum(layout.sizes) * n_shared_levels)

    def start(self) -> Floats:
        """Return coefficients that make the lists independent, in a population of the size that their pairs suggest."""
        on_both = moments(self._pooled)[self._unions[self.layout.columns.lists, self.layout.columns.lists]]
        on_one = on_both.diagonal()
        size = np.triu(np.outer(on_one, on_one), 1).sum() / np.triu(on_both, 1).sum()
        theta = np.zeros(self.layout.size)
        theta[: len(on_one)] = np.log(on_one / (max(size, self.totals.sum() + 1) - on_one))
        return theta

    def at(self, theta: Floats) -> Point:
        """Return the model at some coefficients."""
        predictor = self.layout.columns.predictor(self.layout.by_stratum(theta))
        largest = predictor.max(axis=1)
        fitted = np.exp(predictor - largest[:, None])
        factors = self.totals / fitted.sum(axis=1)
        fitted *= factors[:, None]
        intercepts = np.log(factors) - largest
        return Point(theta, fitted, intercepts, float(self._statistics @ theta + self.totals @ intercepts))

    def newton(self, point: Point, precisions: Floats) -> tuple[Floats, Covariance]:
        """Return Newton's step from a point, and V there, given each coefficient's 1/τ²."""
        layout = self.layout
        by_set = moments(point.fitted)
        expected = layout.columns.fill_sums(by_set[:, layout.columns.sets])
        panel, blocks = self._information(by_set, expected)
        np.einsum("ii->i", panel[: layout.n_shared])[:] += precisions[: layout.n_shared]
        np.einsum("bii->bi", blocks)[:] += precisions[layout.n_shared :].reshape(blocks.shape[:2])
        covariance = Covariance.invert(panel, blocks)
        score = self._statistics - layout.by_coefficient(expected) - precisions * point.theta
        return covariance.times(score), covariance

    def _information(self, by_set: Floats, expected: Floats) -> tuple[Floats, Floats]:
        """Return Σ μ(x − x̄)(x − x̄)' in the two parts that `Covariance.invert` takes."""
        layout, columns = self.layout, self.layout.columns
        per_table, per_level = columns.per_table, columns.per_level
        n_levels, n_shared_levels = sum(layout.sizes), sum(layout.sizes[:-1])
        means = expected / self.totals[:, None]
        panel = np.zeros((layout.size, layout.n_shared))
        whole = columns.fill_sums(by_set.sum(axis=0)[self._unions] - expected.T @ means)
        panel[:per_table, :per_table] = columns.fill_sums(whole.T)[1:, 1:]
        blocks = np.empty((n_levels - n_shared_levels, per_level, per_level))
        if not n_levels:
            return panel, blocks

        of_levels = panel[per_table:].reshape(n_levels, per_level, -1)
        for rows in batches(per_level, means.size):
            by_stratum = by_set.take(self._unions[:per_level][rows], axis=1)
            by_stratum -= expected[:, :per_level][:, rows, None] * means[:, None, :]
            columns.fill_sums(by_stratum)
            by_level = (layout.members @ by_stratum.reshape(len(means), -1)).reshape(n_levels, *by_stratum.shape[1:])
            of_levels[:, rows, :per_table] = by_level[:, :, 1:]
            blocks[:, rows] = by_level[n_shared_levels:, :, :per_level]
            if n_shared_levels:
                crossed = self._crossing @ by_stratum[:, :, :per_level].reshape(len(means), -1)
                crossed = crossed.reshape(n_levels, n_shared_levels, -1, per_level).swapaxes(1, 2)
                of_levels[:, rows, per_table:] = crossed.reshape(n_levels, -1, n_shared_levels * per_level)
        # The rows for visibility are the sums of those for the lists.
        columns.fill_sums(of_levels.swapaxes(1, 2))
        columns.fill_sums(blocks.swapaxes(1, 2))
        return panel, blocks


def maximise(likelihood: Likelihood, centres: Floats, theta: Floats) -> Maximum | None:
    """Move the coefficients and the scales together from a start until both are at rest. Return None if they never are.

    A step is one of Newton's for θ and one update of τ. ``centres`` has each family's c. The scales always start
    there, because they can have several fixed points and the start chooses among them.
    """
    families, finite = likelihood.layout.families, np.isfinite(centres)
    tolerance = max(_TOLERANCE, _ROUND_OFF * likelihood.totals.sum() * max(1, centres[finite].max() ** 2))
    acceleration = Acceleration(np.append(np.full(len(theta), len(theta) ** -0.5), np.ones(finite.sum())))
    point, scales = likelihood.at(theta), centres.copy()
    for _ in range(MOST_STEPS):
        stop_if_cancelled()
        precisions = scales[families] ** -2.0
        try:
            step, covariance = likelihood.newton(point, precisions)
        except np.linalg.LinAlgError:
            return None
        if not np.isfinite(step).all():
            return None
        if np.abs(step).max() > _NEAR_THE_MAXIMUM:
            point = _climb(likelihood, point, step, precisions)
            acceleration.forget()
        else:
            updated = updated_scales(scales, centres, families, point.theta + step, covariance.diagonal())
            joint_step = np.append(step, np.log(updated[finite] / scales[finite]))
            if np.abs(joint_step).max() < tolerance:
                return Maximum(likelihood.at(point.theta + step), scales, covariance)
            state = acceleration.advance(np.append(point.theta, np.log(scales[finite])), joint_step)
            point, scales[finite] = likelihood.at(state[: len(theta)]), np.exp(state[len(theta) :])
        # V can take hundreds of megabytes, so it goes before the next one is made.
        del covariance
    return None


def _climb(likelihood: Likelihood, point: Point, step: Floats, precisions: Floats) -> Point:
    """Take as much of a long step as raises the penalised likelihood."""
    step = step / max(1, np.abs(step).max() / _LONGEST_STEP)
    height = point.log_likelihood - precisions @ point.theta**2 / 2
    round_off = _ROUND_OFF * 100 * likelihood.totals.sum()
    for _ in range(_MOST_HALVINGS):
        trial = likelihood.at(point.theta + step)
        if trial.log_likelihood - precisions @ trial.theta**2 / 2 >= height - round_off:
            break
        step = step / 2
    return trial
