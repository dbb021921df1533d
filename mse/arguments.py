"""Checks of the arguments that many functions share."""

import math
from collections.abc import Callable, Collection, Iterable
from numbers import Integral, Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mse.errors import MSEError, unknown

Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None


class Range(NamedTuple):
    """The values that a number can take, as a test and in words."""

    holds: Callable[[float], bool]
    words: str


FINITE = Range(math.isfinite, "a finite number")
POSITIVE = Range(lambda value: value > 0, "a number above 0")
PROBABILITY = Range(lambda value: 0 < value < 1, "a number above 0 and below 1, such as 0.2 for 20%")


def real_number(name: str, value: Any, allowed: Range = FINITE) -> float:
    """Return ``value`` as a float, if it is a finite number in the range."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or not math.isfinite(value) or not allowed.holds(float(value)):
        raise MSEError(f"{name} is {value if is_number else repr(value)}; give {allowed.words}.")
    return float(value)


def true_or_false(name: str, value: Any) -> bool:
    """Return ``value``, if it is a boolean."""
    if not isinstance(value, bool | np.bool_):
        raise MSEError(f"{name} is {value!r}; give true or false.")
    return bool(value)


def set_fields(frozen: object, **values: Any) -> None:
    """Put checked values in the fields of a frozen dataclass."""
    vars(frozen).update(values)


def choice(kind: str, value: object, choices: Collection[str]) -> str:
    """Return the choice that ``value`` names, in any letter case."""
    for option in choices:
        if isinstance(value, str) and value.strip().casefold() == option.casefold():
            return option
    raise unknown(kind, value, choices)


def whole_number(name: str, value: Any, least: int = 1) -> int:
    """Return ``value`` as an int, if it is a whole number of at least ``least``."""
    whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if isinstance(value, bool) or not whole or value < least:
        value = value.item() if isinstance(value, np.generic) else value
        raise MSEError(f"{name} is {value!r}; give a whole number of at least {least}.")
    return int(value)


def confidence(level: Any) -> float:
    """Return a confidence level, if it lies between 0 and 1."""
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise MSEError(f"The confidence level is {level!r}; give a number between 0 and 1, such as 0.95.")
    return float(level)


def several(value: Any) -> list[Any]:
    """Turn nothing, one thing or a collection of things into a list."""
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def seed_sequence(rng: Seed) -> np.random.SeedSequence:
    """Turn ``rng`` into a fresh root, from which each piece of work spawns its own stream."""
    if isinstance(rng, np.random.Generator):
        return np.random.SeedSequence(rng.integers(2**63, size=2).tolist())
    if isinstance(rng, np.random.SeedSequence):
        return np.random.SeedSequence(rng.entropy, spawn_key=rng.spawn_key)
    return np.random.SeedSequence(None if rng is None else whole_number("The seed", rng, least=0))


class DefaultEstimator(str):
    """The name of an estimator that the user did not choose. A model that does not take it gets ml instead."""


DEFAULT_ESTIMATOR = DefaultEstimator("gc")
