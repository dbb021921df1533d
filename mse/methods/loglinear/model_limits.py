"""A fit's estimates and limits, for the total or for groups of strata."""

from functools import cache

import numpy as np

from mse import status as statuses
from mse.arrays import Floats, Indices
from mse.design.blocks import lay_out
from mse.errors import MSEError
from mse.intervals.closed_forms import closed_limits
from mse.intervals.profile import profile_limits
from mse.methods.loglinear.fit import Fit
from mse.table.groups import observed_in

# Each profile takes some forty fits in a row, too slow as a stand-in for thousands of strata.
_MOST_STAND_INS = 100


def group_limits(fit: Fit, groups: Indices, method: str, level: float) -> tuple[Floats, Floats]:
    """Return the limits of each group."""
    sums, observed = fit.estimates.sums(groups), observed_in(fit.table, groups)
    if method == "profile":
        lower, upper = np.array(_profiles(fit, groups, np.arange(len(observed)), level)).T
        return lower, upper
    lower, upper = (limit[0] for limit in closed_limits(observed, sums, method, level))
    zero = np.flatnonzero((sums.status[0] == statuses.ZERO) & (np.bincount(groups) == 1))
    if not fit.shared and 0 < len(zero) <= _MOST_STAND_INS:
        lower[zero] = observed[zero]
        upper[zero] = [limits[1] for limits in _profiles(fit, groups, zero, level)]
    return lower, upper


def stratum_design(fit: Fit) -> tuple[Floats, Floats]:
    """Return X and x0 of one stratum, for the profile likelihood."""
    blocks = lay_out(fit.table, fit.model)[0]
    return blocks.design.matrix, blocks.targets[:, 0]


def _profiles(fit: Fit, groups: Indices, wanted: Indices, level: float) -> list[tuple[float, float]]:
    if fit.shared or (np.bincount(groups)[wanted] > 1).any():
        raise MSEError(
            "The profile interval is for one stratum fitted on its own, not for a sum of strata or for strata that "
            "share parameters. Use the log interval or the bootstrap."
        )
    matrix, target = stratum_design(fit)
    limits = cache(lambda counts: profile_limits(matrix, target, counts, level))
    stratum_of = dict(zip(groups.tolist(), range(len(groups)), strict=True))
    # Where the counts leave the total open, the multinomial profile still has a peak, but that says nothing.
    counts, undetermined = fit.table.counts, fit.unmodified.status[0] == statuses.UNDETERMINED
    strata = (stratum_of[group] for group in wanted)
    return [(float(counts[at].sum()), np.inf) if undetermined[at] else limits(tuple(counts[at])) for at in strata]
