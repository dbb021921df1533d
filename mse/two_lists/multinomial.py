"""The distribution of an estimate under fixed inclusion probabilities.

Given the first total n1, the overlap m and the number c on the second list alone are independent binomials, and each
estimator is n1 + slope(n1, m)·c. So moments and quantiles take a sum over n1 and m only; just coverage needs all three.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mse.arrays import Floats, Indices
from mse.errors import MSEError
from mse.two_lists import formulas
from mse.two_lists.designs import FixedProbabilities
from mse.two_lists.distributions import binomial, check_terms
from mse.two_lists.laws import RARE, SLACK, Law, listed_quantile
from mse.two_lists.sample import Sample

# Terms this much less likely than the likeliest are dropped. Moments need more of them, for their large estimates.
_NEGLIGIBLE_IN_MOMENTS, _NEGLIGIBLE = 1e-28, 1e-17
_MOST_OUTCOMES = 1e9
_WIDE = 16


class _Pairs(NamedTuple):
    """The pairs (n1, m) that matter, in the order of n1; ``row`` is the place of each n1 among the ``totals``."""

    totals: Floats
    row: Indices
    both: Floats
    chances: Floats
    slopes: Floats


class MultinomialLaw(Law):
    """Fixed inclusion probabilities.

    With ``per_deviation``, probabilities are summed over only about that many values of n1 in each standard deviation.
    They are then no longer exact, but their cost hardly grows with the population.
    """

    def __init__(
        self, design: FixedProbabilities, estimator: str, given_overlap: bool, per_deviation: float = np.inf
    ) -> None:
        self.design, self.estimator, self.given_overlap = design, estimator, given_overlap
        self.deviation = np.sqrt(design.population * design.first * (1 - design.first))
        self.stride = max(1, int(self.deviation / per_deviation))

    def moments(self) -> tuple[float, float]:
        if self.estimator == "ml" and not self.given_overlap:
            return np.inf, np.inf
        # Moments are smooth in n1, so four values in each standard deviation give the whole sum to the last digit:
        # by Poisson's summation formula the relative error is of the order of exp(−100).
        pairs = self._find_pairs(max(1, int(self.deviation / 4)), _NEGLIGIBLE_IN_MOMENTS)
        rest, p = self.design.population - pairs.totals[pairs.row], self.design.second
        errors = rest * (pairs.slopes * p - 1)
        bias = float(pairs.chances @ errors)
        return bias, float(pairs.chances @ ((errors - bias) ** 2 + pairs.slopes**2 * rest * p * (1 - p)))

    def at_most(self, value: float) -> float:
        return self._chance_of(self._reached(value))

    def quantile(self, probability: float) -> float:
        pairs, (alone, chances) = self._pairs, self._alone
        finite = np.isfinite(pairs.slopes)
        if pairs.chances[finite].sum() < probability - SLACK:
            return np.inf
        low, high = -1.0, float(self.design.population)
        if self.deviation > _WIDE and self.stride == 1:
            # A sum over a few values of n1 lands close, and spares most of the halving.
            near = MultinomialLaw(self.design, self.estimator, self.given_overlap, 4).quantile(probability)
            if np.isfinite(near) and self.at_most(near - 1) < probability - SLACK <= self.at_most(near + 1):
                low, high = near - 1, near + 1
        below, above = self._reached(low), self._reached(high)
        while self._chance_of(above) < probability - SLACK and (above[finite] < alone.shape[1]).any():
            low, below, high = high, above, 2 * high
            above = self._reached(high)
        # Halve the range until its outcomes are few enough to list.
        while (above - below).sum() > len(below) + 1000:
            middle = (low + high) / 2
            reached = self._reached(middle)
            if self._chance_of(reached) < probability - SLACK:
                low, below = middle, reached
            else:
                high, above = middle, reached
        counts = above - below
        pair = np.repeat(np.arange(len(counts)), counts)
        row, column = pairs.row[pair], np.arange(len(pair)) - np.repeat(np.cumsum(counts) - above, counts)
        values = pairs.totals[row] + pairs.slopes[pair] * alone[row, column]
        return listed_quantile(values, pairs.chances[pair] * chances[row, column], probability - self._chance_of(below))

    def outcomes(self) -> Iterator[tuple[Sample, Floats]]:
        pairs, (alone, chances) = self._pairs, self._alone
        check_terms(len(pairs.row) * alone.shape[1], _MOST_OUTCOMES)
        edges = np.searchsorted(pairs.row, np.arange(len(pairs.totals) + 1))
        floor = RARE * pairs.chances.max() * chances.max()
        for row, first in enumerate(pairs.totals):
            part = slice(edges[row], edges[row + 1])
            joint = np.outer(pairs.chances[part], chances[row])
            pair, column = np.nonzero(joint > floor)
            if len(pair):
                both = pairs.both[part][pair]
                yield Sample.of(first, both + alone[row, column], both), joint[pair, column]

    @cached_property
    def _pairs(self) -> _Pairs:
        return self._find_pairs(self.stride, _NEGLIGIBLE)

    @cached_property
    def _alone(self) -> tuple[Floats, Floats]:
        """The values of c and their probabilities, a row for each n1."""
        return binomial(self.design.population - self._pairs.totals, self.design.second)

    @cached_property
    def _running(self) -> Floats:
        return np.pad(self._alone[1].cumsum(axis=1), ((0, 0), (1, 0)))

    def _reached(self, value: float) -> Indices:
        """Count, for each pair, the values of c that give an estimate of at most ``value``."""
        pairs, alone = self._pairs, self._alone[0]
        most = np.floor((value - pairs.totals)[pairs.row] / pairs.slopes) - (alone[:, 0] - 1)[pairs.row]
        return np.where(np.isfinite(pairs.slopes), np.clip(most, 0, alone.shape[1]), 0).astype(np.intp)

    def _chance_of(self, reached: Indices) -> float:
        return float((self._pairs.chances * self._running[self._pairs.row, reached]).sum())

    def _find_pairs(self, stride: int, negligible: float) -> _Pairs:
        totals, weights = (values[0, ::stride] for values in binomial(self.design.population, self.design.first))
        if self.given_overlap:
            weights = np.where(totals > 0, weights, 0)
        kept = weights >= negligible * weights.max()
        both, chances = binomial(totals[kept], self.design.second)
        chances *= weights[kept, None] / weights.max()
        if self.given_overlap:
            chances[both == 0] = 0
        if chances.max() < 1e-200:
            raise MSEError(f"With {self.design}, an overlap is too unlikely to compute with. Raise the probabilities.")
        row, column = np.nonzero(chances > negligible * chances.max())
        totals, both, chances = totals[kept], both[row, column], chances[row, column]
        slopes = 1 + formulas.unobserved(Sample.of(totals[row], both + 1, both), self.estimator)
        # Lincoln-Petersen has no finite value without overlap, whether or not a list is empty as well.
        return _Pairs(totals, row, both, chances / chances.sum(), np.where(np.isnan(slopes), np.inf, slopes))
