"""Modify and fit every block of strata of many tables, in chunks of bounded memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from mse import status as statuses
from mse.arrays import Flags, Floats, Indices
from mse.design.base import Design
from mse.design.blocks import Blocks, lay_out
from mse.design.models import ML_ONLY, NONNEGATIVE, Model
from mse.errors import MSEError
from mse.modifiers.estimator import Estimator, Problem, Setting, Solved
from mse.solvers import batch, further
from mse.solvers.solution import Solution, Solver
from mse.solvers.sums import Estimates
from mse.table.core import Table
from mse.table.patterns import patterns

# Chunks of about this many numbers stay in the processor's cache, and still spread the cost of each numpy call.
_CHUNK_ENTRIES = 1 << 20
_MOST_FITS = 8192
_MOST_OWN_ENTRIES = 200_000_000


@dataclass(frozen=True)
class Plan:
    """One model for every table, or a model for each.

    Attributes
    ----------
    blocks : sequence of Blocks
    n_lists : int
    dependent : ndarray
        Whether lists interact, for each table or once for all.
    family : str
    active : ndarray or None
        Each table's columns of the one design, as (parameters, tables).
    """

    blocks: Sequence[Blocks]
    n_lists: int
    dependent: Flags
    family: str = ""
    active: Flags | None = field(default=None, repr=False)

    @classmethod
    def of(cls, table: Table, model: Model) -> "Plan":
        """Plan one model for tables with these lists and strata."""
        return cls(lay_out(table, model), len(table.lists), np.array([model.dependent]), model.family)

    @property
    def setting(self) -> Setting:
        return Setting(self.n_lists, self.family, any(blocks.members.shape[1] > 1 for blocks in self.blocks))

    @property
    def rank(self) -> Indices:
        """The number of parameters, for each table or once for all."""
        if self.active is not None:
            return np.asarray(self.active.sum(axis=0) * len(self.blocks[0].members))
        return np.array([sum(len(blocks.targets) * len(blocks.members) for blocks in self.blocks)])

    def cost(self, estimator: Estimator) -> int:
        """The numbers that one table's fits hold, by which callers size their tasks."""
        return sum(
            blocks.design.width * (blocks.members.size if estimator.own_fits else len(blocks.members))
            for blocks in self.blocks
        )


def estimate(
    plan: Plan,
    counts: Floats,
    estimator: Estimator,
    *,
    errors: bool = True,
    fitted: bool = False,
    additions: bool = False,
    solver: Solver = batch.solve,
) -> Estimates:
    """Estimate every stratum of each table in ``counts``, which is (tables, strata, patterns).

    ``fitted`` keeps the fitted counts, for an estimator without fits of its own; ``additions`` keeps those.
    """
    estimator.check(plan.setting)
    if plan.family in ML_ONLY + NONNEGATIVE:
        fit_linear = partial(estimate, estimator=estimator, solver=solver)
        return further.estimate(plan, counts, fit_linear, errors=errors, fitted=fitted, additions=additions)
    tables, n_strata, _ = counts.shape
    found = Estimates(np.empty((tables, n_strata)), np.empty((tables, n_strata), dtype=np.int8))
    if fitted:
        found.fitted, found.sensitivity = np.empty(counts.shape), np.empty(counts.shape if errors else (0, 0, 0))
    for blocks in plan.blocks:
        copies, size = blocks.members.shape
        whole = len(plan.blocks) == 1 and (size == 1 or copies == 1)
        y = (counts if whole else counts[:, blocks.members]).reshape(tables * copies, -1)
        run = _Run(plan, blocks, estimator, solver, len(y), errors, fitted, additions)
        for rows in _slices(len(y), blocks.design.width * (size if estimator.own_fits else max(size // 16, 1))):
            run.fit(rows, np.ascontiguousarray(y[rows].T, dtype=float))
        members = slice(None) if whole else blocks.members.ravel()
        found.unobserved[:, members] = run.unobserved.reshape(tables, -1)
        found.status[:, members] = run.status.reshape(tables, -1)
        found.unconverged += run.unconverged
        if errors:
            found.covariances.append((blocks.members, run.covariance.reshape(tables, copies, size, size)))
        if fitted:
            found.fitted[:, members] = run.fitted.reshape(tables, copies * size, -1)
        if fitted and errors:
            found.sensitivity[:, members] = run.sensitivity.reshape(tables, copies * size, -1)
        if additions:
            found.additions.append((blocks.members, run.additions))
    return found


def _slices(count: int, width: int) -> Iterator[slice]:
    step = min(max(_CHUNK_ENTRIES // width, 1), _MOST_FITS)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


class _Run:
    """The fits of one design. A row is one block of one table."""

    def __init__(
        self, plan: Plan, blocks: Blocks, estimator: Estimator, solver: Solver, rows: int, *kept: bool
    ) -> None:
        self.plan, self.blocks, self.estimator, self.solver = plan, blocks, estimator, solver
        self.errors, fitted, additions = kept
        cells, self.size = blocks.design.matrix.shape[0], blocks.members.shape[1]
        self.own_fits = estimator.own_fits and self.size > 1
        if self.own_fits and cells * self.size > _MOST_OWN_ENTRIES:
            raise MSEError(
                f"{estimator.title} gives each of these {self.size:,} strata a fit of all {cells:,} cells, which is "
                f"past the limit of {_MOST_OWN_ENTRIES:,} in all. Use coarser covariates, or the estimator ml."
            )
        self.marks = np.tile(patterns(plan.n_lists), (self.size, 1))
        self.unobserved, self.status = np.empty((rows, self.size)), np.empty((rows, self.size), dtype=np.int8)
        self.covariance = np.empty((rows * self.errors, self.size, self.size))
        self.fitted = np.empty((rows * fitted, cells))
        self.sensitivity = np.empty((rows * fitted * self.errors, cells))
        self.additions = np.empty((rows * additions, self.size if self.own_fits else 1, cells))
        self.unconverged = 0

    def fit(self, rows: slice, y: Floats) -> None:
        tables = np.arange(rows.start, rows.stop) // len(self.blocks.members)
        if self.own_fits:
            self._fit_each_stratum(rows, tables, y)
            return
        targets = self.blocks.targets
        _, solution, added = self._solve(tables, y, targets[:, :, None])
        self.unobserved[rows], self.status[rows] = solution.unobserved.T, solution.status.T
        if solution.directions is not None:
            products = (targets.T @ solution.directions.reshape(len(targets), -1)).reshape(self.size, self.size, -1)
            products *= np.where(solution.status == statuses.OK, solution.unobserved, 0.0)[:, None]
            self.covariance[rows] = products.transpose(2, 0, 1)
            if self.sensitivity.size:
                self.sensitivity[rows] = self.blocks.design.predict(solution.directions.sum(axis=1)).T
        if self.fitted.size:
            self.fitted[rows] = solution.fitted.T
        if self.additions.size:
            self.additions[rows, 0] = added.T

    def _fit_each_stratum(self, rows: slice, tables: Indices, y: Floats) -> None:
        count = len(tables)
        influence = np.empty((count * self.errors, self.size, len(y)))
        for strata in _slices(self.size, self.blocks.design.width * count):
            width = strata.stop - strata.start
            targets = np.tile(self.blocks.targets[:, strata], count)[:, None]
            design, solution, added = self._solve(tables.repeat(width), y.repeat(width, axis=1), targets)
            self.unobserved[rows, strata] = solution.unobserved.reshape(count, width)
            self.status[rows, strata] = solution.status.reshape(count, width)
            if solution.directions is not None:
                b = design.predict(solution.directions[:, 0]) * np.sqrt(
                    np.where(solution.converged, solution.fitted, 0)
                )
                influence[:, strata] = b.T.reshape(count, width, -1)
            if self.additions.size:
                self.additions[rows, strata] = np.broadcast_to(added, solution.fitted.shape).T.reshape(count, width, -1)
        if self.errors:
            self.covariance[rows] = influence @ influence.transpose(0, 2, 1)

    def _solve(self, tables: Indices, y: Floats, targets: Floats) -> tuple[Design, Solution, Floats]:
        plan, design = self.plan, self.blocks.design
        if plan.active is not None:
            design = design.using(plan.active.take(tables, axis=1))
        dependent = plan.dependent if len(plan.dependent) == 1 else plan.dependent[tables]
        added = self.estimator.modify(Problem(design, y, targets[:, 0], self.marks, dependent, plan.family))
        if isinstance(added, Solved):
            # Fits without a root are given harmless counts, and then their status.
            rooted = added.status == statuses.OK
            counts, start = np.where(rooted, y + added.additions, 1.0), np.where(rooted, added.coefficients, 0.0)
            solution = self.solver(design, counts, targets, errors=self.errors, start=start)
            solution.status[0, ~rooted] = added.status[~rooted]
            solution.converged &= added.status != statuses.UNDETERMINED
            solution, added = solution.settle(), added.additions
        else:
            solution = self.solver(design, y + added, targets, errors=self.errors)
        self.unconverged += int(np.count_nonzero(~solution.converged))
        return design, solution, added
