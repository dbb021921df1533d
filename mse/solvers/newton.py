"""Newton's method for many Poisson fits at once."""

import numpy as np

from mse.arrays import Flags, Floats
from mse.design.base import Design, take_fits
from mse.progress import stop_if_cancelled

# Convergence is quadratic: after a step this small, the error is near its square.
_SETTLED = 1e-5
MOST_STEPS = 300


def maximise(
    design: Design, counts: Floats, live: Flags | None, start: Floats | None, most_steps: int
) -> tuple[Floats, Flags]:
    """Return the coefficients, and which fits converged. Cells that are not live are left out.

    A fit that converges proves that none of its live cells recedes: a step δ in log μ makes μ(1 + δ) solve the
    likelihood equations, and that is positive.
    """
    beta = _start(design, counts, live) if start is None else start.copy()
    found, converged = beta, np.zeros(counts.shape[1], dtype=bool)
    fits = np.arange(counts.shape[1])
    eta = design.predict(beta)
    for count in range(most_steps, 0, -1):
        stop_if_cancelled()
        mu = np.exp(eta)
        if live is not None:
            mu *= live
        information = design.information(mu)
        step = information.solve(design.project(np.subtract(counts, mu, out=mu)))
        move = design.predict(step)
        if live is not None:
            move *= live
        rise = move.max(axis=0)
        settled = np.maximum(rise, -move.min(axis=0)) < _SETTLED
        steep = np.flatnonzero(rise > 1)
        if steep.size:
            length = _safe_length(rise[steep])
            step[:, steep] *= length
            move[:, steep] *= length
        beta += step
        eta += move
        finished = settled | np.isnan(rise)
        # Setting the finished fits aside costs a copy, so wait until there are enough of them.
        if count == 1 or np.count_nonzero(finished) > 0.3 * len(fits):
            if found is not beta:
                found[:, fits] = beta
            converged[fits] = settled
            if finished.all():
                break
            rest = np.flatnonzero(~finished)
            design, fits, live = design.take(rest), fits[rest], take_fits(live, rest)
            counts, beta, eta = (take_fits(values, rest) for values in (counts, beta, eta))
    return found, converged


def start_near(design: Design, counts: Floats, live: Flags | None, near: Floats) -> Floats:
    """Take one step from positive fitted counts of a like model. One column of them may serve all fits."""
    mu = near if live is None else near * live
    information = design.information(mu)
    beta = information.solve(design.project(mu * np.log(near)))
    step = information.solve(design.project(counts - mu))
    move = design.predict(step)
    rise = (move if live is None else move * live).max(axis=0)
    return np.asarray(beta + np.where(rise > 1, _safe_length(rise), 1.0) * step)


def _safe_length(rise: Floats) -> Floats:
    """Return a length of step with which the likelihood is sure to grow, so that no line search is needed."""
    return np.log1p(rise) / rise


def _start(design: Design, counts: Floats, live: Flags | None) -> Floats:
    """Take one step of weighted least squares from the counts themselves."""
    mu = np.maximum(counts, 0.1)
    working = mu * (np.log(mu) - 1) + counts
    if live is not None:
        mu *= live
        working *= live
    return np.ascontiguousarray(design.information(mu).solve(design.project(working)))
