"""Rounding that gives the same figure on every machine.

Closed-form estimates are often exactly a whole number or a half. A solver lands just above or just below, depending on
the processor, and that must not decide what is printed.
"""

import math


def _slack(value: float) -> float:
    return min(1e-9 * abs(value), 1e-3)


def down(value: float) -> int:
    """Round down, but not for a shortfall that is mere round-off."""
    return math.floor(value + _slack(value))


def up(value: float) -> int:
    """Round up, but not for an excess that is mere round-off."""
    return -down(-value)


def nearest(value: float) -> int:
    """Round a half upward, so that the seen and the rounded unseen add up to the rounded total.

    >>> nearest(442.5), nearest(443.5 - 1e-11), nearest(443.4999)
    (443, 444, 443)
    """
    return down(value + 0.5)
