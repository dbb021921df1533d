"""Modify and fit every block of strata of many tables, in chunks of bounded memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from mse.arrays import Flags, Floats, Indices
from mse.design.absorbed import AbsorbedDesign
from mse.design.base import chunks, take_fits
from mse.design.blocks import Blocks, check_entries, lay_out
from mse.design.models import ML_ONLY, NONNEGATIVE, Model
from mse.design.pooling import Pooling
from mse.errors import MSEError
from mse.modifiers.estimator import Estimator, Setting
from mse.progress import stage
from mse.solvers import batch, further
from mse.solvers.block_fits import Fitted, Fitter, Rows
from mse.solvers.pooled_fits import fit_pooled
from mse.solvers.solution import Solver
from mse.solvers.stratum_fits import MOST_HELD_INFLUENCES, fit_each_stratum, shares_a_fit
from mse.solvers.sums import Estimates
from mse.table.core import Table
from mse.table.patterns import patterns

MOST_OWN_ENTRIES = 200_000_000
# With more lists most cells are empty, so the counts themselves are a poor start.
MOST_LISTS_WITH_FULL_CELLS = 8

# Once it has freed a block this large, glibc keeps the memory of smaller arrays for the next ones (see mallopt).
# Otherwise each step of a fit asks the system for its pages again, which takes a tenth of the time.
np.empty(2_000_000)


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
        return np.array([sum(blocks.design.shape[1] * len(blocks.members) for blocks in self.blocks)])

    def cost(self, estimator: Estimator) -> int:
        """The numbers that one table's fits hold, by which callers size their tasks."""
        return sum(
            blocks.design.width * (blocks.members.size if estimator.own_fits else len(blocks.members))
            for blocks in self.blocks
        )

    def check(self, estimator: Estimator) -> None:
        """Refuse an estimator that does not apply, or whose fits would be past the limits."""
        estimator.check(self.setting)
        for blocks in self.blocks:
            (cells, parameters), n_strata = blocks.design.shape, blocks.members.shape[1]
            if estimator.by_user:
                check_entries(cells, parameters if self.active is None else int(self.active.sum(axis=0).max()))
            if estimator.own_fits and cells * n_strata > MOST_OWN_ENTRIES and not _pooling(blocks, estimator):
                raise MSEError(
                    f"{estimator.title} gives each of these {n_strata:,} strata a fit of all {cells:,} cells, which is "
                    f"past the limit of {MOST_OWN_ENTRIES:,} in all. Use coarser covariates, or the estimator ml."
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
    near: Floats | None = None,
) -> Estimates:
    """Estimate every stratum of each table in ``counts``, which is (tables, strata, patterns).

    ``fitted`` keeps the fitted counts, for an estimator without fits of its own; ``additions`` keeps those. Positive
    fitted counts of a like model, for each table or once for all, save time when given as ``near``.
    """
    plan.check(estimator)
    if plan.family in ML_ONLY + NONNEGATIVE:
        fit_linear = partial(estimate, estimator=estimator, solver=solver)
        return further.estimate(plan, counts, fit_linear, errors=errors, fitted=fitted, additions=additions)
    tables, n_strata, _ = counts.shape
    found = Estimates(np.empty((tables, n_strata)), np.empty((tables, n_strata), dtype=np.int8))
    if fitted:
        found.fitted, found.sensitivity = np.empty(counts.shape), np.empty(counts.shape if errors else (0, 0, 0))
    for blocks in plan.blocks if tables else ():
        fitter = Fitter(estimator, solver, plan.n_lists, plan.family, blocks.targets, errors, fitted, additions)
        with stage("Fitting"):
            parts = _fit_rows(fitter, blocks, _rows(plan, blocks, counts, near))
        members = slice(None) if len(plan.blocks) == 1 and 1 in blocks.members.shape else blocks.members.ravel()
        for name in ("unobserved", "status", "fitted", "sensitivity"):
            whole = getattr(found, name)
            if whole.size:
                whole[:, members] = _joined(parts, name).reshape(tables, -1, *whole.shape[2:])
        found.unconverged += sum(part.unconverged for part in parts)
        for first, *others in zip(*(part.covariances for part in parts), strict=True):
            found.covariances.append((blocks.members, first.followed_by(others) if others else first))
        if additions:
            found.additions.append((blocks.members, _joined(parts, "additions")))
    return found


def _rows(plan: Plan, blocks: Blocks, counts: Floats, near: Floats | None) -> Rows:
    """Give each block of each table a row."""
    copies = len(blocks.members)

    def by_row(values: Floats) -> Floats:
        whole = len(plan.blocks) == 1 and 1 in blocks.members.shape
        return (values if whole else values[:, blocks.members]).reshape(len(values) * copies, -1).T

    tables = np.arange(len(counts)).repeat(copies)
    design = blocks.design if plan.active is None else blocks.design.using(plan.active.take(tables, axis=1))
    if near is not None:
        near = by_row(near if copies == 1 else np.broadcast_to(near, counts.shape))
    return Rows(design, by_row(counts), take_fits(plan.dependent, tables), near)


def _fit_rows(fitter: Fitter, blocks: Blocks, rows: Rows) -> list[Fitted]:
    """Fit the rows in chunks, in the quickest way that applies."""
    (cells, _), width, n_strata = rows.design.shape, rows.design.width, fitter.n_strata

    def each(width: int) -> Iterator[Rows]:
        return (_prepared(rows, part, fitter.n_lists) for part in chunks(len(rows), width))

    if n_strata == 1 or not fitter.estimator.own_fits:
        per_stratum = 0 if isinstance(rows.design, AbsorbedDesign) else cells * n_strata // 4
        return [fitter.fit_once(part) for part in each(max(width, per_stratum))]
    pooling = _pooling(blocks, fitter.estimator) if fitter.solver is batch.solve else None
    if pooling:
        return [fit_pooled(fitter, part, pooling) for part in each(4 * cells * pooling.n_pooled**2)]
    hold_influences = blocks.members.size * cells <= MOST_HELD_INFLUENCES
    if hold_influences and not shares_a_fit(fitter, rows):
        return [fit_each_stratum(fitter, part, hold_influences) for part in each(width * n_strata)]
    one_by_one = (_prepared(rows, slice(row, row + 1), fitter.n_lists) for row in range(len(rows)))
    return [fit_each_stratum(fitter, row, hold_influences) for row in one_by_one]


def _prepared(rows: Rows, part: slice, n_lists: int) -> Rows:
    """Take some rows, with their counts as floats in the order in memory that is quickest for so many lists."""
    rows = rows.take(part)
    if n_lists <= MOST_LISTS_WITH_FULL_CELLS:
        return replace(rows, counts=np.ascontiguousarray(rows.counts, dtype=float))
    counts = np.asfortranarray(rows.counts, dtype=float)
    return replace(rows, counts=counts, near=independent_lists(counts, n_lists) if rows.near is None else rows.near)


def independent_lists(counts: Floats, n_lists: int) -> Floats:
    """Return a rough fit of independent lists within each stratum, in the shape of the counts: (cells, rows)."""
    marks = patterns(n_lists).astype(float)
    strata = counts.T.reshape(-1, len(marks))
    seen = strata.sum(axis=1, keepdims=True) + 1
    on_lists, size = strata @ marks + 0.5, 2 * seen
    for _ in range(20):
        size = seen / (1 - np.prod(1 - on_lists / size, axis=1, keepdims=True))
    shares = np.exp(np.log(on_lists / (size - on_lists)) @ marks.T)
    return np.asarray(seen * shares / shares.sum(axis=1, keepdims=True)).reshape(counts.T.shape).T


def _pooling(blocks: Blocks, estimator: Estimator) -> Pooling | None:
    return Pooling.of(blocks.design) if estimator.by_design else None


def _joined(parts: list[Fitted], name: str) -> np.ndarray:
    return getattr(parts[0], name) if len(parts) == 1 else np.concatenate([getattr(part, name) for part in parts])
