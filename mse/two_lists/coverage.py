"""Whether intervals hold a given population, decided without finding their limits where that would be slow."""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from mse.arrays import Flags, Floats
from mse.intervals.closed_forms import normal_quantile
from mse.two_lists import formulas, limits
from mse.two_lists.distributions import tails_near
from mse.two_lists.sample import Sample

_NEARLY_ONE = 1 - 5e-8


@dataclass(frozen=True)
class Interval:
    """An estimator's interval at some level, with the population that it should hold."""

    population: int
    estimator: str
    method: str
    level: float
    rounded: bool

    def covers(self, sample: Sample) -> Flags:
        """Say whether each outcome's interval holds the population. One that does not exist holds nothing."""
        if self.method == "exact":
            size = np.full(sample.first.shape, float(self.population))
            large_enough = limits.not_too_small(size, sample, self.estimator, self.level)
            return large_enough & limits.not_too_large(size, sample, self.level)
        # Limits rounded outward hold the population if they come within less than one person of it.
        margin = _NEARLY_ONE if self.rounded else 0
        low, high = self.population - margin, self.population + margin
        lower, upper = limits.formula_limits(sample, self.estimator, self.method, self.level)
        inside = (lower <= high) & (low <= upper)
        profiled = limits.by_profile(sample, self.estimator, self.method)
        if profiled.any():
            drop = _profile_drop(low, high, sample.take(profiled), upper_only=self.method == "log")
            if self.method == "log":
                drop = np.minimum(drop, _poisson_drop(low, sample.take(profiled)))
            inside[profiled] = drop <= normal_quantile(self.level) ** 2 / 2
        return inside

    def side(self, sample: Sample) -> Floats:
        """Return -1 where the interval lies below the population, 0 where it holds it, and 1 where it lies above.

        No cell may be empty.
        """
        size = float(self.population)
        if self.method == "exact":
            share = limits.tail_share(self.level)
            at_most, at_least = tails_near(share, size, sample.first, sample.second, sample.both)
            return np.select([at_most < share, at_least < share], [1, -1], 0)
        if self.method == "profile":
            seen = formulas.observed(sample)
            lies_above = _slope(np.maximum(size - seen, 0), sample.first, sample.second, seen) > 0
        else:
            lies_above = formulas.total(sample, self.estimator) > size
        return np.where(self.covers(sample), 0, np.where(lies_above, 1, -1))


def _profile_drop(low: float, high: float, sample: Sample, upper_only: bool) -> Floats:
    """Return how near to its peak the profile log-likelihood comes between two populations.

    With ``upper_only`` it counts as level to the left of the peak.
    """
    both, first_only, second_only = sample.cells()
    n1, n2, seen = sample.first, both + second_only, formulas.observed(sample)
    # The peak lies below the Lincoln-Petersen estimate. Without overlap the curve may rise for ever, to a limit.
    far = np.where(both > 0, 2 * first_only * second_only / np.maximum(both, 1) + 1, 0)
    peak = np.zeros(len(seen))
    with np.errstate(divide="ignore", invalid="ignore"):
        rising = (both > 0) & (_slope(peak, n1, n2, seen) > 0)
        if rising.any():
            counts = n1[rising], n2[rising], seen[rising]
            root = elementwise.find_root(_slope, (0.0, far[rising]), args=counts, tolerances={"xrtol": 1e-7})
            peak[rising] = np.where(root.success, root.x, far[rising] / 2)
        at_infinity = np.where(both > 0, -np.inf, special.xlogy(n1, n1) + special.xlogy(n2, n2) - seen)
        top = _height(peak, n1, n2, seen)
        peak[at_infinity >= top] = np.inf
        nearest = np.clip(peak, low - seen, high - seen)
        drop = np.maximum(top, at_infinity) - _height(nearest, n1, n2, seen)
    left = nearest <= peak
    return np.where(limits.has_empty_list(sample) | (upper_only & left), 0.0, drop)


def _poisson_drop(population: float, sample: Sample) -> Floats:
    """Return how far the Poisson log-likelihood has fallen at a population, or 0 to the left of its peak.

    The best fit with a given number unseen takes some amount from the cell 11, and adds it to each of the others.
    """
    cells, unseen = np.array(sample.cells()), np.maximum(population - formulas.observed(sample), 0)
    both, first_only, second_only = cells
    linear, constant = first_only + second_only + unseen, np.maximum(unseen * both - first_only * second_only, 0)
    amount = 2 * constant / np.maximum(linear + np.sqrt(linear**2 + 4 * constant), 1e-300)
    return np.asarray(special.kl_div(cells, cells + np.outer([-1, 1, 1], amount)).sum(axis=0))


def _height(unseen: Floats, n1: Floats, n2: Floats, seen: Floats) -> Floats:
    """For two lists the fitted inclusion probabilities are n1/N and n2/N, so the curve has a closed form."""
    size = seen + unseen
    lists = sum(special.xlogy(n, n / size) + special.xlog1py(size - n, -n / size) for n in (n1, n2))
    return np.asarray(special.gammaln(seen) - special.betaln(unseen + 1, seen) + lists)


def _slope(unseen: Floats, n1: Floats, n2: Floats, seen: Floats) -> Floats:
    size = seen + unseen
    slope = special.digamma(size + 1) - special.digamma(unseen + 1) + np.log1p(-n1 / size) + np.log1p(-n2 / size)
    # Scaled like this it is nearly straight, and its root takes few steps.
    return np.asarray(slope * size * (unseen + 0.5))
