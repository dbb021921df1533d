"""The Gibbs sampler, compiled by Numba. Import this module only when a chain is to run."""

from math import exp, lgamma, log, log1p

import numpy as np
from numba import njit
from numpy.random import Generator

from mse.arrays import Floats
from mse.progress import stop_if_cancelled
from mse.table.patterns import patterns

# The shape and the rate of the concentration's Gamma prior.
PRIOR = 0.25
# In these first sweeps the classes are sorted by size, or a chain can stick in a minor mode.
SORTED_SWEEPS = 2000
# The first few classes hold nearly everybody. Each in turn is offered a change of about this share in its unseen.
_RESIZED_CLASSES = 4
_RESIZE_STEP = 0.3
_TRIES = 8
_FEW_EXPECTED = 30
# Compiled code cannot be interrupted, so it returns after about this many of its innermost steps.
_STEPS_AT_ONCE = 5_000_000

_compiled = njit(cache=True, nogil=True, error_model="numpy")


def run_chain(
    counts: np.ndarray, classes: int, burn_in: int, sweeps: int, thin: int, most: int, rng: Generator
) -> np.ndarray:
    """Return the number unseen, which is at most ``most``, in every ``thin``-th sweep after the burn-in."""
    n_lists = len(counts).bit_length()
    marks = np.ascontiguousarray(patterns(n_lists)[counts > 0], dtype=np.uintp)
    seen = np.ascontiguousarray(counts[counts > 0], dtype=np.int64)
    on = rng.random((n_lists, classes))
    chances, shares = np.stack([1 - on, on]), np.full(classes, 1 / classes)
    hidden, concentration = np.zeros(classes, dtype=np.int64), 1.0
    kept, at_once = [], max(1, _STEPS_AT_ONCE // (marks.size * classes))
    for first in range(0, burn_in + sweeps, at_once):
        stop_if_cancelled()
        unseen = np.empty(min(at_once, burn_in + sweeps - first), dtype=np.int64)
        concentration = _sweeps(rng, marks, seen, most, chances, shares, hidden, concentration, first, unseen)
        done = first + 1 + np.arange(len(unseen)) - burn_in
        kept.append(unseen[(done > 0) & (done % thin == 0)])
    return np.concatenate(kept)


@_compiled
def _sweeps(
    rng: Generator,
    marks: np.ndarray,
    seen: np.ndarray,
    most: int,
    chances: Floats,
    shares: Floats,
    hidden: np.ndarray,
    concentration: float,
    first: int,
    unseen: np.ndarray,
) -> float:
    """Run a sweep for each entry of ``unseen``, and return the concentration.

    The state changes in place: ``chances`` of being off and on each list as (2, lists, classes), the classes'
    ``shares``, and the people ``hidden`` in each class.
    """
    _, n_lists, classes = chances.shape
    weights, tails = np.empty(classes), np.empty(classes)
    sizes, split = np.empty(classes, dtype=np.int64), np.empty(classes, dtype=np.int64)
    listed = np.empty((n_lists, classes), dtype=np.int64)
    for sweep in range(len(unseen)):
        for h in range(classes):
            sizes[h] = hidden[h]
        listed.fill(0)
        for cell in range(len(seen)):
            for h in range(classes):
                weights[h] = shares[h]
            for j in range(n_lists):
                mark = marks[cell, j]
                for h in range(classes):
                    weights[h] *= chances[mark, j, h]
            _multinomial(rng, seen[cell], weights, tails, split)
            for h in range(classes):
                sizes[h] += split[h]
            for j in range(n_lists):
                if marks[cell, j]:
                    for h in range(classes):
                        listed[j, h] += split[h]
        if first + sweep < SORTED_SWEEPS:
            _sort_by_size(sizes, listed)
        else:
            in_turn = (first + sweep) % min(classes, _RESIZED_CLASSES)
            _offer_resize(rng, sizes, listed, hidden, most, concentration, in_turn)
            _offer_swaps(rng, sizes, listed, concentration)

        for h in range(classes):
            for j in range(n_lists):
                on, off = rng.standard_gamma(1.0 + listed[j, h]), rng.standard_gamma(1.0 + sizes[h] - listed[j, h])
                chances[0, j, h], chances[1, j, h] = off / (on + off), on / (on + off)
        log_last_share = _break_sticks(rng, sizes, concentration, shares)
        concentration = rng.standard_gamma(PRIOR + classes - 1) / (PRIOR - log_last_share)

        for h in range(classes):
            weights[h] = shares[h]
            for j in range(n_lists):
                weights[h] *= chances[0, j, h]
        unseen[sweep] = truncated_negative_binomial(rng, seen.sum(), weights.sum(), most)
        _multinomial(rng, unseen[sweep], weights, tails, hidden)
    return concentration


@_compiled
def _multinomial(rng: Generator, people: int, weights: Floats, tails: Floats, split: np.ndarray) -> None:
    """Split people over the classes in proportion to some weights. ``tails`` is room to work in."""
    total = 0.0
    for h in range(len(weights) - 1, -1, -1):
        total += weights[h]
        tails[h] = total
    for h in range(len(weights)):
        if people == 0 or weights[h] >= tails[h]:
            split[h] = people
        else:
            split[h] = binomial(rng, people, weights[h] / tails[h])
        people -= split[h]


@_compiled
def binomial(rng: Generator, trials: int, chance: float) -> int:
    """Draw a binomial count. Most are of nearly empty classes, and those take one uniform number and no logarithm."""
    rare = min(chance, 1 - chance)
    if trials * rare > _FEW_EXPECTED:
        return int(rng.binomial(trials, chance))
    count, uniform = 0, rng.random()
    if uniform > 1 - trials * rare:
        probability, odds = exp(trials * log1p(-rare)), rare / (1 - rare)
        while uniform > probability and count < trials and probability > 0:
            uniform -= probability
            count += 1
            probability *= odds * (trials - count + 1) / count
    return count if chance == rare else trials - count


@_compiled
def _sort_by_size(sizes: np.ndarray, listed: np.ndarray) -> None:
    for h in range(1, len(sizes)):
        while h > 0 and sizes[h] > sizes[h - 1]:
            _swap(sizes, listed, h)
            h -= 1


@_compiled
def _offer_resize(
    rng: Generator, sizes: np.ndarray, listed: np.ndarray, hidden: np.ndarray, most: int, concentration: float, h: int
) -> None:
    """Let the people hidden in class ``h`` grow or shrink by a factor, by a Metropolis step.

    The chances and the sticks are integrated out, or they would hold that number near its last value.
    """
    step = _RESIZE_STEP * rng.standard_normal()
    change = int((hidden[h] + rng.random()) * exp(step)) - hidden[h]
    if change == 0 or hidden.sum() + change > most:
        return
    log_ratio = step - _log_weight(sizes, listed, hidden[h], concentration, h)
    sizes[h] += change
    log_ratio += _log_weight(sizes, listed, hidden[h] + change, concentration, h)
    if log_ratio < -rng.standard_exponential():
        sizes[h] -= change


@_compiled
def _log_weight(sizes: np.ndarray, listed: np.ndarray, hidden: int, concentration: float, h: int) -> float:
    """Return the terms of the log posterior that depend on the people hidden in class ``h``."""
    left, last = sizes.sum(), len(sizes) - 1
    weight = lgamma(left) - lgamma(concentration + left) - lgamma(1 + hidden)
    weight += lgamma((concentration if h == last else 1) + sizes[h]) - len(listed) * lgamma(2 + sizes[h])
    for j in range(len(listed)):
        weight += lgamma(1 + sizes[h] - listed[j, h])
    for g in range(min(h + 1, last)):
        weight -= log(concentration + left)
        left -= sizes[g]
    return weight


@_compiled
def _offer_swaps(rng: Generator, sizes: np.ndarray, listed: np.ndarray, concentration: float) -> None:
    """Let each class change places with the one before it, by a Metropolis step with the sticks integrated out.

    The posterior stays the same, and a large class no longer sticks in a late place.
    """
    later = 0
    for h in range(len(sizes) - 1, 0, -1):
        first, second = sizes[h - 1], sizes[h]
        if h == len(sizes) - 1:
            gain = lgamma(1 + second) - lgamma(concentration + second)
            loss = lgamma(1 + first) - lgamma(concentration + first)
            ratio = exp(min(gain - loss, 0.0))
        else:
            ratio = (concentration + second + later) / (concentration + first + later)
        if rng.random() < ratio:
            _swap(sizes, listed, h)
        later += sizes[h]


@_compiled
def _swap(sizes: np.ndarray, listed: np.ndarray, h: int) -> None:
    sizes[h], sizes[h - 1] = sizes[h - 1], sizes[h]
    for j in range(len(listed)):
        listed[j, h], listed[j, h - 1] = listed[j, h - 1], listed[j, h]


@_compiled
def _break_sticks(rng: Generator, sizes: np.ndarray, concentration: float, shares: Floats) -> float:
    """Draw the classes' shares, and return the log of the last one. That share itself often underflows."""
    later, log_left = sizes.sum(), 0.0
    for h in range(len(sizes) - 1):
        later -= sizes[h]
        log_own = log(rng.standard_gamma(1.0 + sizes[h]))
        # A Gamma with a tiny shape a underflows too, but it equals Gamma(a + 1) times U^(1/a).
        shape = concentration + later
        log_rest = log(rng.standard_gamma(shape + 1)) - rng.standard_exponential() / shape
        log_both = max(log_own, log_rest) + log1p(exp(-abs(log_own - log_rest)))
        shares[h] = exp(log_left + log_own - log_both)
        log_left += log_rest - log_both
    shares[-1] = exp(log_left)
    return log_left


@_compiled
def truncated_negative_binomial(rng: Generator, successes: int, failure: float, most: int) -> int:
    """Draw the failures before some successes, given that they are at most ``most``."""
    if failure < 1:
        for _ in range(_TRIES):
            mean = rng.standard_gamma(float(successes)) * failure / (1 - failure)
            failures = rng.poisson(min(mean, 1e18))
            if failures <= most:
                return int(failures)
    # Much of the law lies above the bound, so what is left lies near it. Walk down from there, and keep each value
    # with its share of the probability so far.
    chosen, failures, weight, total = most, most, 1.0, 1.0
    while failures > 0 and weight > 1e-17 * total:
        weight *= failures / ((successes + failures - 1) * failure)
        failures -= 1
        total += weight
        if rng.random() * total < weight:
            chosen = failures
    return chosen
