"""The change in a population from one period to the next."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.intervals.closed_forms import limits_around
from mse.table.groups import group_strata
from mse.table.periods import periods_of

if TYPE_CHECKING:
    from mse.methods.result import Estimate


def changes(result: "Estimate", by: Sequence[str], level: float, periods: Sequence[Any] = ()) -> list[dict[str, Any]]:
    """Return each period's size over that of the one before, in each group. By default all ``periods`` are taken."""
    series = str(result.series)
    names = [series, *by]
    groups, values = group_strata(result, names)
    numbers = {value: number for number, value in enumerate(values)}
    periods = periods or periods_of(result.table, series)
    steps = [
        ((before, *group), (after, *group))
        for group in dict.fromkeys(value[1:] for value in values)
        for before, after in pairwise(periods)
        if (before, *group) in numbers and (after, *group) in numbers
    ]
    earlier, later = np.array([[numbers[value] for value in step] for step in steps], dtype=np.intp).reshape(-1, 2).T
    sizes = result.sizes(groups)
    totals = np.where(sizes.status == "ok", sizes.estimate, np.nan)
    ratios = totals[later] / totals[earlier]
    with np.errstate(all="ignore"):
        lower, upper = limits_around(0, ratios, result.change_variances(groups, earlier, later), level)
    return [
        {
            "group": dict(zip(names, after, strict=True)),
            "ratio": ratio,
            "lower": low,
            "upper": high,
            "before": before[0],
        }
        for (before, after), ratio, low, high in zip(
            steps, ratios.tolist(), lower.tolist(), upper.tolist(), strict=True
        )
    ]
