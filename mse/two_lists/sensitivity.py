"""How a two-list estimate would change if its overlap or its assumption of independence were wrong."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mse.arguments import POSITIVE, real_number, several, whole_number
from mse.errors import MSEError
from mse.intervals.closed_forms import log_limits
from mse.two_lists import formulas
from mse.two_lists.pair_estimate import Estimate, make_estimate
from mse.two_lists.sample import Sample

ODDS_RATIOS = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0)
_MOST_ROWS = 1_000_000


def overlap_sensitivity(
    result: Estimate, change: int = 3, *, interval: str = "log", confidence_level: float = 0.95
) -> pd.DataFrame:
    """Return the estimate had the overlap been a few more or fewer, as after missed or false links.

    Parameters
    ----------
    result : Estimate
        Of single counts. The two totals are kept.
    change : int
        The most by which the overlap moves either way. Overlaps that the study could not have had are left out.
    interval : {"log", "lognormal", "wald", "profile", "exact"}
    confidence_level : float

    Returns
    -------
    DataFrame
        ``change``, the columns of `Estimate.tidy`, and ``relative_change``, the share by which the total moves.

    Examples
    --------
    >>> from mse.two_lists import estimate
    >>> overlap_sensitivity(estimate(54, 30, 10), 1)[["change", "both", "estimate"]].round(1)
       change  both  estimate
    0      -1     9     169.5
    1       0    10     154.0
    2       1    11     141.1
    """
    change = whole_number("The change in the overlap", change)
    _check_single(result)
    # A stopping rule rules out an overlap of 0, unless the extra draws that followed it are known.
    least = 0 if result.estimator in formulas.CLASSICAL or result.extra else 1
    low, high = max(result.both - change, least), min(result.both + change, result.first, result.second)
    if high - low >= _MOST_ROWS:
        raise MSEError(f"A change of {change:,} makes more than {_MOST_ROWS:,} rows. Give a smaller one.")
    both = np.arange(low, high + 1)
    sample = Sample.of(result.first, result.second, both, np.where(both == 0, result.extra, 0))
    rows = make_estimate(sample, result.estimator, result.lists).tidy(interval, confidence_level)
    rows.insert(0, "change", both - result.both)
    return _with_relative_change(rows, result)


def dependence_sensitivity(
    result: Estimate, odds_ratios: ArrayLike = ODDS_RATIOS, *, confidence_level: float = 0.95
) -> pd.DataFrame:
    """Return the estimate under assumed odds ratios between the lists, which two lists alone cannot reveal.

    The unobserved count is multiplied by the odds ratio. One above 1 means that being on one list makes the other
    more likely, as it does when some people are easier to find than others.

    Parameters
    ----------
    result : Estimate
        Of single counts.
    odds_ratios : float or sequence of float
    confidence_level : float

    Returns
    -------
    DataFrame
        odds_ratio, model, estimator, observed, unobserved, estimate, lower, upper, status and relative_change. The
        limits are the ``log`` interval with the odds ratio taken as known, and nan unless the status is ``ok``.

    Examples
    --------
    >>> from mse.two_lists import estimate
    >>> dependence_sensitivity(estimate(54, 30, 10), [0.5, 1, 2])["estimate"].tolist()
    [114.0, 154.0, 234.0]
    """
    _check_single(result)
    ratios = np.array([real_number("An odds ratio", ratio, POSITIVE) for ratio in several(odds_ratios)])
    if not ratios.size:
        raise MSEError("No odds ratio was given. Name some, such as 0.5, 1 and 2.")
    unseen = ratios * result.unobserved
    variance = ratios**2 * formulas.fit_variance(result._sample, result.estimator)
    lower, upper = log_limits(result.observed, unseen if result.status == "ok" else np.nan, variance, confidence_level)
    columns = {"model": result.model, "estimator": result.estimator, "observed": result.observed, "unobserved": unseen}
    figures = {"estimate": result.observed + unseen, "lower": lower, "upper": upper, "status": result.status}
    return _with_relative_change(pd.DataFrame({"odds_ratio": ratios, **columns, **figures}), result)


def _with_relative_change(rows: pd.DataFrame, result: Estimate) -> pd.DataFrame:
    return rows.assign(relative_change=rows["estimate"] / result.estimate - 1 if result.estimate < np.inf else np.nan)


def _check_single(result: object) -> None:
    if not isinstance(result, Estimate):
        raise MSEError(
            f"Expected a two-list estimate, not {type(result).__name__}. "
            "Make one with mse.two_lists.estimate(first, second, both) or mse.two_lists.estimate_pair(table)."
        )
    if np.ndim(result.estimate):
        raise MSEError(f"The estimate holds arrays of shape {result.estimate.shape}. Give one made of single counts.")
