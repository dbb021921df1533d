"""The limits of sums of strata under a log-linear model, for one table or many. Every caller gets the same ones."""

import numpy as np

from mse import status as statuses
from mse.arrays import Flags, Floats, Indices, add_up
from mse.design.base import dense
from mse.design.blocks import MOST_NAMED_ENTRIES
from mse.design.models import ML_ONLY
from mse.intervals.closed_forms import closed_limits
from mse.intervals.nobody_unseen import most_unseen
from mse.solvers.further import own_columns
from mse.solvers.strata import Plan
from mse.solvers.sums import Sums

# Strata that share parameters each need some twenty dense fits. Past this many cells × parameters², that is too slow.
_MOST_SHARED = 2_000_000


def total_limits(
    plan: Plan, counts: np.ndarray, sums: Sums, groups: Indices, interval: str, level: float
) -> tuple[Floats, Floats]:
    """Return the limits of an interval that has a formula, as (tables, groups).

    A group with the status ``zero`` runs from the number seen to the sum of its strata's upper limits.
    """
    observed = add_up(np.einsum("tsc->ts", counts, dtype=float), groups)
    lower, upper = closed_limits(observed, sums, own_interval(plan.family, interval), level)
    zero = sums.status == statuses.ZERO
    if zero.any():
        unseen = add_up(_most_unseen_by_stratum(plan, counts, zero[:, groups], level), groups)
        lower[zero], upper[zero] = observed[zero], (observed + unseen)[zero]
    return lower, upper


def own_interval(family: str, interval: str) -> str:
    """Return the interval that a family of models gives when asked for this one. The normal models have no ``log``."""
    return "lognormal" if interval == "log" and family.endswith("Normal") else interval


def _most_unseen_by_stratum(plan: Plan, counts: np.ndarray, wanted: Flags, level: float) -> Floats:
    """Return the upper limit of the unseen in the ``wanted`` strata of each table; inf where none is computed."""
    found = np.where(wanted, np.inf, 0.0)
    if plan.family in ML_ONLY:
        return found
    for blocks in plan.blocks:
        cells, parameters = blocks.design.shape
        too_slow = blocks.members.shape[1] > 1 and cells * parameters**2 > _MOST_SHARED
        if too_slow or cells * parameters > MOST_NAMED_ENTRIES:
            continue
        wanted_in_block = wanted[:, blocks.members]
        for place in np.flatnonzero(wanted_in_block.any(axis=(0, 1))):
            tables, copies = np.nonzero(wanted_in_block[:, :, place])
            rows = counts[tables[:, None], blocks.members[copies]].reshape(len(tables), -1)
            active = own_columns(plan, rows) if plan.active is None else plan.active[:, tables]
            matrix, target = dense(blocks.design.matrix), dense(blocks.targets)[:, place]
            found[tables, blocks.members[copies, place]] = most_unseen(matrix, target, rows.T, level, active)
    return found
