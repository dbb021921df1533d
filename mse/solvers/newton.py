"""Newton's method for many Poisson fits at once."""

import numpy as np

from mse.arrays import Flags, Floats
from mse.design.base import Design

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
            # With this length the likelihood is sure to grow, so no line search is needed.
            length = np.log1p(rise[steep]) / rise[steep]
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
            design, fits, live = design.take(rest), fits[rest], None if live is None else live.take(rest, axis=1)
            counts, beta, eta = (values.take(rest, axis=1) for values in (counts, beta, eta))
    return found, converged


def _start(design: Design, counts: Floats, live: Flags | None) -> Floats:
    """Take one step of weighted least squares from the counts themselves."""
    mu = np.maximum(counts, 0.1)
    working = mu * (np.log(mu) - 1) + counts
    if live is not None:
        mu *= live
        working *= live
    return np.ascontiguousarray(design.information(mu).solve(design.project(working)))
