"""Checks of the numbers that specify a population."""

import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from mse.errors import MSEError, unknown
from mse.wording import listing


class Range(NamedTuple):
    """The values that a setting can take, as a test and in words."""

    holds: Callable[[float], bool]
    words: str


FINITE = Range(lambda value: True, "a finite number")
POSITIVE = Range(lambda value: value > 0, "a number above 0")
NOT_NEGATIVE = Range(lambda value: value >= 0, "a number of at least 0")
PROBABILITY = Range(lambda value: 0 < value < 1, "a number above 0 and below 1")
RATE = Range(lambda value: 0 <= value <= 1, "a number from 0 to 1")
ODDS_RATIO = Range(lambda value: 1e-6 <= value <= 1e6, "an odds ratio from 1e-6 to 1e6, where 1 means no effect")


def is_series(value: Any) -> bool:
    """Tell several values in a row from a single one."""
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def real(name: str, value: Any, allowed: Range = FINITE) -> float:
    """Return ``value`` as a float, if it is a number in the range."""
    number = isinstance(value, Real) and not isinstance(value, bool)
    if not number or not math.isfinite(value) or not allowed.holds(float(value)):
        raise MSEError(f"{name} is {value!r}; give {allowed.words}.")
    return float(value)


def for_each(name: str, value: Any, lists: Sequence[str], allowed: Range, default: float) -> tuple[float, ...]:
    """Return a number for each list, from one for all, one each, or a mapping from some lists' names."""
    if isinstance(value, Mapping):
        check_keys(f"list in {name}", value, lists)
        values = [value.get(each, default) for each in lists]
    elif is_series(value):
        values = list(value)
    else:
        return (real(name, value, allowed),) * len(lists)
    if len(values) != len(lists):
        raise MSEError(f"{name} has {len(values)} values; give one for all, or one for each of: {listing(lists)}.")
    return tuple(real(f"{name} for {each}", item, allowed) for each, item in zip(lists, values, strict=True))


def check_keys(kind: str, given: Any, known: Sequence[Any]) -> None:
    """Refuse the first key that is not known."""
    for key in given:
        if key not in known:
            raise unknown(kind, key, known)


def table_of(name: str, value: Any, example: str) -> dict[Any, Any]:
    """Return a copy of a mapping, or show what one looks like."""
    if not isinstance(value, Mapping):
        raise MSEError(f"{name} is {value!r}; give a mapping (a table, in TOML), such as {example}.")
    return dict(value)
