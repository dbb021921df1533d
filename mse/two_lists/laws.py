"""The distribution of an estimate when the size of the first sample is fixed."""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from mse.arrays import Floats
from mse.two_lists import formulas
from mse.two_lists.coverage import Interval
from mse.two_lists.designs import Combined, FixedSizes, InverseSampling
from mse.two_lists.distributions import check_terms, draw_moments, first_true, hypergeometric, tails
from mse.two_lists.sample import Sample

# Round-off in a sum of probabilities must not decide a quantile, nor round-off in an estimate a boundary.
SLACK = 1e-13
# Sums of probabilities, unlike moments, can leave out outcomes as rare as this.
RARE = 1e-15
_BLOCK = 100_000


class Law(Protocol):
    """What the exact properties need of a design and an estimator."""

    def moments(self) -> tuple[float, float]:
        """Return the bias and the variance."""

    def at_most(self, value: float) -> float:
        """Return the chance that the estimate is at most this finite value."""

    def quantile(self, probability: float) -> float:
        """Return the least value that the estimate stays at or below with this probability."""

    def outcomes(self) -> Iterator[tuple[Sample, Floats]]:
        """Yield the outcomes that matter with their probabilities, some at a time."""

    def coverage(self, interval: Interval) -> float:
        """Return the chance that an interval holds the population."""
        return math.fsum(chances[interval.covers(sample)].sum() for sample, chances in self.outcomes())

    def within(self, population: int, precision: float) -> float:
        """Return the chance that the estimate errs by at most this share of the population."""
        lowest, highest = band(population, precision)
        return min(max(self.at_most(highest) - self.at_most(lowest), 0.0), 1.0)


def band(population: int, precision: float) -> tuple[float, float]:
    """Return values just outside the estimates that have a precision."""
    return population * (1 - precision - SLACK), population * (1 + precision + SLACK)


def listed_quantile(values: Floats, chances: Floats, probability: float) -> float:
    """Return the least value at which the running sum of the chances reaches a probability."""
    order = np.argsort(values)
    at = np.searchsorted(np.cumsum(chances[order]), probability - SLACK)
    return float(values[order[min(int(at), len(order) - 1)]])


class HypergeometricLaw(Law):
    """Fixed sample sizes: a sum over the overlap."""

    def __init__(self, design: FixedSizes, estimator: str, given_overlap: bool) -> None:
        self.population = design.population
        both, chances = hypergeometric(design.population, design.first, design.second)
        kept = both > 0 if given_overlap else both >= 0
        self.sample = Sample.of(design.first, design.second, both[kept])
        self.chances = chances[kept] / chances[kept].sum()
        self.values = formulas.total(self.sample, estimator)
        # This is decided by what can happen, since the chance of no overlap may be too small for a float.
        self.unbounded = estimator == "ml" and not given_overlap and design.first + design.second <= design.population

    def moments(self) -> tuple[float, float]:
        if self.unbounded:
            return np.inf, np.inf
        errors = self.values - self.population
        bias = float(self.chances @ errors)
        return bias, float(self.chances @ (errors - bias) ** 2)

    def at_most(self, value: float) -> float:
        return float(self.chances[self.values <= value].sum())

    def quantile(self, probability: float) -> float:
        return listed_quantile(self.values, self.chances, probability)

    def outcomes(self) -> Iterator[tuple[Sample, Floats]]:
        yield self.sample, self.chances


class StoppedLaw(Law):
    """Inverse sampling and the combined design: after the planned draws, if any, draw until the wanted overlap.

    The draws have stopped by the k-th just when the first k hold that overlap, which is a hypergeometric tail.
    """

    def __init__(self, design: InverseSampling | Combined) -> None:
        self.population, self.first = design.population, design.first
        self.planned, self.wanted = (design.second, 1) if isinstance(design, Combined) else (0, design.both)
        both, chances = hypergeometric(self.population, self.first, self.planned)
        # The outcomes in which the planned draws were enough. Their estimates lie below all the others.
        self.early, self.chances = Sample.of(self.first, self.planned, both[both > 0]), chances[both > 0]
        self.values = formulas.total(self.early, "ml")
        self.unfinished = float(chances[both == 0].sum())
        self.fewest, self.most = max(self.planned + 1, self.wanted), self.population - self.first + self.wanted

    def moments(self) -> tuple[float, float]:
        if self.planned:
            bias, variance = formulas.combined_moments(self.population, self.first, self.planned)
            return float(bias[0]), float(variance[0])
        variance = (self.first / self.wanted) ** 2 * draw_moments(self.population, self.first, self.wanted)[1]
        return (self.first - self.population) / (self.first + 1), float(variance)

    def at_most(self, value: float) -> float:
        draws = min(np.floor(value * self.wanted / self.first), self.most)
        return float(self._stopped_by(draws)[0] if draws >= self.fewest else self.chances[self.values <= value].sum())

    def quantile(self, probability: float) -> float:
        if self.planned and self.chances.sum() >= probability - SLACK:
            return listed_quantile(self.values, self.chances, probability)
        draws = first_true(lambda k: self._stopped_by(k) >= probability - SLACK, self.fewest, self.most)
        return float(self.first * draws[0] / self.wanted)

    def outcomes(self) -> Iterator[tuple[Sample, Floats]]:
        if self.planned:
            yield self.early, self.chances
        if self.unfinished < RARE:
            return
        size, n1, t = self.population, self.first, self.wanted
        low = first_true(lambda k: self._stopped_by(k) > RARE, self.fewest, self.most)[0]
        high = first_true(lambda k: tails(size, n1, k, t - 1)[0] < RARE, low, self.most)[0]
        check_terms(high - low + 1)
        draws = np.arange(low, high + 1)
        k = draws[:-1]
        logs = np.append(0, np.cumsum(np.log(k * (size - n1 + t - k) / ((k - t + 1) * (size - k)))))
        chances = np.exp(logs - logs.max())
        chances *= self.unfinished / chances.sum()
        for start in range(0, len(draws), _BLOCK):
            some = draws[start : start + _BLOCK]
            sample = Sample.of(n1, self.planned, 0, some - self.planned) if self.planned else Sample.of(n1, some, t)
            yield sample, chances[start : start + _BLOCK]

    def _stopped_by(self, draws: Floats | float) -> Floats:
        return tails(self.population, self.first, draws, self.wanted)[1]
