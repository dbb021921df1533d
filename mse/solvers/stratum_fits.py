"""Strata that share parameters, under an estimator that gives each its own additions and its own fit of all cells."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import cycle
from typing import NamedTuple, Self

import numpy as np

from mse.arrays import Floats, Indices
from mse.design.base import chunks, dense
from mse.progress import stage
from mse.solvers import batch
from mse.solvers.block_fits import Fitted, Fitter, Rows, influences
from mse.solvers.nearby import solve_nearby
from mse.solvers.solution import Solution
from mse.solvers.sums import InnerProducts

# From this many strata × cells on, a row's fits are worth a common factorisation.
WORTH_A_COMMON_FIT = 10_000
# For one table. Whoever fits many tables gives a few at a time.
MOST_HELD_INFLUENCES = 16_000_000


class _Chunk(NamedTuple):
    """Some strata's fits. The arrays are (rows, strata, cells)."""

    strata: Indices
    solution: Solution
    additions: Floats
    influences: Floats


def fit_each_stratum(fitter: Fitter, rows: Rows, hold_influences: bool) -> Fitted:
    """Fit every stratum of some rows. Unless the influences are held, there must be only one row."""
    shape, cells = (len(rows), fitter.n_strata), len(rows.counts)
    found = Fitted(np.empty(shape), np.empty(shape, dtype=np.int8), 0)
    if fitter.additions:
        found.additions = np.empty((*shape, cells))
    held = np.empty((*shape, cells)) if fitter.errors and hold_influences else None
    alone, total = np.empty(fitter.n_strata), np.zeros(cells)
    for strata, solution, additions, influence in _fit_in_chunks(fitter, rows, np.arange(fitter.n_strata)):
        found.unobserved[:, strata] = solution.unobserved.reshape(len(rows), -1)
        found.status[:, strata] = solution.status.reshape(len(rows), -1)
        found.unconverged += int(np.count_nonzero(~solution.converged))
        if fitter.additions:
            found.additions[:, strata] = additions
        if held is not None:
            held[:, strata] = influence
        elif fitter.errors:
            alone[strata] = np.einsum("sc,sc->s", influence[0], influence[0])
            total += influence[0].sum(axis=0)
    if held is not None:
        held = held.swapaxes(1, 2)
        found.covariances = [InnerProducts(held, held)]
    elif fitter.errors:
        found.covariances = [Refitted(fitter, [_Row(rows, alone, float(total @ total))])]
    return found


class _Row(NamedTuple):
    """One row, with the variance of each stratum ``alone`` and that of their ``total``."""

    rows: Rows
    alone: Floats
    total: float


@dataclass(frozen=True)
class Refitted:
    """The `Covariance` of strata whose influences are too many to hold. Groups of strata are fitted again."""

    fitter: Fitter
    rows: list[_Row]
    _known: dict[bytes, Floats] = field(default_factory=dict)

    def shares(self, groups: Indices) -> Floats:
        key = groups.tobytes()
        if key not in self._known:
            self._known[key] = np.array([self._of_row(*pair) for pair in zip(self.rows, cycle(groups))])
        return self._known[key]

    def followed_by(self, others: list[Self]) -> Self:
        return replace(self, rows=[row for part in (self, *others) for row in part.rows])

    def _of_row(self, row: _Row, groups: Indices) -> Floats:
        _, first, number, sizes = np.unique(groups, return_index=True, return_inverse=True, return_counts=True)
        shares = np.where(sizes[number] == 1, row.alone, 0.0)
        if len(sizes) == 1:
            shares[0] = row.total
            return shares
        # In this order each group's strata come together, so one running sum is enough.
        order = np.argsort(number, kind="stable")
        current, running = -1, np.zeros(len(row.rows.counts))
        for chunk in _fit_in_chunks(self.fitter, row.rows, order[sizes[number[order]] > 1]):
            for group, influence in zip(number[chunk.strata].tolist(), chunk.influences[0], strict=True):
                running = running + influence if group == current else influence
                current, shares[first[group]] = group, running @ running
        return shares


def shares_a_fit(fitter: Fitter, rows: Rows) -> bool:
    """Say whether each row is best fitted by itself, with a common factorisation for its strata."""
    large = fitter.n_strata * len(rows.counts) >= WORTH_A_COMMON_FIT
    return large and fitter.estimator.by_design and fitter.solver is batch.solve and rows.design.active is None


def _fit_in_chunks(fitter: Fitter, rows: Rows, strata: Indices) -> Iterator[_Chunk]:
    nearby, cells = len(rows) == 1 and shares_a_fit(fitter, rows), len(rows.counts)
    with stage("Strata", total=len(strata)) as steps:
        for part in chunks(len(strata), len(rows) * (2 * cells if nearby else rows.design.width)):
            yield _fit_chunk(fitter, rows, strata[part], nearby)
            steps.update(part.stop - part.start)


def _fit_chunk(fitter: Fitter, rows: Rows, strata: Indices, nearby: bool) -> _Chunk:
    targets = np.tile(dense(fitter.targets[:, strata]), len(rows))[:, None]
    if nearby:
        design, added = rows.design, np.asarray(fitter.modify(rows, targets[:, 0]))
        solution = solve_nearby(design, rows.counts + added, targets, errors=fitter.errors, near=rows.near)
    else:
        fits = rows.take(np.arange(len(rows)).repeat(len(strata)))
        design, (solution, added) = fits.design, fitter.solve(fits, targets)
    influence = influences(design, solution) if fitter.errors else np.zeros(1)
    shape = (len(rows), len(strata), -1)
    by_stratum = (np.broadcast_to(one, solution.fitted.shape).T.reshape(shape) for one in (added, influence))
    return _Chunk(strata, solution, *by_stratum)
