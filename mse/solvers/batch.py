"""Many fits at once, with the same statuses as one at a time.

Cheap proofs settle nearly every fit: an empty margin shows cells that recede, and convergence shows that no others
do. Only what is left goes to the exact tests, whose verdicts are kept.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse import status
from mse.arrays import Flags, Floats, Indices
from mse.design.base import Design, take_fits
from mse.solvers import existence_by_group
from mse.solvers.newton import MOST_STEPS, maximise, start_near
from mse.solvers.solution import Solution, targets_of

# A receding cell shrinks by a factor e with each step. Stopping here keeps it far above round-off, where it could
# pass for converged.
_TRIAL_STEPS = 12
_ROUND_OFF = 1e-9
_HUGE = 1e5
# Two optional steps need a number for each cell and target of a fit. They are left out past this many.
_MOST_BY_TARGET = 10_000_000


def solve(
    design: Design,
    counts: Floats,
    targets: Any,
    *,
    errors: bool,
    start: Floats | None = None,
    near: Floats | None = None,
) -> Solution:
    """The `Solver` that works on all fits together."""
    solution = Solution.blank(counts, targets, errors)
    filled = counts != 0
    receding = np.zeros_like(filled)
    gaps = np.flatnonzero(~filled.all(axis=0))
    if gaps.size:
        receding[:, gaps] = design.take(gaps).empty_margins(take_fits(filled, gaps))
    known = receding.copy()

    def attempt(fits: Indices, start: Floats | None, near: Floats | None, most_steps: int) -> None:
        bounded = receding.any(axis=0)[fits]
        for part, live in ((fits[~bounded], None), (fits[bounded], ~take_fits(receding, fits[bounded]))):
            if part.size:
                _fit(solution, part, design, counts, live, targets, start, near, most_steps)

    with np.errstate(all="ignore"):
        attempt(np.arange(counts.shape[1]), start, near, _TRIAL_STEPS)
        unsettled = np.flatnonzero(~solution.converged)
        if unsettled.size:
            receding[:, unsettled] = _receding(design.take(unsettled), filled[:, unsettled], known[:, unsettled])
            attempt(unsettled, None, None, MOST_STEPS)
        failed = np.flatnonzero(solution.status.any(axis=0))
        if failed.size:
            cells, marked = (receding[:, failed], known[:, failed]), solution.status[:, failed]
            solution.status[:, failed] = _signs(design.take(failed), *cells, take_fits(targets, failed), marked)
    return solution.settle()


def _fit(
    solution: Solution,
    fits: Indices,
    design: Design,
    counts: Floats,
    live: Flags | None,
    targets: Any,
    start: Floats | None,
    near: Floats | None,
    most_steps: int,
) -> None:
    """Fit the live cells. A target that they do not determine is marked undetermined, for `_signs` to refine."""
    where: Any = slice(None)
    if len(fits) < counts.shape[1]:
        where, design = fits, design.take(fits)
        counts, targets, start, near = (take_fits(values, fits) for values in (counts, targets, start, near))
    solution.status[:, where] = status.OK
    if live is not None:
        model, design, start = design, design.using(design.independent(live)), None
        solution.status[:, where] = np.where(
            _undetermined(model, design, live, targets), status.UNDETERMINED, status.OK
        )
    if start is None and near is not None:
        start = start_near(design, counts, live, near)
    beta, solution.converged[where] = _maximise_distinct(design, counts, live, start, most_steps)
    mu = np.exp(design.predict(beta))
    if live is not None:
        mu[~live] = 0.0
    unobserved = np.exp(_predict(targets, beta))
    solution.fitted[:, where], solution.unobserved[:, where] = mu, unobserved
    if solution.directions is not None:
        information = design.information(mu)
        solved = information.solve(targets)
        if (mu > _HUGE).any() and len(mu) * targets.shape[1] <= _MOST_BY_TARGET:
            # X'WX loses as many digits as the counts span. One step of refinement wins them back.
            solved = solved + information.solve(targets - design.project(mu[:, None] * design.predict(solved)))
        solution.directions[:, :, where] = solved * unobserved


def _maximise_distinct(
    design: Design, counts: Floats, live: Flags | None, start: Floats | None, most_steps: int
) -> tuple[Floats, Flags]:
    """Maximise once for the models of one table that have the same live cells, and the same basis there."""
    if live is None or design.active is None or (counts != counts[:, :1]).any():
        return maximise(design, counts, live, start, most_steps)
    keys = np.ascontiguousarray(np.packbits(np.vstack([live, design.active]), axis=0).T)
    _, first, same = np.unique(keys.view(f"V{keys.shape[1]}").ravel(), return_index=True, return_inverse=True)
    counts, live, start = (take_fits(values, first) for values in (counts, live, start))
    beta, converged = maximise(design.take(first), counts, live, start, most_steps)
    return beta.take(same, axis=1), converged[same]


def _receding(design: Design, filled: Flags, known: Flags) -> Flags:
    """Flag the cells that recede, by the exact test. Models that differ only in the ``known`` cells share a verdict."""
    if design.active is not None:
        design = design.using(design.independent(~known))
    fits = range(filled.shape[1])
    return np.column_stack([existence_by_group.receding_cells(design, at, filled[:, at], known[:, at]) for at in fits])


def _predict(targets: Any, coefficients: Floats) -> Floats:
    """Return x0'β, as (targets, fits)."""
    if targets.ndim == 3 and targets.shape[2] > 1:
        return np.asarray((targets * coefficients[:, None]).sum(axis=0))
    return np.asarray(targets_of(targets, 0).T @ coefficients)


def _undetermined(model: Design, basis: Design, live: Flags, targets: Any) -> Flags:
    """Flag the targets that can move while the live cells stay. Two arbitrary such directions are enough to tell."""
    weights = live.astype(float)
    information = basis.information(weights)
    moved = np.zeros((targets.shape[1], live.shape[1]), dtype=bool)
    for arbitrary in np.random.default_rng(0).normal(size=(2, model.shape[1], 1)):
        direction = arbitrary if model.active is None else arbitrary * model.active
        direction = direction - information.solve(model.project(weights * model.predict(direction)))
        moved |= np.abs(_predict(targets, direction)) > 1e-6
    return moved


def _signs(design: Design, receding: Flags, known: Flags, targets: Any, marked: NDArray[np.int8]) -> NDArray[np.int8]:
    """Find which way each marked target can go.

    If X'λ = x0 and λ has one sign on the cells that recede, so has −x0'd. Least squares often gives such a λ.
    """
    found = marked.copy()
    if targets.ndim == 3 and len(receding) * targets.shape[1] <= _MOST_BY_TARGET:
        weights = design.predict(design.unweighted().solve(targets)) * receding[:, None]
        found[(marked > 0) & (weights > -_ROUND_OFF).all(axis=0)] = status.ZERO
        found[(marked > 0) & (weights < _ROUND_OFF).all(axis=0)] = status.INFINITE
    unsure = found == status.UNDETERMINED
    bounds = receding
    if design.active is not None and unsure.any():
        # Where the other cells determine the targets, the known cells do not matter, and models can share a verdict.
        basis = design.independent(~known)
        needless = ~_undetermined(design, design.using(basis), ~known, targets).any(axis=0)
        design, bounds = design.using(np.where(needless, basis, design.active)), receding & ~(known & needless)
    for fit in np.flatnonzero(unsure.any(axis=0)).tolist():
        asked = np.flatnonzero(unsure[:, fit])
        found[asked, fit] = existence_by_group.statuses(
            design, fit, ~receding[:, fit], bounds[:, fit], targets_of(targets, fit)[:, asked]
        )
    return found
