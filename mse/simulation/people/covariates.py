"""The distributions of covariates: the built-in ones, which are illustrative, and the user's own."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from mse.arguments import FINITE, POSITIVE, choice, real_number
from mse.arrays import Floats, Indices
from mse.errors import MSEError
from mse.simulation.people.streams import Streams
from mse.simulation.setting_checks import NOT_NEGATIVE, keys_of

_SLOTS = 2**13
_PIECE = 2**11


class Discrete:
    """A covariate with a fixed set of levels. It is drawn as their positions."""

    def __init__(self, name: str, shares: Mapping[Any, Any]) -> None:
        weights = [real_number(f"The share of {key!r} in {name}", share, NOT_NEGATIVE) for key, share in shares.items()]
        if abs(sum(weights) - 1) > 1e-6:
            raise MSEError(f"The shares of the covariate {name!r} add up to {sum(weights):.6g}; make them add up to 1.")
        self.name = name
        self.labels = tuple(shares)
        index = pd.Index(self.labels, tupleize_cols=False)
        if index.hasnans:
            raise MSEError(f"A level of the covariate {name!r} is missing (None or NaN). Give it a name.")
        self.levels = index.to_numpy()
        self.numeric = self.levels.dtype.kind in "iuf"
        self._ends = np.cumsum(weights)[:-1] / sum(weights)
        # Most slots of the unit interval lie within one level, and need no search. The others hold -1.
        edges = np.searchsorted(self._ends, np.arange(_SLOTS + 1) / _SLOTS, side="right")
        self._slots = np.where(edges[:-1] == edges[1:], edges[:-1], -1)

    def draw(self, streams: Streams, block: int, size: int) -> Indices:
        uniform = streams.borrow(f"covariate {self.name}", block).random(size)
        codes = self._slots.take((uniform * _SLOTS).astype(np.intp))
        unsure = (codes < 0).nonzero()[0]
        codes[unsure] = self._ends.searchsorted(uniform[unsure], side="right")
        return codes

    def values(self, drawn: np.ndarray) -> np.ndarray:
        return self.levels.take(drawn)

    def column(self, drawn: np.ndarray) -> Any:
        return self.values(drawn) if self.numeric else pd.Categorical.from_codes(drawn, self.levels)


class Continuous:
    """A covariate whose numbers come from a function of a generator and a size."""

    numeric = True

    def __init__(self, name: str, sampler: Callable[[np.random.Generator, int], Any]) -> None:
        self.name = name
        self._sampler = sampler

    def draw(self, streams: Streams, block: int, size: int) -> Floats:
        # The first values of a user's function may depend on how many are asked for, so that number is fixed.
        rng = streams.spawn(f"covariate {self.name}", block)
        return np.concatenate([self._piece(rng) for _ in range(0, size, _PIECE)])[:size]

    def _piece(self, rng: np.random.Generator) -> Floats:
        remedy = "Give a function of (rng, size) that returns that many finite numbers, or shares for categories."
        try:
            values = np.asarray(self._sampler(rng, _PIECE), dtype=float)
        except Exception as error:
            raise MSEError(f"The covariate {self.name!r} could not be drawn: {error!r}. {remedy}") from error
        if values.shape != (_PIECE,) or not np.isfinite(values).all():
            raise MSEError(f"The covariate {self.name!r} did not give {_PIECE:,} finite numbers when asked. {remedy}")
        return values

    def values(self, drawn: np.ndarray) -> np.ndarray:
        return drawn

    column = values


Covariate: TypeAlias = Discrete | Continuous

# Each name is a method of numpy's Generator, with its two arguments in order.
_DISTRIBUTIONS = {
    "normal": {"mean": FINITE, "sd": POSITIVE},
    "uniform": {"low": FINITE, "high": FINITE},
    "lognormal": {"log_mean": FINITE, "log_sd": POSITIVE},
    "gamma": {"shape": POSITIVE, "scale": POSITIVE},
}


def _ages() -> dict[int, float]:
    weights = np.minimum(1.0, (100 - np.arange(100)) / 40)
    return dict(enumerate((weights / weights.sum()).tolist()))


# Illustrative: these describe no real country.
BUILT_IN: dict[str, Covariate] = {
    "age": Discrete("age", _ages()),
    "sex": Discrete("sex", {"female": 0.5, "male": 0.5}),
    "ethnic_group": Discrete("ethnic_group", {"majority": 0.7, "large minority": 0.2, "small minority": 0.1}),
}


def covariate(name: Any, given: Any) -> Covariate:
    """Make a covariate from shares, a named distribution, a frozen scipy distribution or a function."""
    if not isinstance(name, str) or not name:
        raise MSEError(f"A covariate is called {name!r}; give its name as text.")
    if isinstance(given, Mapping):
        return _named(name, dict(given)) if "distribution" in given else Discrete(name, given)
    if hasattr(given, "rvs"):
        return Continuous(name, partial(_from_scipy, given))
    if callable(given):
        return Continuous(name, given)
    raise MSEError(
        f"The covariate {name!r} is {given!r}. Give shares, such as {{'north': 0.3, 'south': 0.7}}; a distribution, "
        "such as {'distribution': 'normal', 'mean': 0, 'sd': 1}; or a function of (rng, size)."
    )


def _named(name: str, given: dict[str, Any]) -> Continuous:
    method = choice("distribution", given.pop("distribution"), _DISTRIBUTIONS)
    ranges = _DISTRIBUTIONS[method]
    keys_of(f"{method} distribution of {name!r}", given, list(ranges))
    first, second = (real_number(f"{key} of the covariate {name!r}", given[key], ranges[key]) for key in ranges)
    if method == "uniform" and first >= second:
        raise MSEError(f"The covariate {name!r} runs from {first:g} to {second:g}; give a low that is below high.")
    return Continuous(name, partial(_from_numpy, method, first, second))


def _from_numpy(method: str, first: float, second: float, rng: np.random.Generator, size: int) -> Any:
    return getattr(rng, method)(first, second, size)


def _from_scipy(distribution: Any, rng: np.random.Generator, size: int) -> Any:
    return distribution.rvs(size=size, random_state=rng)
