"""From the estimates of many replications to one row of a study."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtr

from mse import status as statuses
from mse.arrays import Floats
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

# An estimator that gives no limits has no coverage, which is not a coverage of 0.
NO_LIMITS = -1


class Outcomes(NamedTuple):
    """One estimator's replications. ``covered`` is 1, 0 or `NO_LIMITS`."""

    estimates: Floats
    status: np.ndarray
    covered: np.ndarray


def hold(lower: Any, upper: Any, size: int) -> Any:
    """Tell whether intervals hold the size, once they are rounded outward to whole people as in print."""
    return (np.floor(lower) <= size) & (size <= np.ceil(upper))


def summarise(found: Outcomes, size: int, failures: str, gc: Floats | None = None) -> list[float]:
    """Return the `MEASURES`. ``gc`` holds the Generalized Chapman estimates that the treatment ``replace`` needs."""
    failed, values = found.status >= statuses.INFINITE, found.estimates
    covers = (found.covered == 1) & (found.status == statuses.OK)
    if failures == "drop":
        values, covers = values[~failed], covers[~failed]
    elif failures == "replace":
        assert gc is not None
        finite = gc[np.isfinite(gc)] if np.isfinite(gc).any() else np.array([np.nan])
        values = np.where(failed | (values > 10 * finite.mean()), finite.max(), values)
    measures: dict[str, Any] = {"failure_rate": failed.mean(), "zero_rate": np.mean(found.status == statuses.ZERO)}
    count = len(values)
    if count:
        with np.errstate(all="ignore"):
            mean = values.mean()
            sd = np.inf if np.isinf(mean) else values.std(ddof=1) if count > 1 else np.nan
            measures |= moments(size, mean, sd, np.sqrt(np.mean((values - size) ** 2)), quantiles(values, SHARES))
            measures["mc_error"] = sd / np.sqrt(count)
            # Estimates that all equal N but for round-off are no evidence of bias.
            bias = 0.0 if abs(mean - size) <= 1e-9 * size else mean - size
            measures["p_value"] = 2 * stdtr(count - 1, -np.abs(np.divide(bias, measures["mc_error"])))
        if (found.covered != NO_LIMITS).any():
            measures["coverage"] = covers.mean()
    return in_order(measures)


def moments(size: int, mean: float, sd: float, rmse: float, points: Any) -> dict[str, Any]:
    """Return the measures that follow from an estimate's moments and its quantiles at `SHARES`."""
    ratios = dict(zip(("ratio_lower", "ratio_median", "ratio_upper"), np.divide(points, size), strict=True))
    bias = mean - size
    ratios |= {"relative_bias": bias / size, "ratio_mean": mean / size}
    return {"mean": mean, "bias": bias, "sd": sd, "rmse": rmse, **ratios}


def in_order(measures: dict[str, Any]) -> list[float]:
    """List the `MEASURES`, with nan for those that are absent."""
    return [float(measures.get(name, np.nan)) for name in MEASURES]
