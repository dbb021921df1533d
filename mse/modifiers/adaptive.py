"""Adaptive Chapman: solve X'(y − μ + h/2) = x0/2, Firth's bias reduction aimed at the unobserved count."""

import numpy as np
from numpy.typing import NDArray

from mse import status as statuses
from mse.arrays import Floats
from mse.design.base import Design, Information, take_fits
from mse.modifiers.estimator import Problem, Solved
from mse.progress import stop_if_cancelled

_SETTLED = 1e-9
_SETTLED_START = 1e-2
_VANISHED = np.log(1e-7)
# A sparse table can have two roots. Steps are not lengthened at first, so that the same one is reached as without.
_PLAIN_STEPS = 6
_MOST_STEPS = 2000


def solve_adaptive(problem: Problem) -> Solved:
    """Find each fit's root, starting from Firth's fit."""
    design, y, target = problem.design, problem.counts, problem.target
    with np.errstate(all="ignore"):
        # Firth's fit has no target, so the strata of one table share it.
        alike = design.active is None and (y == y[:, :1]).all()
        firth = np.broadcast_to(_firth(design, y[:, :1] if alike else y), (len(target), y.shape[1]))
        coefficients, status = _iterate(design, y, target, firth, _SETTLED)
        mu = np.exp(design.predict(coefficients))
        additions, _ = _additions(design, design.information(mu), mu, target)
    return Solved(additions, coefficients, status)


def _firth(design: Design, y: Floats) -> Floats:
    """Return the coefficients of Firth's fit, roughly."""
    weights = y + min(0.5, design.shape[1] / len(y))
    start = design.information(weights).solve(design.project(weights * np.log(weights)))
    return _iterate(design, y, np.zeros((design.shape[1], 1)), start, _SETTLED_START)[0]


def _additions(design: Design, information: Information, mu: Floats, target: Floats) -> tuple[Floats, Floats]:
    """Return (h − z)/2, and x0'Vx0."""
    solved = information.solve(target)
    return mu * (information.quadratic() - design.predict(solved)) / 2, (target * solved).sum(axis=0)


def _iterate(
    design: Design, y: Floats, target: Floats, beta: Floats, tolerance: float
) -> tuple[Floats, NDArray[np.int8]]:
    found = beta.copy()
    status = np.full(y.shape[1], statuses.UNDETERMINED, dtype=np.int8)
    fits = np.arange(y.shape[1])
    # With large counts, the cells that carry m0 down sink into round-off before m0 reaches its threshold. The
    # variance of log m0 is their reciprocal, and shows the same fall in time.
    unbounded = np.clip(1e14 / (y.sum(axis=0) + 1), 1e4, 1e10)
    previous, stretch = np.zeros_like(y), np.ones(len(fits))
    for count in range(_MOST_STEPS):
        stop_if_cancelled()
        mu = np.exp(design.predict(beta))
        information = design.information(mu)
        additions, variance = _additions(design, information, mu, target)
        # X'a is X'h/2 − x0/2, but this way the round-off in h and z cancels when V is huge.
        step = information.solve(design.project(y + additions - mu))
        move = design.predict(step)
        size = np.abs(move).max(axis=0)
        if count:
            # A secant along the last step: it shortens steps that oscillate, and lengthens the many small ones
            # by which the unobserved count creeps to 0.
            weighted = mu * previous
            kept = np.einsum("cf,cf->f", weighted, move) / np.einsum("cf,cf->f", weighted, previous)
            stretch = np.where(kept < 1, stretch / (1 - kept), 2 * stretch)
        stretch = np.minimum(stretch, 1 / size)
        if count < _PLAIN_STEPS:
            stretch = np.minimum(stretch, 1.0)
        settled = size < tolerance
        beta = beta + np.where(settled, 1.0, stretch) * step
        vanished = ~settled & (((target * beta).sum(axis=0) < _VANISHED) | (variance > unbounded[fits]))
        previous = move
        finished = settled | vanished | ~np.isfinite(size)
        if finished.any():
            found[:, fits[finished]] = beta[:, finished]
            status[fits[settled]], status[fits[vanished]] = statuses.OK, statuses.ZERO
            if finished.all():
                return found, status
            rest = np.flatnonzero(~finished)
            design, target, fits, stretch = design.take(rest), take_fits(target, rest), fits[rest], stretch[rest]
            y, beta, previous = (values.take(rest, axis=1) for values in (y, beta, previous))
    found[:, fits] = beta
    return found, status
