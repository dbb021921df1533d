"""Checks of the arguments that many functions share."""

from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np

from mse.errors import MSEError, unknown

Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None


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
