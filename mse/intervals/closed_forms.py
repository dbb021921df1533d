"""Confidence limits for the size of a population. docs/methods.md defines each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mse import status as statuses
from mse.arguments import choice, confidence
from mse.arrays import Floats
from mse.solvers.sums import Sums

CLOSED_FORMS = ("log", "lognormal", "wald")
RESAMPLED = ("bootstrap", "bca")


def normal_quantile(level: float) -> float:
    """Return the z of a two-sided interval."""
    return float(-special.ndtri((1 - confidence(level)) / 2))


def log_variance(unobserved: ArrayLike, fit_variance: ArrayLike) -> Floats:
    """Return the variance of log m0 that the ``log`` interval uses; ``fit_variance`` is the variance less m0."""
    m0 = np.asarray(unobserved, dtype=float)
    with np.errstate(all="ignore"):
        return np.asarray(np.asarray(fit_variance) / m0**2 + np.log1p(1 / m0))


def log_limits(observed: ArrayLike, unobserved: ArrayLike, fit_variance: ArrayLike, level: float) -> tuple[Any, Any]:
    """Return the limits of the ``log`` interval."""
    return limits_around(observed, unobserved, log_variance(unobserved, fit_variance), level)


def lognormal_limits(observed: ArrayLike, unobserved: ArrayLike, se: ArrayLike, level: float) -> tuple[Any, Any]:
    """Return the limits of Chao's log-normal interval."""
    with np.errstate(all="ignore"):
        return limits_around(observed, unobserved, np.log1p(np.divide(se, unobserved) ** 2), level)


def wald_limits(estimate: ArrayLike, se: ArrayLike, level: float) -> tuple[Any, Any]:
    """Return the limits of the Wald interval."""
    margin = normal_quantile(level) * np.asarray(se)
    with np.errstate(invalid="ignore"):
        return estimate - margin, estimate + margin


def limits_around(observed: Any, unobserved: Any, variance: Floats, level: float) -> tuple[Any, Any]:
    """Return n + m0·exp(±z·√variance)."""
    with np.errstate(all="ignore"):
        factor = np.exp(normal_quantile(level) * np.sqrt(variance))
        return observed + unobserved / factor, observed + unobserved * factor


def interval_name(method: object, choices: Sequence[str] = (*CLOSED_FORMS, "profile", *RESAMPLED, "posterior")) -> str:
    """Return the name of an interval, however it was spelt."""
    return choice("interval", method.replace("-", "") if isinstance(method, str) else method, choices)


def interval_title(name: str) -> str:
    """Write an interval's name for people. The default one is just the interval."""
    adjective = {"log": "", "lognormal": "log-normal", "wald": "Wald", "bca": "BCa"}.get(name, name)
    return f"{adjective} interval".strip()


def closed_limits(observed: Any, sums: Sums, method: str, level: float) -> tuple[Floats, Floats]:
    """Return the limits of an interval that has a formula: nan unless the status is ok, but inf above infinity."""
    if method == "log":
        lower, upper = log_limits(observed, sums.unobserved, sums.fit_variance, level)
    elif method == "lognormal":
        lower, upper = lognormal_limits(observed, sums.unobserved, sums.se, level)
    else:
        lower, upper = wald_limits(observed + sums.unobserved, sums.se, level)
    upper[sums.status == statuses.INFINITE] = np.inf
    return lower, upper
