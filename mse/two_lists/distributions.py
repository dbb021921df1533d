"""Binomial and hypergeometric probabilities, over the part of their range that matters.

Each probability comes from the one before it by a ratio, in logs. That keeps nearly all digits for a population of
10^8, where differences of log-factorials keep about six, and it serves many distributions in one pass.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.special import ndtr

from mse.arrays import Flags, Floats
from mse.errors import MSEError
from mse.progress import stop_if_cancelled

# A window leaves out a probability of less than exp(−_DEPTH) on either side.
_DEPTH = 60
_BLOCK, _IN_CACHE = 500_000, 15_000
MOST_TERMS = 20_000_000


class TooManyTerms(MSEError):
    """An exact sum that would not fit in memory or end in reasonable time."""


def check_terms(terms: float) -> None:
    """Refuse a sum before it starts, if it is too long."""
    if terms > MOST_TERMS:
        raise TooManyTerms(
            f"This exact sum has {terms:,.0f} terms, and the limit is {MOST_TERMS:,}. "
            "Use a design with fixed sample sizes, whose sums are short, or simulate."
        )


def binomial(trials: Any, probability: float) -> tuple[Floats, Floats]:
    """Return consecutive values and their probabilities, a row for each number of trials."""
    n, p = _column(trials), probability
    low, high = _window(n * p, n * p * (1 - p), 0, n)
    return _from_ratios(low, high, lambda k, n: (n - k) / (k + 1) * (p / (1 - p)), n)


def hypergeometric(population: Any, first: Any, second: Any) -> tuple[Floats, Floats]:
    """Return consecutive overlaps and their probabilities, a row for each design."""
    designs = np.broadcast_arrays(_column(population), _column(first), _column(second))

    def ratio(m: Floats, size: Floats, n1: Floats, n2: Floats) -> Floats:
        return (n1 - m) * (n2 - m) / ((m + 1) * (size - n1 - n2 + m + 1))

    low, high = _overlap_window(*designs)
    return _from_ratios(low, high, ratio, *designs)


def hypergeometric_blocks(population: Any, first: Any, second: Any) -> Iterator[tuple[slice, Floats, Floats]]:
    """Yield what `hypergeometric` returns for many designs, some rows at a time."""
    size, n1, n2 = np.broadcast_arrays(_column(population), _column(first), _column(second))
    low, high = _overlap_window(size, n1, n2)
    step = max(1, int(_BLOCK // ((high - low).max(initial=0) + 1)))
    for start in range(0, len(size), step):
        rows = slice(start, start + step)
        yield rows, *hypergeometric(size[rows], n1[rows], n2[rows])


def tails(population: Any, first: Any, second: Any, both: Any) -> tuple[Floats, Floats]:
    """Return P(T ≤ both) and P(T ≥ both) for a hypergeometric overlap T.

    >>> [round(float(tail[0]), 4) for tail in tails(10, 5, 5, 5)]
    [1.0, 0.004]
    """
    size, n1, n2, m = (np.ravel(count) for count in np.broadcast_arrays(population, first, second, both))
    # Outcomes with one design share its distribution.
    order = np.lexsort((n2, n1, size))
    size, n1, n2, m = size[order], n1[order], n2[order], m[order]
    new = np.ones(len(m), dtype=bool)
    new[1:] = (size[1:] != size[:-1]) | (n1[1:] != n1[:-1]) | (n2[1:] != n2[:-1])
    design = np.cumsum(new) - 1
    below, above = np.empty(len(m)), np.empty(len(m))
    for rows, values, chances in hypergeometric_blocks(size[new], n1[new], n2[new]):
        part = slice(*np.searchsorted(design, [rows.start, rows.stop]))
        row = design[part] - rows.start
        at = np.clip(m[part] - values[row, 0] + 1, 0, values.shape[1] + 1).astype(np.intp)
        padded = np.pad(chances, ((0, 0), (1, 1)))
        below[order[part]] = padded.cumsum(axis=1)[row, at]
        above[order[part]] = padded[:, ::-1].cumsum(axis=1)[:, ::-1][row, at]
    return below, above


def nearly_at_most(population: Any, first: Any, second: Any, both: Any) -> tuple[Floats, Floats]:
    """Return P(T ≤ both) by Edgeworth's series up to the skewness, and a generous bound on its error.

    T is a sum of independent Bernoulli variables, so its third and fourth cumulants are at most its variance. That
    bounds the next terms of the series, and the error is put at twice those. With a small variance it is infinite.
    """
    size, n1, n2 = (np.asarray(count, dtype=float) for count in (population, first, second))
    mean, variance = _overlap_moments(size, n1, n2)
    with np.errstate(all="ignore"):
        z = (both + 0.5 - mean) / np.sqrt(variance)
        skewness = (size - 2 * n1) * (size - 2 * n2) / (size * (size - 2) * np.sqrt(variance))
        density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        chance = ndtr(z) - skewness / 6 * (z**2 - 1) * density
        next_terms = (np.abs(z**3 - 3 * z) + np.abs(z)) / 24 + np.abs(z**5 - 10 * z**3 + 15 * z) / 72
        error = 2 * density * next_terms / variance + 0.05 / variance**1.5 + 1e-11
    return np.nan_to_num(chance), np.where(variance > 25, error, np.inf)


def tails_near(share: float, population: Any, first: Floats, second: Floats, both: Floats) -> tuple[Floats, Floats]:
    """Return the two `tails`, exactly only where that could decide whether one of them reaches a share."""
    (below, before), error = nearly_at_most(population, first, second, np.stack([both, both - 1]))
    above = 1 - before
    doubt = (np.abs(np.stack([below, above]) - share) <= error).any(axis=0)
    if doubt.any():
        below[doubt], above[doubt] = tails(population, first[doubt], second[doubt], both[doubt])
    return below, above


def no_overlap(population: int, first: int, second: int) -> float:
    """Return P(T = 0), to full relative precision however small it is."""
    fewer, more = sorted((first, second))
    # The chance is below exp(−expected overlap), and exp(−800) is 0 in floating point.
    if first + second > population or first * second > 800 * population:
        return 0.0
    return float(np.exp(np.log1p(-more / (population - np.arange(fewer, dtype=float))).sum()))


def draw_moments(population: Any, first: Any, wanted: Any) -> tuple[Any, Any]:
    """Return the mean and variance of the number of draws that it takes to find ``wanted`` of the first list."""
    mean = wanted * (population + 1.0) / (first + 1)
    return mean, mean * (population - first) * (first + 1 - wanted) / ((first + 1) * (first + 2))


def first_true(holds: Callable[[Floats], Flags], low: Any, high: Any) -> Floats:
    """Return the least whole numbers from ``low`` to ``high`` that meet a condition which, once met, stays met.

    It is taken to hold at ``high``.
    """
    low, high = np.broadcast_arrays(np.atleast_1d(low).astype(float), np.atleast_1d(high).astype(float))
    # Above 2^53 not every whole number is a float, so the search ends at the spacing of floats.
    while True:
        undecided = high - low > high * 4e-16
        if not undecided.any():
            return np.asarray(high)
        stop_if_cancelled()
        middle = np.floor(low + (high - low) / 2)
        met = holds(middle)
        low, high = np.where(undecided & ~met, middle + 1, low), np.where(undecided & met, middle, high)


def _column(values: Any) -> Floats:
    return np.asarray(values, dtype=float).reshape(-1, 1)


def _overlap_moments(size: Floats, n1: Floats, n2: Floats) -> tuple[Floats, Floats]:
    whole = np.maximum(size, 1)
    mean = n1 * n2 / whole
    return mean, mean * (size - n1) * (size - n2) / (whole * np.maximum(size - 1, 1))


def _overlap_window(size: Floats, n1: Floats, n2: Floats) -> tuple[Floats, Floats]:
    return _window(*_overlap_moments(size, n1, n2), np.maximum(n1 + n2 - size, 0), np.minimum(n1, n2))


def _window(mean: Floats, variance: Floats, least: Any, most: Floats) -> tuple[Floats, Floats]:
    # Bernstein's inequality. It holds for the hypergeometric too, which is a sum of independent Bernoulli variables.
    reach = _DEPTH / 3 + np.sqrt(_DEPTH**2 / 9 + 2 * _DEPTH * variance)
    return np.maximum(least, np.floor(mean - reach)), np.minimum(most, np.ceil(mean + reach))


def _from_ratios(low: Floats, high: Floats, ratio: Callable[..., Floats], *columns: Floats) -> tuple[Floats, Floats]:
    """Build rows of equal length from P(k + 1)/P(k); values past a row's ``high`` get the probability 0."""
    width = int((high - low).max()) + 1
    check_terms(width * len(low))
    values = low + np.arange(width)
    chances, step = np.empty(values.shape), _IN_CACHE // width + 1
    for rows in (slice(start, start + step) for start in range(0, len(low), step)):
        k, logs = values[rows, :-1], np.zeros(values[rows].shape)
        with np.errstate(divide="ignore"):
            ratios = np.where(k < high[rows], ratio(k, *(column[rows] for column in columns)), 0)
            np.cumsum(np.log(ratios), axis=1, out=logs[:, 1:])
        weights = np.exp(logs - logs.max(axis=1, keepdims=True))
        chances[rows] = weights / weights.sum(axis=1, keepdims=True)
    return values, chances
