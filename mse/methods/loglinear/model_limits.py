"""A fit's limits, for the total or for groups of strata."""

import numpy as np

from mse import status as statuses
from mse.arrays import Floats, Indices
from mse.design.base import dense
from mse.design.blocks import MOST_NAMED_ENTRIES, check_entries
from mse.errors import MSEError
from mse.intervals.profile import Profile, profile
from mse.intervals.totals import total_limits
from mse.methods.loglinear.fit import Fit
from mse.progress import stage
from mse.solvers.further import own_columns


def group_limits(fit: Fit, groups: Indices, method: str, level: float) -> tuple[Floats, Floats]:
    """Return the limits of each group."""
    if method == "profile":
        lower, upper, _ = np.array(group_profiles(fit, groups, level)).T
        return lower, upper
    lower, upper = total_limits(fit.plan, fit.table.counts[None], fit.estimates.sums(groups), groups, method, level)
    return lower[0], upper[0]


def group_profiles(fit: Fit, groups: Indices, level: float) -> list[Profile]:
    """Return the profile of each group, which must be one stratum fitted on its own."""
    if fit.shared or np.bincount(groups).max() > 1:
        raise MSEError(
            "The profile interval is for one stratum fitted on its own, not for a sum of strata or for strata that "
            "share parameters. Use the log interval or the bootstrap."
        )
    profiles = []
    with stage("Profile interval", total=len(groups)) as steps:
        for stratum in np.argsort(groups).tolist():
            profiles.append(_stratum_profile(fit, stratum, level))
            steps.update()
    return profiles


def stratum_design(fit: Fit, stratum: int = 0) -> tuple[Floats, Floats]:
    """Return X and x0 of a stratum that was fitted on its own."""
    blocks, active = fit.plan.blocks[0], own_columns(fit.plan, fit.table.counts[[stratum]])
    check_entries(*blocks.design.shape, MOST_NAMED_ENTRIES)
    columns = slice(None) if active is None else active[:, 0]
    return dense(blocks.design.matrix)[:, columns], dense(blocks.targets)[columns, 0]


def _stratum_profile(fit: Fit, stratum: int, level: float) -> Profile:
    counts = fit.table.counts[stratum]
    # Where the counts leave the total open, the multinomial profile still has a peak, but that says nothing.
    if fit.unmodified.status[0, stratum] == statuses.UNDETERMINED:
        return Profile(float(counts.sum()), np.inf)
    key = counts.tobytes(), level
    if key not in fit.profiles:
        fit.profiles[key] = profile(*stratum_design(fit, stratum), counts, level, fit.unmodified.unobserved[0, stratum])
    return fit.profiles[key]
