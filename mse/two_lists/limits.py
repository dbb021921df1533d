"""Confidence limits for two lists, on arrays."""

from functools import lru_cache

import numpy as np

from mse.arguments import confidence
from mse.arrays import Flags, Floats
from mse.intervals import closed_forms
from mse.intervals.nobody_unseen import most_unseen
from mse.intervals.profile import profile_limits
from mse.two_lists import formulas
from mse.two_lists.distributions import first_true, tails
from mse.two_lists.sample import Sample

METHODS = ("log", "lognormal", "wald", "profile", "exact")

# Independence, for the cells 11, 10 and 01, and for the unobserved cell.
_MATRIX = np.array([[1.0, 1.0, 1.0], [1.0, 1.0, 0.0], [1.0, 0.0, 1.0]])
_TARGET = np.array([1.0, 0.0, 0.0])


def interval_key(method: object) -> str:
    """Return the name of an interval, written in any letter case."""
    return closed_forms.interval_name(method, METHODS)


def limits(sample: Sample, estimator: str, method: str, level: float) -> tuple[Floats, Floats]:
    """Return the limits of an interval; they are nan where it does not exist."""
    method, level = interval_key(method), confidence(level)
    shape, flat = sample.first.shape, Sample(*(count.ravel() for count in sample))
    if method == "exact":
        lower, upper = _exact_limits(flat, estimator, level)
    else:
        lower, upper = formula_limits(flat, estimator, method, level)
        profiled = by_profile(flat, estimator, method)
        some = flat.take(profiled)
        lower[profiled], upper[profiled] = (
            _zero_limits(some, level) if method == "log" else _profile_limits(some, level)
        )
        upper[np.isinf(formulas.unobserved(flat, estimator))] = np.inf
    return lower.reshape(shape), upper.reshape(shape)


def by_profile(sample: Sample, estimator: str, method: str) -> Flags:
    """Say where the limits come from profile likelihoods: the ``log`` interval has none at the status ``zero``."""
    if method == "log":
        return np.asarray(formulas.unobserved(sample, estimator) == 0)
    return np.full(sample.first.shape, method == "profile")


def has_empty_list(sample: Sample) -> Flags:
    """Say where a list is empty. One list bounds nothing, though its profile peaks at an inclusion probability of 1."""
    return (sample.first == 0) | (sample.second + sample.extra == 0)


def formula_limits(sample: Sample, estimator: str, method: str, level: float) -> tuple[Floats, Floats]:
    """Return the limits that have a closed form, and nan elsewhere."""
    seen, unseen = formulas.observed(sample), formulas.unobserved(sample, estimator)
    if method == "wald":
        return closed_forms.wald_limits(seen + unseen, formulas.standard_error(sample, estimator), level)
    unseen = np.where((unseen > 0) & np.isfinite(unseen), unseen, np.nan)
    if method == "log":
        return closed_forms.log_limits(seen, unseen, formulas.fit_variance(sample, estimator), level)
    if method == "lognormal":
        return closed_forms.lognormal_limits(seen, unseen, formulas.standard_error(sample, estimator), level)
    return np.full(seen.shape, np.nan), np.full(seen.shape, np.nan)


def tail_share(level: float) -> float:
    """Return α/2, less enough that a tail which equals it, such as 1/40, passes whatever the round-off."""
    return (1 - level) / 2 * (1 - 1e-12)


def not_too_small(population: Floats, sample: Sample, estimator: str, level: float) -> Flags:
    """Say whether a population this small makes an overlap as low as the sample's plausible."""
    both, _, second_only = sample.cells()
    # Under a stopping rule the last draw is always an overlap, so the evidence lies in the draws before it.
    last = (sample.extra > 0) | (estimator == "inverse")
    return tails(population, sample.first, both + second_only - last, both - last)[0] >= tail_share(level)


def not_too_large(population: Floats, sample: Sample, level: float) -> Flags:
    """Say whether a population this large makes an overlap as high as the sample's plausible."""
    both, _, second_only = sample.cells()
    return tails(population, sample.first, both + second_only, both)[1] >= tail_share(level)


def _exact_limits(sample: Sample, estimator: str, level: float) -> tuple[Floats, Floats]:
    both, _, second_only = sample.cells()
    seen = formulas.observed(sample)
    # By Markov's inequality P(T ≥ m) ≤ n1·n2/(N·m), so both limits lie below this.
    beyond = seen + np.ceil(4 * sample.first * (both + second_only) / (np.maximum(both, 1) * (1 - level))) + 1
    lower = first_true(lambda size: not_too_small(size, sample, estimator, level), seen, beyond)
    upper = first_true(lambda size: ~not_too_large(size, sample, level), seen, beyond) - 1
    return lower, np.where(both > 0, upper, np.inf)


def _zero_limits(sample: Sample, level: float) -> tuple[Floats, Floats]:
    """Return the limits of the ``log`` interval where nobody is counted unseen, as `mse.fit` gives them."""
    seen = formulas.observed(sample)
    return seen, seen + most_unseen(_MATRIX, _TARGET, np.array(sample.cells()), level) if seen.size else seen


def _profile_limits(sample: Sample, level: float) -> tuple[Floats, Floats]:
    lower, upper = np.array([_profile(cells, level) for cells in zip(*sample.cells(), strict=True)]).reshape(-1, 2).T
    return lower, np.where(has_empty_list(sample), np.inf, upper)


# Each takes a search, and the estimators of one study share it.
@lru_cache(maxsize=4096)
def _profile(cells: tuple[float, ...], level: float) -> tuple[float, float]:
    return profile_limits(_MATRIX, _TARGET, cells, level)
