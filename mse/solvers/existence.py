"""Whether an estimate exists, decided exactly from the design and the pattern of zeros.

A direction d recedes if x'd = 0 on the filled cells and x'd ≤ 0 on the empty ones. Both questions about such
directions are linear programmes. With ``quick``, non-negative least squares is tried first: it is some fifty times
faster, and its answer is used only if it comes with a proof.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, sparse

from mse import status
from mse.arrays import Flags, Floats
from mse.design.base import dense
from mse.design.symmetric import null_space

NOTHING = 1e-9
_SOMETHING = 1e-6


def receding_cells(matrix: Any, filled: Flags, quick: bool = True) -> Flags:
    """Flag the cells whose fitted count is 0.

    >>> receding_cells(np.array([[1.0, 1, 1], [1, 1, 0], [1, 0, 1]]), np.array([False, True, True])).tolist()
    [True, False, False]
    """
    receding = np.zeros(len(filled), dtype=bool)
    if not filled.all():
        receding[~filled] = receding_among(matrix[~filled] @ _null_space(matrix[filled]), quick)
    return receding


def statuses(matrix: Any, receding: Flags, targets: Floats, quick: bool = True) -> NDArray[np.int8]:
    """Return the status of each target x0, given as (parameters, targets), when these cells recede."""
    if not receding.any():
        return np.zeros(targets.shape[1], dtype=np.int8)
    basis = _null_space(matrix[~receding])
    return statuses_among(matrix[receding] @ basis, targets.T @ basis, quick)


def receding_among(slopes: Floats, quick: bool = True) -> Flags:
    """Flag the empty cells that recede, from their slopes along the directions that leave the filled ones alone."""
    receding = np.zeros(len(slopes), dtype=bool)
    candidates = np.flatnonzero((np.abs(slopes) > NOTHING).any(axis=1))
    if len(candidates):
        found = _recede_by_least_squares(slopes[candidates]) if quick else None
        receding[candidates] = _recede_by_programme(slopes[candidates]) if found is None else found
    return receding


def statuses_among(slopes: Floats, of_targets: Floats, quick: bool = True) -> NDArray[np.int8]:
    """Return the targets' statuses, from their slopes and those of the cells that recede."""
    found = np.zeros(len(of_targets), dtype=np.int8)
    for at in np.flatnonzero((np.abs(of_targets) > _SOMETHING).any(axis=1)):
        if not _can_rise(slopes, of_targets[at], quick):
            found[at] = status.ZERO
        else:
            found[at] = status.UNDETERMINED if _can_rise(slopes, -of_targets[at], quick) else status.INFINITE
    return found


def _null_space(rows: Any) -> Floats:
    return null_space(dense(rows.T @ rows))


def _recede_by_programme(slopes: Floats) -> Flags:
    """Maximise Σt with slopes·d + t ≤ 0 and 0 ≤ t ≤ 1. As d may be of any length, t is 1 wherever it can be above 0."""
    cells, size = slopes.shape
    outcome = _programme(
        np.r_[np.zeros(size), -np.ones(cells)],
        sparse.hstack([sparse.csr_array(_cleaned(slopes)), sparse.eye_array(cells)]),
        [(None, None)] * size + [(0, 1)] * cells,
    )
    return np.asarray(outcome.x[size:] > 0.5)


def _recede_by_least_squares(slopes: Floats) -> Flags | None:
    """Seek weights of at least 1 under which the slopes cancel. What is left over is a receding direction."""
    receding = np.zeros(len(slopes), dtype=bool)
    while not receding.all():
        rest = slopes[~receding]
        leftover = _leftover(rest, -rest.sum(axis=0))
        if leftover is None:
            return None
        if not leftover.any():
            break
        falling = rest @ leftover < -_SOMETHING
        if not falling.any():
            return None
        receding[np.flatnonzero(~receding)[falling]] = True
    return receding


def _can_rise(slopes: Floats, target: Floats, quick: bool) -> bool:
    """Say whether some d has slopes·d ≤ 0 and target·d > 0."""
    leftover = _leftover(slopes, target) if quick else None
    if leftover is not None:
        return bool(leftover.any())
    return bool(_programme(-_cleaned(target), _cleaned(slopes), (-1, 1)).fun < -_SOMETHING)


def _leftover(slopes: Floats, target: Floats) -> Floats | None:
    """Return a unit d with slopes·d ≤ 0 < target·d, zeros if the slopes' cone holds the target, or None if unsure."""
    if not len(slopes):
        return target / np.sqrt(target @ target)
    try:
        leftover = target - optimize.nnls(slopes.T, target)[0] @ slopes
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    length = np.sqrt(leftover @ leftover)
    if length < NOTHING:
        return np.zeros_like(leftover)
    leftover /= length
    return leftover if (slopes @ leftover).max() < NOTHING and target @ leftover > _SOMETHING else None


def _cleaned(values: Floats) -> Floats:
    return np.where(np.abs(values) > 1e-12, values, 0.0)


def _programme(costs: Floats, constraints: Any, bounds: Any) -> Any:
    for presolve in (True, False):
        outcome = optimize.linprog(
            costs, constraints, np.zeros(constraints.shape[0]), bounds=bounds, options={"presolve": presolve}
        )
        if outcome.status == 0:
            return outcome
    raise ArithmeticError(f"A linear programme that always has a solution was not solved: {outcome.message}")
