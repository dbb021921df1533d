"""Two-list mathematics in exact fractions and plain loops, sharing no code with the package."""

import math
from fractions import Fraction
from itertools import combinations, product

CLASSICAL = ("ml", "chapman", "bailey", "hybrid")


def estimate(name, n1, n2, m):
    if name == "chapman" or (name == "hybrid" and m == 0):
        return Fraction((n1 + 1) * (n2 + 1), m + 1) - 1
    if name == "bailey":
        return max(Fraction(n1 * (n2 + 1), m + 1), n1 + n2 - m)
    return Fraction(n1 * n2, m) if m else math.inf


def hypergeometric(size, n1, n2):
    ways = math.comb(size, n2)
    overlaps = range(max(0, n1 + n2 - size), min(n1, n2) + 1)
    return {m: Fraction(math.comb(n1, m) * math.comb(size - n1, n2 - m), ways) for m in overlaps}


def fixed_sizes(size, n1, n2):
    """Return (chance, n1, n2, m) for every overlap."""
    return [(chance, n1, n2, m) for m, chance in hypergeometric(size, n1, n2).items()]


def fixed_probabilities(size, p1, p2):
    """Return (chance, n1, n2, m) for every table of four cells."""
    outcomes = []
    for m, b, c in product(range(size + 1), repeat=3):
        if m + b + c <= size:
            ways = math.comb(size, m) * math.comb(size - m, b) * math.comb(size - m - b, c)
            n1, n2 = m + b, m + c
            outcomes.append((ways * p1**n1 * (1 - p1) ** (size - n1) * p2**n2 * (1 - p2) ** (size - n2), n1, n2, m))
    return outcomes


def marked_places(size, n1):
    """Return every set of places, counted from 1, that the first list's people can have in the order of drawing."""
    return list(combinations(range(1, size + 1), n1))


def inverse_sampling(size, n1, t):
    """Return (chance, draws) for every order of drawing."""
    orders = marked_places(size, n1)
    return [(Fraction(1, len(orders)), places[t - 1]) for places in orders]


def combined(size, n1, n2):
    """Return (chance, m, extra) for every order of drawing."""
    orders = marked_places(size, n1)
    return [(Fraction(1, len(orders)), sum(at <= n2 for at in places), max(places[0] - n2, 0)) for places in orders]


def law(name, outcomes, given_overlap=False):
    """Return (chance, estimate) pairs."""
    kept = [outcome for outcome in outcomes if outcome[3] or not given_overlap]
    whole = sum(outcome[0] for outcome in kept)
    return [(chance / whole, estimate(name, *counts)) for chance, *counts in kept]


def moments(pairs):
    if any(value == math.inf for _, value in pairs):
        return math.inf, math.inf
    mean = sum(chance * value for chance, value in pairs)
    return float(mean), float(sum(chance * (value - mean) ** 2 for chance, value in pairs))


def quantile(pairs, probability):
    running = 0
    for chance, value in sorted(pairs, key=lambda pair: pair[1]):
        running += chance
        if running >= probability:
            return float(value)
    raise AssertionError("the chances do not add up")


def within(pairs, size, precision):
    return sum(chance for chance, value in pairs if abs(value - size) <= precision * size)
