"""Limits from bootstrap estimates, of which some may be infinite or undetermined."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from mse.arrays import Floats


def quantiles(values: Floats, shares: ArrayLike) -> Floats:
    """Interpolate between order statistics as numpy does, but let inf count, and leave nan out.

    >>> quantiles(np.array([1.0, 2.0, np.inf, np.nan]), [0.25, 0.5, 0.75]).tolist()
    [1.5, 2.0, inf]
    """
    ranked = np.sort(values[~np.isnan(values)])
    if not ranked.size:
        return np.full(np.shape(shares), np.nan)
    place = np.asarray(shares) * (len(ranked) - 1)
    below, above = ranked[np.floor(place).astype(int)], ranked[np.ceil(place).astype(int)]
    with np.errstate(invalid="ignore"):
        return np.where(below == above, below, below + (above - below) * (place % 1))


def percentile_limits(draws: Floats, level: float) -> Floats:
    """Return the percentile interval."""
    return quantiles(draws, [(1 - level) / 2, (1 + level) / 2])


def bca_limits(draws: Floats, estimate: float, jackknife: Floats, people: Floats, level: float) -> Floats:
    """Return Efron's bias-corrected and accelerated interval.

    ``jackknife`` holds the estimates with one person left out, and ``people`` says how many people give each.
    """
    draws = draws[~np.isnan(draws)]
    if not draws.size:
        return np.full(2, np.nan)
    ties = np.isclose(draws, estimate, rtol=1e-9)
    below = np.mean((draws < estimate) & ~ties) + ties.mean() / 2
    bias = ndtri(np.clip(below, 0.5 / len(draws), 1 - 0.5 / len(draws)))
    usable = np.isfinite(jackknife) & (people > 0)
    acceleration = 0.0
    if usable.any():
        influence = np.average(jackknife[usable], weights=people[usable]) - jackknife[usable]
        squares = people[usable] @ influence**2
        if squares > 1e-12:
            acceleration = float(people[usable] @ influence**3 / (6 * squares**1.5))
    z = bias + ndtri([(1 - level) / 2, (1 + level) / 2])
    # Past the pole of this map, the limit is the most extreme draw.
    return quantiles(draws, ndtr(bias + z / np.maximum(1 - acceleration * z, 1e-12)))
