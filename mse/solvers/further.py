"""The models that are more than one Poisson fit to a fixed design. Each is fitted within every stratum."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mse import status as statuses
from mse.arrays import Flags, Floats, Indices, add_up
from mse.design.base import Design
from mse.design.models import NONNEGATIVE
from mse.solvers import batch
from mse.solvers.behaviour import fit_behaviour
from mse.solvers.normal import LEAST_SIGMA, fit_normal
from mse.solvers.sums import Estimates, Sums
from mse.table.patterns import patterns

if TYPE_CHECKING:
    from mse.solvers.strata import Plan

_CHUNK_ENTRIES = 1 << 20
_NORMAL_TABLES = 200


@dataclass
class SeparateEstimates(Estimates):
    """`Estimates` of strata that share nothing, each with its own variance, number of parameters and any σ."""

    fit_variances: Floats = field(default_factory=lambda: np.empty(0))
    ranks: Indices = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    sigmas: Floats = field(default_factory=lambda: np.empty(0))

    def sums(self, groups: Indices | None = None) -> Sums:
        groups = np.zeros(self.status.shape[1], dtype=np.intp) if groups is None else groups
        sums = super().sums(groups)
        variances = add_up(np.where(self.status == statuses.OK, self.fit_variances, 0.0), groups)
        return replace(sums, fit_variance=np.where(sums.status == statuses.OK, variances, np.nan))


def estimate(plan: "Plan", counts: Floats, fit_linear: Callable[..., Estimates], **kept: Any) -> SeparateEstimates:
    """Do the work of `strata.estimate` for these models. ``fit_linear`` is that function, with its estimator."""
    (blocks,) = plan.blocks
    rows = np.asarray(counts, dtype=float).reshape(-1, counts.shape[2])
    # Every stratum of every table is fitted as a table of its own.
    alone = replace(plan, blocks=[replace(blocks, members=np.zeros((1, 1), dtype=np.intp))])
    if plan.family in NONNEGATIVE:
        found = _estimate_chao(alone, rows, partial(fit_linear, **kept))
    elif plan.family.endswith("Normal"):
        found = _estimate_normal(alone, rows, fit_linear)
    else:
        unobserved, variances, status, fitted = fit_behaviour(rows, plan.n_lists, skipped=int(plan.family == "Mbh"))
        ranks = np.full(len(rows), len(blocks.targets))
        found = SeparateEstimates(unobserved, status, fitted=fitted, fit_variances=variances, ranks=ranks)
    if plan.family not in NONNEGATIVE:
        found.unobserved = np.where(found.status == statuses.OK, found.unobserved, statuses.LIMITS[found.status])
        found.sensitivity, found.additions = np.zeros(rows.shape), [(blocks.members, np.zeros_like(rows)[:, None])]
    found.additions = [(blocks.members, added) for _, added in found.additions]
    by_stratum = dict.fromkeys(("unobserved", "status", "fit_variances", "ranks", "sigmas"), counts.shape[:2])
    for name, shape in (by_stratum | {"fitted": counts.shape, "sensitivity": counts.shape}).items():
        if getattr(found, name).size:
            setattr(found, name, getattr(found, name).reshape(shape))
    return found


def own_columns(plan: "Plan", rows: np.ndarray) -> Flags | None:
    """Flag the design's columns that the model keeps for each stratum's counts, or return None if it keeps all."""
    return nonnegative_columns(plan.blocks[0].design, rows, plan.n_lists) if plan.family in NONNEGATIVE else None


def nonnegative_columns(design: Design, rows: Floats, n_lists: int) -> Flags:
    """Choose the columns of Chao's model for each row of counts, as (columns, rows).

    The design ends with a column for each j from 3 to the number of lists. Those past the most lists that anybody is on
    go at once. Then, while some have a negative coefficient, the first of those goes.
    """
    n_columns, n_extra = design.shape[1], n_lists - 2
    most_lists = np.where(rows > 0, patterns(n_lists).sum(axis=1), 0).max(axis=1)
    active = np.ones((n_columns, len(rows)), dtype=bool)
    active[n_columns - n_extra :] = np.arange(3, n_lists + 1)[:, None] <= most_lists
    # With these targets the solver predicts the exponential of each coefficient, and 0 where that is −∞.
    coefficients = np.eye(n_columns)[:, n_columns - n_extra :, None]
    step = max(_CHUNK_ENTRIES // design.width, 1)
    waiting = np.flatnonzero(most_lists >= 3)
    while waiting.size:
        fits, waiting = waiting[:step], waiting[step:]
        y = np.ascontiguousarray(rows[fits].T, dtype=float)
        factors = batch.solve(design.using(active[:, fits]), y, coefficients, errors=False).unobserved
        negative = active[-n_extra:, fits] & ~(factors >= 1 - 1e-9)
        again = negative.any(axis=0)
        active[n_columns - n_extra + negative.argmax(axis=0)[again], fits[again]] = False
        waiting = np.append(waiting, fits[again])
    return active


def _estimate_chao(plan: "Plan", rows: Floats, fit_linear: Callable[..., Estimates]) -> SeparateEstimates:
    """Choose the columns on the unmodified counts, and apply the estimator to the model that is left."""
    active = nonnegative_columns(plan.blocks[0].design, rows, plan.n_lists)
    found = fit_linear(replace(plan, family=plan.family.removesuffix(" nonnegative"), active=active), rows[:, None])
    kept = {name: getattr(found, name) for name in ("fitted", "sensitivity", "additions", "unconverged")}
    variances, ranks = found.sums().fit_variance, active.sum(axis=0)
    return SeparateEstimates(found.unobserved, found.status, fit_variances=variances, ranks=ranks, **kept)


def _estimate_normal(plan: "Plan", rows: Floats, fit_linear: Callable[..., Estimates]) -> SeparateEstimates:
    """Fit Mt or M0, and go on to the normal model where that has a finite estimate."""
    own_effects, base = plan.family.startswith("Mth"), fit_linear(replace(plan, family=""), rows[:, None], fitted=True)
    status, fitted = base.status[:, 0], base.fitted[:, 0]
    found = SeparateEstimates(
        base.unobserved[:, 0], status, fitted=fitted, fit_variances=base.sums().fit_variance[:, 0]
    )
    found.ranks, found.sigmas = np.full(len(rows), len(plan.blocks[0].targets) + 1), np.full(len(rows), np.nan)
    if own_effects:
        # Two lists cannot tell σ from the size of the population.
        too_few_lists = np.count_nonzero(rows @ patterns(plan.n_lists), axis=1) < 3
        status[too_few_lists & (status == statuses.OK)] = statuses.UNDETERMINED
    finite = np.flatnonzero((status == statuses.OK) | (status == statuses.ZERO))
    for some in (finite[start : start + _NORMAL_TABLES] for start in range(0, len(finite), _NORMAL_TABLES)):
        normal = fit_normal(rows[some], plan.n_lists, rows[some].sum(axis=1) + found.unobserved[some], own_effects)
        found.sigmas[some], varied = normal.sigma, normal.sigma >= LEAST_SIGMA
        at = some[varied]
        found.unobserved[at], found.fit_variances[at] = normal.unobserved[varied], normal.variance[varied]
        fitted[at] = np.where(fitted[at] == 0, 0.0, normal.fitted[varied])
        failed = some[~normal.converged & (status[some] == statuses.OK)]
        status[failed] = statuses.UNDETERMINED
        found.unconverged += len(failed)
    return found
