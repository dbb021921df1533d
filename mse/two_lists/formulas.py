"""The two-list estimators and their classical variances, on arrays. docs/two-lists.md lists them."""

import re
from typing import Any

import numpy as np

from mse.arguments import several
from mse.arrays import Floats
from mse.errors import MSEError, unknown
from mse.two_lists.distributions import draw_moments, hypergeometric_blocks
from mse.two_lists.sample import Sample

TITLES = {
    "ml": "Lincoln-Petersen",
    "chapman": "Chapman",
    "bailey": "Bailey",
    "hybrid": "Hybrid",
    "inverse": "Inverse sampling",
    "combined": "Combined",
}

# These fit any two lists. The others are right only if the second sample was drawn by their own stopping rule.
CLASSICAL = ("ml", "chapman", "bailey", "hybrid")

_ALIASES = {"petersen": "ml", "lincolnpetersen": "ml", "maximumlikelihood": "ml", "inversesampling": "inverse"}
# With two lists, these are Chapman's estimator.
_ALIASES |= dict.fromkeys(["gc", "generalizedchapman", "ac", "adaptivechapman"], "chapman")


def estimator_key(name: object) -> str:
    """Return the key of the estimator with this short or full name.

    >>> estimator_key("Lincoln-Petersen")
    'ml'
    """
    folded = re.sub("[^a-z]", "", name.casefold()) if isinstance(name, str) else ""
    key = _ALIASES.get(folded, folded)
    if key not in TITLES:
        raise unknown("two-list estimator", name, [*TITLES, "petersen"])
    return key


def estimator_keys(wanted: Any, applicable: tuple[str, ...] = CLASSICAL) -> list[str]:
    """Return the keys of one estimator or several, without repeats; ``all`` gives the applicable ones."""
    keys: list[str] = []
    for name in several(wanted):
        keys += applicable if isinstance(name, str) and name.strip().casefold() == "all" else [estimator_key(name)]
    if not keys:
        raise MSEError("No estimator was given. Name one, such as chapman.")
    return list(dict.fromkeys(keys))


def modified_cells(sample: Sample, estimator: str) -> tuple[Floats, Floats, Floats]:
    """Return the cells 11, 10 and 01 with the estimator's additions, which are those of `mse.fit`."""
    both, first_only, second_only = sample.cells()
    if estimator == "hybrid":
        both = np.maximum(both, 1)
    if estimator in ("chapman", "bailey"):
        both = both + 1
    if estimator == "bailey":
        first_only = np.maximum(first_only - 1, 0)
    return both, first_only, second_only


def observed(sample: Sample) -> Floats:
    """Return the number of people seen."""
    return sample.first + sample.cells()[2]


def unobserved(sample: Sample, estimator: str) -> Floats:
    """Return the estimated number on neither list: inf without overlap, and nan if a list is empty as well."""
    both, first_only, second_only = modified_cells(sample, estimator)
    with np.errstate(divide="ignore", invalid="ignore"):
        return first_only * second_only / both


def total(sample: Sample, estimator: str) -> Floats:
    """Return the estimate of the population."""
    return observed(sample) + unobserved(sample, estimator)


def fit_variance(sample: Sample, estimator: str) -> Floats:
    """Return the variance that `mse.fit` gives, less the unobserved count. The ``log`` interval is built on it."""
    both, first_only, second_only = modified_cells(sample, estimator)
    with np.errstate(divide="ignore", invalid="ignore"):
        return (first_only * second_only / both) ** 2 * (1 / both + 1 / first_only + 1 / second_only)


def standard_error(sample: Sample, estimator: str) -> Floats:
    """Return the root of the classical variance; nan where that is 0, which would claim a certainty that is false."""
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = _variance(sample, estimator)
        return np.where((variance > 0) & np.isfinite(variance), np.sqrt(variance), np.nan)


def combined_moments(population: Any, first: Any, second: Any) -> tuple[Floats, Floats]:
    """Return the exact bias and variance of the combined estimator."""
    size, n1, n2 = (np.ravel(count).astype(float)[:, None] for count in np.broadcast_arrays(population, first, second))
    bias, variance = np.empty(len(size)), np.empty(len(size))
    more, more_variance = draw_moments(size - n2, n1, 1)
    for rows, both, chances in hypergeometric_blocks(size, n1, n2):
        errors = n1[rows] * np.where(both > 0, n2[rows] / np.maximum(both, 1), n2[rows] + more[rows]) - size[rows]
        inner = np.where(both > 0, 0, n1[rows] ** 2 * more_variance[rows])
        bias[rows] = (chances * errors).sum(axis=1)
        variance[rows] = (chances * ((errors - bias[rows, None]) ** 2 + inner)).sum(axis=1)
    return bias, variance


def _variance(sample: Sample, estimator: str) -> Floats:
    n1, n2, m, _ = sample
    if estimator == "ml":
        return n1 * n2 * (n1 - m) * (n2 - m) / m**3
    if estimator == "chapman":
        return (n1 + 1) * (n2 + 1) * (n1 - m) * (n2 - m) / ((m + 1) ** 2 * (m + 2))
    if estimator == "bailey":
        return n1**2 * (n2 + 1) * (n2 - m) / ((m + 1) ** 2 * (m + 2))
    if estimator == "hybrid":
        return np.where(m > 0, _variance(sample, "ml"), _variance(sample, "chapman"))
    if estimator == "inverse":
        return (n1 / m) ** 2 * draw_moments(total(sample, estimator), n1, m)[1]
    # The distribution of the overlap exists only for a whole number of people.
    return combined_moments(np.round(total(sample, estimator)), n1, n2)[1].reshape(n1.shape)
