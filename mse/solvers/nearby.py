"""Fits whose counts differ little, as those of the strata of one table do: one factorisation serves them all."""

from collections.abc import Callable

import numpy as np

from mse.arrays import Flags, Floats
from mse.design.base import Design, chunks
from mse.solvers import batch
from mse.solvers.newton import maximise, start_near
from mse.solvers.solution import Solution

# The error that may be left: in the coefficients, which are logarithms, and in V·x0 as a share of its size.
_SETTLED = 1e-8
# Steps must shrink at least this fast. Then they add up to a finite move, which proves that no cell recedes.
_SLOWEST = 0.6
_ROUND_OFF = 1e-12
# Within so few steps, a cell that recedes cannot sink to round-off and pass for converged.
_MOST_COMMON_STEPS = 12


def solve_nearby(design: Design, counts: Floats, targets: Floats, *, errors: bool, near: Floats | None) -> Solution:
    """Solve as `batch.solve` does, for one target in each fit.

    Newton's steps are taken with the information of the fit to the mean counts. A fit that is too far from that for
    them to shrink quickly goes to `batch.solve`.
    """
    solution, mean = Solution.blank(counts, targets, errors), counts.mean(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        start = None if near is None else start_near(design, mean, None, near)
        common, converged = maximise(design, mean, None, start, _MOST_COMMON_STEPS)
        near = np.exp(design.predict(common)) if converged[0] else None
        if near is not None:
            _refine(solution, design, counts, targets[:, 0], common, near)
    rest = np.flatnonzero(~solution.converged)
    for part in chunks(len(rest), design.width):
        fits = rest[part]
        solution.put(fits, batch.solve(design, counts[:, fits], targets[:, :, fits], errors=errors, near=near))
    return solution


def _refine(solution: Solution, design: Design, counts: Floats, x0: Floats, common: Floats, near: Floats) -> None:
    """Fill in the fits, starting from the coefficients ``common`` and their fitted counts ``near``."""
    solve = design.information(near).solve

    def fitted(change: Floats) -> Floats:
        mu = design.predict(change)
        return np.multiply(np.exp(mu, out=mu), near, out=mu)

    wanted = design.project(counts)
    first = solve(wanted - design.project(near))
    change, solution.converged = _iterate(first, lambda change: solve(wanted - design.project(fitted(change))), 1.0)
    solution.unobserved[0] = np.exp((x0 * (common + change)).sum(axis=0))
    if solution.directions is not None:
        mu = solution.fitted = fitted(change)

        def step_from(solved: Floats) -> Floats:
            moved = design.predict(solved)
            return solve(x0 - design.project(np.multiply(moved, mu, out=moved)))

        first = solve(x0)
        solved, settled = _iterate(first, step_from, np.abs(first).max(axis=0))
        solution.directions[:, 0] = solved * solution.unobserved
        solution.converged &= settled


def _iterate(first: Floats, step_from: Callable[[Floats], Floats], scale: Floats | float) -> tuple[Floats, Flags]:
    """Add up steps until those to come are nothing beside ``scale``. Return the sum, and which fits got there."""
    total, size, tolerance = first, np.abs(first).max(axis=0), _SETTLED * scale
    settled, hopeless = np.zeros((2, len(size)), dtype=bool)
    while not (settled | hopeless).all():
        step = step_from(total)
        total += step
        size, previous = np.abs(step).max(axis=0), size
        # Steps that go on shrinking at this rate add up to size² / (previous − size).
        settled |= (size**2 < tolerance * (previous - size)) | (size < _ROUND_OFF * scale)
        hopeless |= ~settled & ~(size < _SLOWEST * previous)
    return total, settled & ~hopeless
