"""Fits whose counts differ little, as those of the strata of one table do: one factorisation serves them all."""

from collections.abc import Callable

import numpy as np

from mse.arrays import Flags, Floats
from mse.design.base import Design, chunks
from mse.solvers import batch
from mse.solvers.solution import Solution

_SETTLED = 1e-9
# Steps must shrink at least this fast. Then they add up to a finite move, which proves that no cell recedes.
_SLOWEST = 0.6


def solve_nearby(design: Design, counts: Floats, targets: Floats, *, errors: bool, near: Floats | None) -> Solution:
    """Solve as `batch.solve` does, for one target in each fit.

    Newton's steps are taken with the information of the fit to the mean counts. A fit that is too far from that for
    them to shrink quickly goes to `batch.solve`.
    """
    solution, x0 = Solution.blank(counts, targets, errors), targets[:, 0]
    common = batch.solve(design, counts.mean(axis=1, keepdims=True), x0[:, :, None], errors=False, near=near)
    near = common.fitted if (common.fitted > 0).all() else None
    if near is not None:
        with np.errstate(all="ignore"):
            _refine(solution, design, counts, x0, common)
    rest = np.flatnonzero(~solution.converged)
    for part in chunks(len(rest), design.width):
        fits = rest[part]
        solution.put(fits, batch.solve(design, counts[:, fits], targets[:, :, fits], errors=errors, near=near))
    return solution


def _refine(solution: Solution, design: Design, counts: Floats, x0: Floats, common: Solution) -> None:
    solve = design.information(common.fitted).solve

    def fitted(change: Floats) -> Floats:
        mu = design.predict(change)
        return np.multiply(np.exp(mu, out=mu), common.fitted, out=mu)

    wanted = design.project(counts)
    first = solve(wanted - design.project(common.fitted))
    change, solution.converged = _iterate(first, lambda change: solve(wanted - design.project(fitted(change))))
    mu = solution.fitted = fitted(change)
    solution.unobserved[0] = common.unobserved[:, 0] * np.exp((x0 * change).sum(axis=0))
    if solution.directions is not None:
        solved, settled = _iterate(solve(x0), lambda solved: solve(x0 - design.project(mu * design.predict(solved))))
        solution.directions[:, 0] = solved * solution.unobserved
        solution.converged &= settled


def _iterate(first: Floats, step_from: Callable[[Floats], Floats]) -> tuple[Floats, Flags]:
    """Add up steps until they are nothing beside the first. Return the sum, and which fits got there."""
    total, size = first, np.abs(first).max(axis=0)
    tolerance = np.maximum(_SETTLED * np.minimum(size, 1.0), 1e-12)
    settled, hopeless = size < tolerance, np.zeros(len(size), dtype=bool)
    while not (settled | hopeless).all():
        step = step_from(total)
        total += step
        size, previous = np.abs(step).max(axis=0), size
        settled = size < tolerance
        hopeless |= ~settled & ~(size < _SLOWEST * previous)
    return total, settled & ~hopeless
