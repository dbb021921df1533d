"""A fit's estimates and limits, for the total or for groups of strata."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from mse import intervals
from mse import status as statuses
from mse.arguments import choice
from mse.design.layout import lay_out
from mse.design.symmetric import Floats, Indices
from mse.errors import MSEError
from mse.result.fit import Fit
from mse.solvers.estimates import Sums, add_up
from mse.table.core import Table, free_name

METHODS = ("log", "lognormal", "wald", "profile")
RESAMPLED = ("bootstrap", "bca")

# Each profile takes some forty fits in a row, too slow as a stand-in for thousands of strata.
_MOST_STAND_INS = 100


def interval_method(method: object, choices: Sequence[str] = METHODS + RESAMPLED) -> str:
    """Return the name of an interval, however it was spelt."""
    return choice("interval", method.replace("-", "") if isinstance(method, str) else method, choices)


def group_columns(fit: Fit, groups: Indices, method: str, level: float) -> dict[str, Any]:
    """Return the columns from ``observed`` to ``status``, with an entry for each group."""
    sums, observed = fit.estimates.sums(groups), observed_in(fit.table, groups)
    if method == "profile":
        lower, upper = np.array(_profiles(fit, groups, np.arange(len(observed)), level)).T
    else:
        lower, upper = (limit[0] for limit in closed_limits(observed, sums, method, level))
        vanished = np.flatnonzero((sums.status[0] == statuses.ZERO) & (np.bincount(groups) == 1))
        if not fit.shared and 0 < len(vanished) <= _MOST_STAND_INS:
            lower[vanished] = observed[vanished]
            upper[vanished] = [limits[1] for limits in _profiles(fit, groups, vanished, level)]
    return {
        "observed": observed,
        "unobserved": sums.unobserved[0].copy(),
        "estimate": observed + sums.unobserved[0],
        "se": sums.se[0],
        "lower": lower,
        "upper": upper,
        "status": statuses.NAMES[sums.status[0]],
    }


def closed_limits(observed: Any, sums: Sums, method: str, level: float) -> tuple[Floats, Floats]:
    """Return the limits of an interval that has a formula: nan unless the status is ok, but inf above infinity."""
    if method == "log":
        lower, upper = intervals.log_limits(observed, sums.unobserved, sums.spread, level)
    elif method == "lognormal":
        lower, upper = intervals.lognormal_limits(observed, sums.unobserved, sums.se, level)
    else:
        lower, upper = intervals.wald_limits(observed + sums.unobserved, sums.se, level)
    upper[sums.status == statuses.INFINITE] = np.inf
    return lower, upper


def observed_in(table: Table, groups: Indices) -> Indices:
    """Count the people seen in each group."""
    return add_up(table.counts.sum(axis=1), groups)


def one_group(table: Table) -> Indices:
    """Put every stratum in the same group."""
    return np.zeros(len(table.strata), dtype=np.intp)


def labelled(names: Sequence[str], values: Sequence[tuple[Any, ...]], columns: Mapping[str, Any]) -> pd.DataFrame:
    """Put the groups' values before some columns. A covariate with such a column's name gets an underscore."""
    front: dict[str, Any] = {}
    for at, name in enumerate(names):
        entries = [value[at] for value in values]
        heading = free_name(name, {*columns, *front, *names}) if name in columns else name
        # As objects, the years beside a total's None stay whole numbers.
        front[heading] = pd.Series(entries, dtype=object if None in entries else None)
    return pd.DataFrame({**front, **columns})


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
    limits = cache(lambda counts: intervals.profile_limits(matrix, target, counts, level))
    stratum_of = dict(zip(groups.tolist(), range(len(groups)), strict=True))
    # Where the counts leave the total open, the multinomial profile still has a peak, but that says nothing.
    counts, open_ended = fit.table.counts, fit.unmodified.status[0] == statuses.UNDETERMINED
    strata = (stratum_of[group] for group in wanted)
    return [(float(counts[at].sum()), np.inf) if open_ended[at] else limits(tuple(counts[at])) for at in strata]
