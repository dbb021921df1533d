"""Generalized Chapman for an incomplete table: each stratum's additions, and its own fit with them."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mse import status as statuses
from mse.arrays import Flags, Floats, Indices
from mse.methods.incomplete.arrow import Inverse
from mse.methods.incomplete.ascent import LONGEST_STEP, STAGES, Point, climb, exponential, smoothing
from mse.methods.incomplete.completion import by_stratum
from mse.methods.incomplete.grouped_design import GroupedDesign, ranks_in
from mse.methods.incomplete.receding import FILLED, recession
from mse.methods.incomplete.routing import UnsuitableTableError
from mse.methods.multilevel.families import group_members
from mse.progress import stop_if_cancelled

MOST_OWN_ENTRIES = 200_000_000
# Fits are made together in chunks of about this many cells, which stay in the processor's cache.
_CHUNK_CELLS = 1 << 16
_ROUND_OFF = 1e-10
_MOST_QUICK_STEPS = 60


class Corrections:
    """The additions a = max(−z, 0) of every stratum, with z = x0'X⁺ and x0 the mean row of its unobserved cells.

    Strata that share no coefficient do not disturb each other, so one fit serves one stratum of every such group.
    """

    def __init__(self, design: GroupedDesign) -> None:
        observations, n_cells = design.observations, design.matrix.shape[0]
        self.design, self.lower = design, observations.counts.lower
        strata = observations.stratum_of(observations.unobserved)
        fits = ranks_in(design.grouping.groups) if design.independent_groups else np.arange(len(observations.strata))
        if (fits.max() + 1) * n_cells > MOST_OWN_ENTRIES:
            raise UnsuitableTableError(
                f"by Generalized Chapman would give each of {fits.max() + 1:,} strata a fit of all {n_cells:,} cells, "
                f"past the limit of {MOST_OWN_ENTRIES:,} in all, so use coarser covariates or the estimator ml"
            )
        means = by_stratum(observations, 1 / np.bincount(strata)[strata], observations.unobserved) @ design.targets
        # A stratum that the observable cells cannot identify stays undetermined, whatever is added.
        self._targets = group_members(fits, np.where(design.unidentified.moves(means), 0.0, 1.0)) @ means
        self._fit_of_cell = fits[strata]
        self._inverse = (design.product(np.ones(n_cells)) + design.unidentified.filler).inverse(design.padding * 1.0)

    @cached_property
    def largest(self) -> Floats:
        """The largest addition that any stratum makes to each cell."""
        largest = np.zeros(self.design.matrix.shape[0])
        for _, additions in self._chunks():
            largest = np.maximum(largest, additions.max(axis=1))
        return largest

    def own_fits(self, common: Point) -> tuple[Floats, Floats, NDArray[np.int8]]:
        """Return each unobserved cell's mean in its stratum's own fit, the same at a rougher stage, and its status."""
        design = self.design
        inverse = common.information.inverse(design.padding * 1.0, 1e-6)
        means, rougher_means = np.empty((2, len(self._fit_of_cell)))
        status, verdicts = np.empty(len(means), dtype=np.int8), _Verdicts(design)
        for fits, additions in self._chunks():
            start = np.repeat(common.coefficients[:, None], len(fits), axis=1)
            rougher, near = _quick_ascent(design, inverse, start, additions + smoothing(design, 1e-4)[:, None], 1e-8)
            final, done = _quick_ascent(design, inverse, rougher, additions + smoothing(design, 1e-8)[:, None], 1e-13)
            for at in np.flatnonzero(~(near & done)):
                found = climb(common, additions[:, at], STAGES[2:])
                final[:, at], rougher[:, at] = (point.coefficients for point in found)
            cells = np.flatnonzero((self._fit_of_cell >= fits[0]) & (self._fit_of_cell <= fits[-1]))
            own, targets = self._fit_of_cell[cells] - fits[0], design.targets[cells]
            for found_means, coefficients in ((means, final), (rougher_means, rougher)):
                found_means[cells] = exponential((targets @ coefficients)[np.arange(len(cells)), own])
            filled = _shared_out(design, final, self.lower[:, None])[0] + additions > FILLED
            status[cells] = verdicts.of(filled, cells, own)
        return means, rougher_means, status

    def _chunks(self) -> Iterator[tuple[Indices, Floats]]:
        """Give the numbers of some fits, and their additions as (cells, fits)."""
        n_fits, step = self._targets.shape[0], max(_CHUNK_CELLS // self.design.matrix.shape[0], 1)
        for start in range(0, n_fits, step):
            stop_if_cancelled()
            fits = np.arange(start, min(start + step, n_fits))
            z = self.design.matrix @ self._inverse.times(self._targets[start : fits[-1] + 1].toarray().T)
            yield fits, np.where(z < -_ROUND_OFF, -z, 0.0)


class _Verdicts:
    """The statuses of unobserved cells in fits whose filled cells differ a little, with few linear programmes."""

    def __init__(self, design: GroupedDesign) -> None:
        self._design = design
        self._known: dict[bytes, tuple[Flags, NDArray[np.int8]]] = {}
        self._filled_in_all = np.ones(design.matrix.shape[0], dtype=bool)

    def of(self, filled: Flags, cells: Indices, fits: Indices) -> NDArray[np.int8]:
        """Return the status of some unobserved cells, each in its column of ``filled``."""
        # To fill more cells never spoils a status, and a cell that does not recede may as well be filled.
        self._filled_in_all &= filled.all(axis=1)
        dead, at_worst = self._recession(self._filled_in_all)
        status = at_worst[cells]
        for fit in np.unique(fits[status != statuses.OK]):
            status[fits == fit] = self._recession(filled[:, fit] | ~dead)[1][cells[fits == fit]]
        return status

    def _recession(self, filled: Flags) -> tuple[Flags, NDArray[np.int8]]:
        key = np.packbits(filled).tobytes()
        if key not in self._known:
            self._known[key] = recession(self._design, filled)
        return self._known[key]


def _shared_out(design: GroupedDesign, coefficients: Floats, counts: Floats | None = None) -> tuple[Floats, Floats]:
    """Return P' times some counts, by default the expected ones, and μ. Each fit has a column."""
    weights: sparse.csr_array = design.observations.weights
    fitted = exponential(design.matrix @ coefficients)
    means = np.maximum(weights @ fitted, 1e-280)
    if counts is None:
        counts = design.observations.counts.expected(means.T).T
    return fitted * (weights.T @ (counts / means)), fitted


def _quick_ascent(
    design: GroupedDesign, inverse: Inverse, start: Floats, additions: Floats, tolerance: float
) -> tuple[Floats, Flags]:
    """Fit many columns of additions together, and flag the fits that converged.

    They all lie near one fit, whose ``inverse`` of the information serves for every step. Barzilai and Borwein's rule
    sets the length of a step from the curvature along the one before.
    """
    coefficients, pulls = start.copy(), design.transposed @ additions
    moving, done = np.arange(start.shape[1]), np.zeros(start.shape[1], dtype=bool)
    lengths, last = np.ones(len(moving)), None
    for _ in range(_MOST_QUICK_STEPS):
        completed, fitted = _shared_out(design, coefficients[:, moving])
        scores = design.transposed @ (completed - fitted) + pulls[:, moving]
        steps = inverse.times(scores)
        rises = np.einsum("ij,ij->j", scores, steps)
        if last is not None:
            last_steps, last_rises = last
            fall = 1 - np.einsum("ij,ij->j", scores, last_steps) / last_rises
            lengths = lengths / np.maximum(fall, lengths / 100)
        going = rises > tolerance
        done[moving[rises <= tolerance]] = True
        if not going.any():
            break
        moving, last = moving[going], (steps[:, going], rises[going])
        # No coefficient moves far at once, since the inverse holds only near its own fit.
        lengths = np.minimum(lengths[going], LONGEST_STEP / 2 / np.abs(last[0]).max(axis=0))
        coefficients[:, moving] += lengths * last[0]
    return coefficients, done
