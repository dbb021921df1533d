"""From the estimates of many replications to one row of a study."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtr

from mse import status as statuses
from mse.arrays import Flags, Floats
from mse.intervals.quantiles import quantiles

TREATMENTS = ("drop", "keep", "replace")
SHARES = (0.025, 0.5, 0.975)
MEASURES = (
    "mean",
    "bias",
    "mc_error",
    "p_value",
    "sd",
    "rmse",
    "relative_bias",
    "ratio_mean",
    "ratio_lower",
    "ratio_median",
    "ratio_upper",
    "coverage",
    "failure_rate",
    "zero_rate",
)

# A run shows these only if it tries a method, so that the tables of other studies stay as they were released.
METHOD_MEASURES = ("true_size", "rmse_of_log", "median_width")
ALL_MEASURES = MEASURES + METHOD_MEASURES
STATUS_CODES = {name: code for code, name in enumerate(statuses.NAMES)}

# An estimator that gives no limits has no coverage, which is not a coverage of 0.
NO_LIMITS = -1


class Outcomes(NamedTuple):
    """One row's replications, with a column for each period if the row is for a whole series.

    ``covered`` is 1, 0 or `NO_LIMITS`. The ``widths`` of the intervals are kept only where they are shown, and the
    ``truth`` only where it can differ from the scenario's size.
    """

    estimates: Floats
    status: np.ndarray
    covered: np.ndarray
    widths: Floats | None = None
    truth: np.ndarray | None = None

    @classmethod
    def joined(cls, parts: Sequence["Outcomes"]) -> "Outcomes":
        """Put the replications of several tasks together."""
        arrays: list[Any] = [None if own[0] is None else np.concatenate(own) for own in zip(*parts, strict=True)]
        return cls(*arrays)


def hold(lower: Any, upper: Any, size: Any) -> Any:
    """Tell whether intervals hold the size, once they are rounded outward to whole people as in print."""
    return (np.floor(lower) <= size) & (size <= np.ceil(upper))


@np.errstate(all="ignore")
def summarise(found: Outcomes, size: float, failures: str, gc: Floats | None = None) -> list[float]:
    """Return `ALL_MEASURES`. ``gc`` holds the Generalized Chapman estimates that the treatment ``replace`` needs."""
    failed, values = found.status >= statuses.INFINITE, found.estimates
    truth: Any = size
    if found.truth is not None:
        # Each estimate is scaled to the mean true size. A group that has nobody in it cannot be scored.
        size, truth = found.truth.mean(), found.truth
        failed, values = failed | (truth == 0), np.where(truth == 0, np.nan, values * (size / truth))
    if failures == "replace":
        assert gc is not None
        finite = gc[np.isfinite(gc)] if np.isfinite(gc).any() else np.array([np.nan])
        values = np.where(failed | (values > 10 * finite.mean()), finite.max(), values)
    measures: dict[str, Any] = {"failure_rate": failed.mean(), "zero_rate": np.mean(found.status == statuses.ZERO)}
    measures["true_size"] = size
    scored = ~failed if failures == "drop" else np.ones_like(failed)
    if scored.any():
        measures |= _errors(values, scored, size)
        if (found.covered != NO_LIMITS).any():
            measures["coverage"] = np.mean(((found.covered == 1) & ~failed)[scored])
        if found.widths is not None:
            measures["median_width"] = quantiles((found.widths / truth)[scored], 0.5)
    return in_order(measures)


def _errors(estimates: Floats, scored: Flags, size: float) -> dict[str, Any]:
    values = estimates[scored]
    mean, sd = values.mean(), _standard_deviation(values)
    measures = moments(size, mean, sd, np.sqrt(np.mean((values - size) ** 2)), quantiles(values, SHARES))
    measures["rmse_of_log"] = np.sqrt(np.mean(np.log(values / size) ** 2))
    if estimates.ndim > 1:
        # The periods of one replication err together, so only their mean is an independent value.
        values = (estimates.sum(axis=1, where=scored) / scored.sum(axis=1))[scored.any(axis=1)]
        sd = _standard_deviation(values)
    error = sd / np.sqrt(len(values))
    # Estimates that all equal N but for round-off are no evidence of bias.
    bias = 0.0 if abs(mean - size) <= 1e-9 * size else mean - size
    return measures | {"mc_error": error, "p_value": 2 * stdtr(len(values) - 1, -np.abs(np.divide(bias, error)))}


def _standard_deviation(values: Floats) -> float:
    if np.isinf(values.mean()):
        return np.inf
    return float(values.std(ddof=1)) if len(values) > 1 else np.nan


def moments(size: float, mean: float, sd: float, rmse: float, points: Any) -> dict[str, Any]:
    """Return the measures that follow from an estimate's moments and its quantiles at `SHARES`."""
    ratios = dict(zip(("ratio_lower", "ratio_median", "ratio_upper"), np.divide(points, size), strict=True))
    bias = mean - size
    ratios |= {"relative_bias": bias / size, "ratio_mean": mean / size}
    return {"mean": mean, "bias": bias, "sd": sd, "rmse": rmse, **ratios}


def in_order(measures: dict[str, Any]) -> list[float]:
    """List `ALL_MEASURES`, with nan for those that are absent."""
    return [float(measures.get(name, np.nan)) for name in ALL_MEASURES]
