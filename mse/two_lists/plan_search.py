"""The least sample sizes and inclusion probabilities that reach a precision."""

from collections.abc import Callable
from functools import cache

import numpy as np

from mse.arrays import Flags, Floats
from mse.intervals.closed_forms import normal_quantile
from mse.two_lists import formulas
from mse.two_lists.designs import FixedProbabilities
from mse.two_lists.distributions import first_true, nearly_at_most, tails
from mse.two_lists.laws import SLACK, band
from mse.two_lists.multinomial import MultinomialLaw
from mse.two_lists.sample import Sample

# Every number of three significant digits from 1e-12 to 0.999.
_PROBABILITIES = np.array([float(f"{digits}e{power}") for power in range(-14, -2) for digits in range(100, 1000)])
_STEP = 1.08
_SAFE_OVERLAP = 30


def least_size(population: int, first: int | None, estimator: str, precision: float, level: float) -> int:
    """Return the least size of the second sample, or of both, from which on every size reaches the precision.

    The chance is a sawtooth in the size: it jumps whenever an overlap starts or stops giving an estimate that is close
    enough. Between two jumps it has a single peak, so its lows lie beside the jumps, and only those need trying.
    """
    lowest, highest = band(population, precision)

    def sample(size: Floats, both: Floats) -> Sample:
        return Sample.of(size if first is None else first, size, both)

    def too_high(size: Floats, both: Floats) -> Flags:
        return formulas.total(sample(size, both), estimator) > highest

    def too_low(size: Floats, both: Floats) -> Flags:
        return formulas.total(sample(size, both), estimator) <= lowest

    def overlaps(size: Floats) -> tuple[Floats, Floats]:
        """Return the first overlap that gives a close estimate, and the first past those."""
        most = np.minimum(size, first or population)
        return (
            first_true(lambda both: ~too_high(size, np.minimum(both, most)), 0, most + 1),
            first_true(lambda both: too_low(size, np.minimum(both, most)), 0, most + 1),
        )

    def reaches(size: Floats, margin: int = 0) -> Flags:
        start, stop = overlaps(size)
        edges = np.stack([start + margin, stop - margin]) - 1
        firsts = size if first is None else np.full(len(size), first)
        (before, through), error = nearly_at_most(population, firsts, size, edges)
        # The exact sum is long, and is needed only where the approximation leaves the answer in doubt.
        doubt = np.abs(through - before - level) <= error.sum(axis=0)
        if doubt.any():
            summed = tails(population, firsts[doubt], size[doubt], edges[:, doubt])[0]
            before[doubt], through[doubt] = summed.reshape(2, -1)
        return np.asarray(through - before >= level - SLACK)

    def jumps(passed: Callable[[Floats, Floats], Flags], ends: Floats) -> Floats:
        both = np.arange(max(ends[0] - 1, 0), min(ends[1], first or population) + 1)
        return first_true(lambda size: passed(size, both), np.maximum(both, 1), population)

    # A size that works even with one overlap less at each end of the range lies above all the teeth.
    safe = first_true(lambda size: reaches(size, margin=1), 1, population)[0]
    crossing = first_true(reaches, 1, safe)[0]
    starts, stops = overlaps(np.array([crossing, safe]))
    at = np.concatenate([jumps(too_high, starts), jumps(lambda size, both: ~too_low(size, both), stops)])
    tried = np.unique(np.clip(np.concatenate([at - 1, at, [crossing, safe]]), crossing, safe))
    failed = np.flatnonzero(~reaches(tried)[:-1])
    return int(first_true(reaches, tried[failed[-1]] + 1, tried[failed[-1] + 1])[0] if len(failed) else crossing)


def planning_law(design: FixedProbabilities, estimator: str) -> MultinomialLaw:
    """Return the distribution that planning uses. It is exact while the first total has a variance below 1,024."""
    return MultinomialLaw(design, estimator, given_overlap=False, per_deviation=16)


def least_probability(
    population: int, first: float | None, estimator: str, precision: float, level: float
) -> float | None:
    """Return the least inclusion probability, to three digits, that reaches the precision; None if 0.999 does not."""
    # A list that is expected to hold nobody is no list.
    grid = _PROBABILITIES[min(1 / population, 0.999) <= _PROBABILITIES]
    odds = grid / (1 - grid)

    @cache
    def reaches(at: int) -> bool:
        design = FixedProbabilities(population, grid[at] if first is None else first, grid[at])
        return planning_law(design, estimator).within(population, precision) >= level

    def place(wanted: float) -> int:
        return min(int(np.searchsorted(odds, wanted)), len(grid) - 1)

    # By the normal approximation, N·odds1·odds2 = (z/precision)². With a handful of overlaps the chance need not rise
    # with the probability, so the search starts above that region and comes down.
    product = max((normal_quantile(level) / precision) ** 2, _SAFE_OVERLAP) / population
    high = place(np.sqrt(product) if first is None else product * (1 - first) / first)
    while not reaches(high):
        if high == len(grid) - 1:
            return None
        high = max(place(odds[high] * _STEP), high + 1)
    while high:
        low = min(place(odds[high] / _STEP), high - 1)
        if not reaches(low):
            high = int(first_true(lambda at: np.array([reaches(int(at[0]))]), low + 1, high)[0])
            break
        high = low
    return float(grid[high])
