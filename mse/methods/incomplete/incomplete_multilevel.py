"""The multilevel model fitted to an incomplete table."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from mse import status as statuses
from mse.arrays import Floats, Indices
from mse.methods.incomplete.arrow import Inverse
from mse.methods.incomplete.ascent import NotConvergedError, Objective, Point, first_guess
from mse.methods.incomplete.completion import Completion, Failure, IncompleteSizes, size_gradients
from mse.methods.incomplete.grouped_design import GroupedDesign, check_entries
from mse.methods.incomplete.observations import Observations, observe
from mse.methods.multilevel.families import Layout, additions
from mse.methods.multilevel.multilevel_fit import Unseen, mean_log_odds_ratios, unshrunk
from mse.methods.multilevel.recurrence import Recurrence
from mse.methods.multilevel.scales import Acceleration, updated_scales
from mse.table.core import Table

_MOST_STEPS = 2000
_MOST_ACCELERATED_STEPS = 100
_SCALES_AT_REST = 1e-6
# The scales move once a step of the coefficients promises less than this.
_NEAR_THE_MAXIMUM = 1.0
_NOBODY_UNSEEN = 1e-6
_ABSURD = 1e20
_CHUNK_CELLS = 1 << 20


class Problem:
    """The model's design for a table: the coefficients θ of its `Layout`, and then an α for each stratum.

    Making one refuses a table that is too large, and costs little.
    """

    def __init__(self, table: Table, missing: str) -> None:
        everything = observe(table, missing)
        self.seen = everything.by_stratum(everything.spread, everything.observable)
        self.strata, observations = np.flatnonzero(self.seen), everything.within(self.seen > 0)
        self.layout = layout = Layout.of(len(table.lists), [observations.strata[at] for at in self.strata])
        per_table, per_level, n_strata = layout.columns.per_table, layout.columns.per_level, len(self.strata)
        n_features = per_table + per_level * len(layout.sizes) + 1
        check_entries((len(observations.strata) << len(table.lists)) * n_features)

        values = np.vstack([layout.columns.values(), np.zeros(per_table + 1)])
        functions = np.hstack([values[:, 1:], *[values[:, :per_level]] * len(layout.sizes), np.ones((len(values), 1))])
        of_levels = per_table + per_level * layout.levels[:, :, None] + np.arange(per_level)
        columns = np.full((len(observations.strata), n_features), -1)
        columns[self.strata, :per_table] = np.arange(per_table)
        columns[self.strata, per_table:-1] = of_levels.reshape(n_strata, -1)
        columns[self.strata, -1] = layout.size + np.arange(n_strata)
        self.observations, self.design = observations, GroupedDesign(observations, functions, columns)
        self.theta = self.design.positions[: layout.size]
        added = np.pad(additions(len(table.lists), self.seen), [(0, 0), (0, 1)])
        self.additions = added.ravel()[observations.observable]

    def precisions(self, scales: Floats) -> Floats:
        """Return 1/τ² for every coefficient; 0 for those without a prior."""
        precisions = np.zeros(len(self.design.padding))
        precisions[self.theta] = scales[self.layout.families] ** -2.0
        return precisions

    def maximise(self, centres: Floats, point: Point, scales: Floats) -> tuple[Point, Floats]:
        """Move the coefficients and the scales τ until both are at rest. ``centres`` has each family's c."""
        finite, families = np.isfinite(centres), self.layout.families
        acceleration = Acceleration(np.ones(np.count_nonzero(finite)))
        for count in range(_MOST_STEPS):
            objective = Objective(self.design, self.additions, self.precisions(scales))
            step, rise, inverse = objective.direction(point)
            if rise > _NEAR_THE_MAXIMUM:
                point = objective.advance(point, step)
                continue
            variances = np.minimum(inverse.diagonal()[self.theta], scales[families] ** 2)
            updated = updated_scales(scales, centres, families, (point.coefficients + step)[self.theta], variances)
            move = np.log(updated[finite] / scales[finite])
            if np.abs(move).max() < _SCALES_AT_REST and rise < 1e-13 * objective.size:
                return objective.advance(point, step), scales
            logs, scales = np.log(scales[finite]), scales.copy()
            # Where leaps have not found the fixed point, half steps do not circle round it.
            scales[finite] = np.exp(
                acceleration.advance(logs, move) if count < _MOST_ACCELERATED_STEPS else logs + move / 2
            )
            moved = Objective(self.design, self.additions, self.precisions(scales))
            point = moved.advance(point, inverse.times(moved.score(point)))
        raise NotConvergedError


@dataclass(frozen=True, eq=False)
class _OfTheta:
    """The block V of an inverse of the information that belongs to θ."""

    problem: Problem
    inverse: Inverse

    def variances(self, gradients: sparse.csr_array) -> Floats:
        shape = (gradients.shape[0], len(self.problem.design.padding))
        spread = sparse.csr_array((gradients.data, self.problem.theta[gradients.indices], gradients.indptr), shape)
        return self.inverse.variances(spread)


class IncompleteFit(Unseen):
    """The fit, from a start of coefficients and scales. Its arrays are for the strata of the complete table."""

    def __init__(
        self, problem: Problem, series: tuple[Table, str] | None, centres: Floats, start: tuple[Floats, Floats] | None
    ) -> None:
        self.problem, self.series, self.centres = problem, series, centres
        self.completion: Completion | Failure = Failure(problem.observations)
        self.unobserved, self.scales = np.full(len(problem.seen), np.nan), centres if start is None else start[1]
        design = problem.design
        self.point = first_guess(design, problem.precisions(centres)) if start is None else Point(design, start[0])
        with suppress(NotConvergedError):
            self.point, self.scales = problem.maximise(centres, self.point, self.scales)
            self.completion = self._complete()
            self.unobserved = self.completion.unobserved

    def sizes(self, groups: Indices) -> IncompleteSizes:
        """Return the size of each group. In a series, its error allows for the people who recur."""
        if isinstance(self.completion, Failure) or self.recurrence is None:
            return self.completion.sizes(groups)
        return self.completion.sizes(groups, self._from_recurrence)

    def variances(self, weights: sparse.csr_array) -> Floats:
        """Return the whole variance of each weighted sum: Q(u) + u'Cu."""
        if isinstance(self.completion, Failure):
            return np.full(weights.shape[0], np.nan)
        of_fit, hidden = self.completion.variances(weights)
        return of_fit + hidden + (0 if self.recurrence is None else self._from_recurrence(weights))

    def rescaled(self, factor: float) -> "IncompleteFit":
        return IncompleteFit(
            self.problem, self.series, self.centres * factor, (self.point.coefficients, self.scales * factor)
        )

    def log_odds_ratios(self) -> tuple[Floats, Floats] | None:
        if isinstance(self.completion, Failure):
            return None
        problem, covariance = self.problem, _OfTheta(self.problem, self.completion.inverse)
        theta = self.point.coefficients[problem.theta]
        return mean_log_odds_ratios(problem.layout, problem.seen[problem.strata], theta, covariance)

    @cached_property
    def recurrence(self) -> Recurrence | None:
        """The correlation between periods, from the residuals of the completed counts; None if there is none."""
        if self.series is None:
            return None
        point, strata = self.point, self.problem.strata
        residuals = self._by_cell((point.completed - point.fitted) / np.sqrt(np.maximum(point.fitted, 1e-290)))
        found = Recurrence.of(*self.series, strata, residuals)
        return found if found.correlation else None

    def _complete(self) -> Completion:
        design, point, precisions = self.problem.design, self.point, self.problem.precisions(self.scales)
        observations, strata, unobserved = self.problem.observations, self.problem.strata, point.unobserved
        flat = design.null_space(point.shares, held=precisions > 0)
        inverse = (point.information + flat.filler).inverse(design.padding + precisions, positive=False)
        status = np.full(len(unobserved), statuses.OK if unobserved.sum() > _NOBODY_UNSEEN else statuses.ZERO, np.int8)
        if unobserved.sum() > _NOBODY_UNSEEN:
            # x̄ is the mean of x over a stratum's observable cells, less that over its unobserved ones.
            means = size_gradients(
                point,
                _shares(observations, point.fitted, observations.observable),
                -_shares(observations, unobserved, observations.unobserved),
            )
            unseen = np.maximum(observations.by_stratum(unobserved, observations.unobserved), 1e-290)
            factors = np.ones(len(unseen))
            factors[strata] = unshrunk(unseen[strata], means[strata], inverse) / unseen[strata]
            if not (factors < _ABSURD).all():
                # Only a coefficient without a prior, and about which the counts say nothing, has so large a variance.
                status[:] = statuses.UNDETERMINED
            unobserved = unobserved * factors[observations.stratum_of(observations.unobserved)]
        unrecorded = {name: ~known for name, known in zip(observations.unknown, observations.recorded.T, strict=True)}
        return replace(Completion.of(point, unobserved, status, inverse, flat), unrecorded=unrecorded)

    def _from_recurrence(self, weights: sparse.csr_array) -> Floats:
        """Return Σ ρ^|t − t'| b_t·b_t' over t ≠ t', for each row of weights.

        A cell's b is √μ times how far one more person in it moves the estimate. Such a person enters each observation
        with the chance W, and moves an interval's expected count by less than one.
        """
        assert isinstance(self.completion, Completion)
        assert self.recurrence is not None
        point, design, recording = self.point, self.problem.design, self.problem.observations.weights
        expected, shares = np.maximum(point.expected, 1e-290), point.share_matrix
        responses = (1 - np.minimum(point.variances / expected, 1))[:, None]
        gradients, added = weights @ self.completion.gradients, np.empty(weights.shape[0])
        step = max(_CHUNK_CELLS // self.completion.cells.size, 1)
        for start in range(0, len(added), step):
            moves = design.matrix @ self.completion.inverse.times(gradients[start : start + step].toarray().T)
            influences = (recording.T @ (responses * (shares @ moves))).T * np.sqrt(point.fitted)
            added[start : start + step] = self.recurrence.added_variance(self._by_cell(influences))
        return added

    def _by_cell(self, values: Floats) -> Floats:
        """Turn the last axis, of observable cells, into (fitted strata, patterns)."""
        observations = self.problem.observations
        cells = np.zeros((*values.shape[:-1], len(observations.strata) << len(observations.lists)))
        cells[..., observations.observable] = values
        return cells.reshape(*values.shape[:-1], len(observations.strata), -1)[..., self.problem.strata, :]


def _shares(observations: Observations, values: Floats, cells: Indices) -> Floats:
    """Divide the values of some cells by their sum in each stratum."""
    return values / np.maximum(observations.by_stratum(values, cells), 1e-290)[observations.stratum_of(cells)]
