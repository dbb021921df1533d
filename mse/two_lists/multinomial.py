"""The distribution of an estimate under fixed inclusion probabilities.

Given the first total n1, the overlap m and the number c on the second list alone are independent binomials, and each
estimator is n1 + slope(n1, m)·c. So moments and quantiles take a sum over n1 and m only. Coverage takes
one more step, to find for each of those the values of c whose interval holds the population.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mse.arrays import Flags, Floats, Indices
from mse.errors import MSEError
from mse.progress import stage, stop_if_cancelled
from mse.two_lists import formulas
from mse.two_lists.coverage import Interval
from mse.two_lists.designs import FixedProbabilities
from mse.two_lists.distributions import binomial, first_true
from mse.two_lists.laws import RARE, SLACK, Law, listed_quantile
from mse.two_lists.sample import Sample

# Terms this much less likely than the likeliest are dropped. Moments need more of them, for their large estimates.
_NEGLIGIBLE_IN_MOMENTS, _NEGLIGIBLE = 1e-28, 1e-17
_WIDE = 16
# From this c on, with two people or more in the other cells, both limits of every interval rise with c.
_STEADY = 30
_BLOCK = 100_000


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
        # A sum over a few values of n1 lands close, and spares most of the halving.
        brackets = [(-1.0, float(self.design.population))]
        if self.deviation > _WIDE and self.stride == 1:
            near = self._coarse.quantile(probability)
            brackets[:0] = [(near - reach, near + reach) for reach in (0.1, 2) if np.isfinite(near)]
        for low, high in brackets:
            below, above = self._reached(low), self._reached(high)
            if self._chance_of(below) < probability - SLACK <= self._chance_of(above):
                break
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
        """Yield only the outcomes with small cells, for which `coverage` has no quicker way."""
        pairs, (alone, chances) = self._pairs, self._alone
        listed = np.flatnonzero(self._steady_from > 0)
        floor = RARE * pairs.chances.max() * chances.max()
        for some in _blocks(listed, _BLOCK // alone.shape[1] + 1):
            joint = pairs.chances[some, None] * chances[pairs.row[some]]
            at, column = np.nonzero((joint > floor) & (np.arange(alone.shape[1]) < self._steady_from[some, None]))
            if len(at):
                yield self._sample(some[at], column), joint[at, column]

    def coverage(self, interval: Interval) -> float:
        pairs, width = self._pairs, self._alone[0].shape[1]
        steady = np.flatnonzero((self._steady_from < width) & (pairs.chances > RARE * pairs.chances.max()))
        held = [super().coverage(interval)]
        with stage("Summing", total=len(steady)) as steps:
            for some in _blocks(steady, _BLOCK):
                start, stop = (self._first_on_side(interval, some, side) for side in (0, 1))
                rows = pairs.row[some]
                held.append(float(pairs.chances[some] @ (self._running[rows, stop] - self._running[rows, start])))
                steps.update(len(some))
        return math.fsum(held)

    def _first_on_side(self, interval: Interval, some: Indices, side: int) -> Indices:
        """Find for some pairs the first column of c in which `Interval.side` is at least ``side``."""
        low, high = self._steady_from[some], self._steady_to[self._pairs.row[some]]
        high = np.maximum(low, high)

        def has_passed(at: Indices, columns: Any) -> Flags:
            inside = (low[at] <= columns) & (columns < high[at])
            passed = np.asarray(columns >= high[at])
            passed[inside] = interval.side(self._sample(some[at[inside]], columns[inside].astype(np.intp))) >= side
            return passed

        def search(at: Indices) -> Floats:
            return first_true(lambda columns: has_passed(at, columns), low[at], high[at])

        # The answer moves smoothly from one pair to the next. So search for a few, and only check the rest.
        every = np.arange(len(some))
        found = np.rint(np.interp(every, every[::8], search(every[::8]))).astype(np.intp)
        # Try the guess and its neighbour on the side where the answer lies, and then the next neighbour.
        step = np.where(has_passed(every, found), -1, 1)
        for _ in range(2):
            found[every] += step[every]
            every = every[has_passed(every, found[every]) == (step[every] < 0)]
        found += step < 0
        found[every] = search(every)
        return found

    def _sample(self, pair: Indices, column: Indices) -> Sample:
        row, both = self._pairs.row[pair], self._pairs.both[pair]
        return Sample.of(self._pairs.totals[row], both + self._alone[0][row, column], both)

    @cached_property
    def _steady_from(self) -> Indices:
        """For each pair, the first column of c from which on the limits rise with c."""
        pairs, alone = self._pairs, self._alone[0]
        small = np.minimum(pairs.both, pairs.totals[pairs.row] - pairs.both) < 2
        start = np.clip(_STEADY - alone[pairs.row, 0], 0, alone.shape[1])
        return np.where(small, alone.shape[1], start).astype(np.intp)

    @cached_property
    def _steady_to(self) -> Indices:
        """For each n1, the column after the last value of c that matters."""
        chances = self._alone[1]
        return np.asarray(chances.shape[1] - np.argmax(chances[:, ::-1] > _NEGLIGIBLE, axis=1))

    @cached_property
    def _coarse(self) -> "MultinomialLaw":
        return MultinomialLaw(self.design, self.estimator, self.given_overlap, per_deviation=4)

    @cached_property
    def _pairs(self) -> _Pairs:
        return self._find_pairs(self.stride, _NEGLIGIBLE)

    @cached_property
    def _alone(self) -> tuple[Floats, Floats]:
        """The values of c and their probabilities, a row for each n1."""
        return binomial(self.design.population - self._pairs.totals, self.design.second)

    @cached_property
    def _running(self) -> Floats:
        """For each n1, the chance that c lies before each column."""
        chances = self._alone[1]
        running = np.zeros((len(chances), chances.shape[1] + 1))
        np.cumsum(chances, axis=1, out=running[:, 1:])
        return running

    def _reached(self, value: float) -> Indices:
        """Count, for each pair, the values of c that give an estimate of at most ``value``."""
        pairs, alone = self._pairs, self._alone[0]
        # These are the longest arrays and the commonest steps, so they work in place.
        most = (value - pairs.totals).take(pairs.row)
        most /= pairs.slopes
        np.floor(most, out=most)
        most -= (alone[:, 0] - 1).take(pairs.row)
        most[np.isinf(pairs.slopes)] = 0
        return np.clip(most, 0, alone.shape[1], out=most).astype(np.intp)

    def _chance_of(self, reached: Indices) -> float:
        return float(self._pairs.chances @ self._running.take(self._pairs.row * self._running.shape[1] + reached))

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


def _blocks(numbers: Indices, size: int) -> Iterator[Indices]:
    for start in range(0, len(numbers), size):
        stop_if_cancelled()
        yield numbers[start : start + size]
