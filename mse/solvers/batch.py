"""Many fits at once, with the same statuses as one at a time.

Cheap proofs settle nearly every fit: an empty margin shows cells that recede, and convergence shows that no others
do. Only what is left goes to the exact tests, whose verdicts are kept.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse import status
from mse.arrays import Flags, Floats, Indices
from mse.design.base import Design, take_fits
from mse.solvers import existence
from mse.solvers.newton import MOST_STEPS, maximise
from mse.solvers.solution import Solution

# A receding cell shrinks by a factor e with each step. Stopping here keeps it far above round-off, where it could
# pass for converged.
_TRIAL_STEPS = 12
_MOST_VERDICTS = 20_000
_ROUND_OFF = 1e-9
_HUGE = 1e5


def solve(design: Design, counts: Floats, targets: Floats, *, errors: bool, start: Floats | None = None) -> Solution:
    """The `Solver` that works on all fits together."""
    solution = Solution.blank(counts, targets, errors)
    filled = counts != 0
    receding = np.zeros_like(filled)
    gaps = np.flatnonzero(~filled.all(axis=0))
    if gaps.size:
        receding[:, gaps] = design.take(gaps).empty_margins(filled.take(gaps, axis=1))

    def attempt(fits: Indices, start: Floats | None, most_steps: int) -> None:
        bounded = receding.any(axis=0)[fits]
        for part, live in ((fits[~bounded], None), (fits[bounded], ~receding.take(fits[bounded], axis=1))):
            if part.size:
                _fit(solution, part, design, counts, live, targets, start, most_steps)

    with np.errstate(all="ignore"):
        attempt(np.arange(counts.shape[1]), start, _TRIAL_STEPS)
        unsettled = np.flatnonzero(~solution.converged)
        for fit in unsettled.tolist():
            receding[:, fit] = _verdict(design, fit, existence.receding_cells, filled[:, fit])
        attempt(unsettled, None, MOST_STEPS)
        failed = np.flatnonzero(solution.status.any(axis=0))
        if failed.size:
            solution.status[:, failed] = _signs(
                design.take(failed), receding[:, failed], take_fits(targets, failed), solution.status[:, failed]
            )
    return solution.settle()


def _fit(
    solution: Solution,
    fits: Indices,
    design: Design,
    counts: Floats,
    live: Flags | None,
    targets: Floats,
    start: Floats | None,
    most_steps: int,
) -> None:
    """Fit the live cells. A target that they do not determine is marked undetermined, for `_signs` to refine."""
    where: Any = slice(None)
    if len(fits) < counts.shape[1]:
        where, design, counts, targets = fits, design.take(fits), counts.take(fits, axis=1), take_fits(targets, fits)
        start = None if start is None else start.take(fits, axis=1)
    solution.status[:, where] = status.OK
    if live is not None:
        model, design, start = design, design.using(design.independent(live)), None
        reached = model.project(live[:, None] * design.predict(design.information(live.astype(float)).solve(targets)))
        missed = np.abs(reached - targets) > 1e-6
        if model.active is not None:
            missed &= model.active[:, None]
        solution.status[:, where] = missed.any(axis=0) * status.UNDETERMINED
    beta, solution.converged[where] = maximise(design, counts, live, start, most_steps)
    mu = np.exp(design.predict(beta))
    if live is not None:
        mu[~live] = 0.0
    unobserved = np.exp(targets[:, :, 0].T @ beta if targets.shape[2] == 1 else (targets * beta[:, None]).sum(axis=0))
    solution.fitted[:, where], solution.unobserved[:, where] = mu, unobserved
    if solution.directions is not None:
        information = design.information(mu)
        solved = information.solve(targets)
        if (mu > _HUGE).any():
            # X'WX loses as many digits as the counts span. One step of refinement wins them back.
            solved = solved + information.solve(targets - design.project(mu[:, None] * design.predict(solved)))
        solution.directions[:, :, where] = solved * unobserved


def _signs(design: Design, receding: Flags, targets: Floats, marked: NDArray[np.int8]) -> NDArray[np.int8]:
    """Find which way each marked target can go.

    If X'λ = x0 and λ has one sign on the cells that recede, so has −x0'd. Least squares often gives such a λ.
    """
    weights = design.predict(design.unweighted().solve(targets)) * receding[:, None]
    found = marked.copy()
    found[(marked > 0) & (weights > -_ROUND_OFF).all(axis=0)] = status.ZERO
    found[(marked > 0) & (weights < _ROUND_OFF).all(axis=0)] = status.INFINITE
    unsure = found == status.UNDETERMINED
    for fit in np.flatnonzero(unsure.any(axis=0)).tolist():
        x0 = targets[design.columns_of(fit), :, min(fit, targets.shape[2] - 1)][:, unsure[:, fit]]
        found[unsure[:, fit], fit] = _verdict(design, fit, existence.statuses, receding[:, fit], x0)
    return found


def _verdict(design: Design, fit: int, test: Callable[..., Any], *arrays: NDArray[Any]) -> Any:
    key = (test.__name__, design.columns_of(fit).tobytes(), *(array.tobytes() for array in arrays))
    verdict = design.verdicts.get(key)
    if verdict is None:
        if len(design.verdicts) * sum(map(len, key)) > 1000 * _MOST_VERDICTS or len(design.verdicts) > _MOST_VERDICTS:
            design.verdicts.clear()
        verdict = design.verdicts[key] = test(design.matrix_of(fit), *arrays)
    return verdict
