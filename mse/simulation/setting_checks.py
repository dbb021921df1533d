"""Checks of the settings of scenarios and studies, with errors that say where they are."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from string import ascii_uppercase
from typing import Any

import numpy as np

from mse.arguments import Range, real_number, whole_number
from mse.errors import MSEError, unknown
from mse.table.core import check_size
from mse.wording import listing

NOT_NEGATIVE = Range(lambda value: value >= 0, "a number of at least 0")
RATE = Range(lambda value: 0 <= value <= 1, "a number from 0 to 1")
ODDS_RATIO = Range(lambda value: 1e-6 <= value <= 1e6, "an odds ratio from 1e-6 to 1e6, where 1 means no effect")


@contextmanager
def place(where: str) -> Iterator[None]:
    """Put a place before the message of an error."""
    try:
        yield
    except MSEError as error:
        raise MSEError(f"{where}: {error}") from error.__cause__


def is_sequence(value: Any) -> bool:
    """Tell several values in a row from a single one."""
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def list_names(lists: Any, probabilities: Any) -> tuple[str, ...]:
    """Return the names of the lists, from their names or their number, or else from their probabilities."""
    if lists is None and isinstance(probabilities, Mapping):
        lists = list(probabilities)
    elif lists is None:
        lists = len(probabilities) if is_sequence(probabilities) else 2
    if not is_sequence(lists):
        check_size(whole_number("The number of lists", lists, least=2))
        lists = list(ascii_uppercase[: int(lists)])
    if not all(isinstance(name, str) and name for name in lists) or len(set(lists)) < len(lists):
        raise MSEError(f"lists is {lists!r}; give their number, or a different name for each.")
    check_size(len(lists))
    return tuple(map(str, lists))


def per_list(name: str, value: Any, lists: Sequence[str], allowed: Range, default: float) -> tuple[float, ...]:
    """Return a number for each list, from one for all, one each, or a mapping from some lists' names."""
    if isinstance(value, Mapping):
        check_keys(f"list in {name}", value, lists)
        value = [value.get(each, default) for each in lists]
    if not is_sequence(value):
        return (real_number(name, value, allowed),) * len(lists)
    if len(value) != len(lists):
        raise MSEError(f"{name} has {len(value)} values; give one for all, or one for each of: {listing(lists)}.")
    return tuple(real_number(f"{name} for {each}", item, allowed) for each, item in zip(lists, value, strict=True))


def mapping_of(name: str, value: Any, example: str) -> dict[Any, Any]:
    """Return a copy of a mapping, or show what one looks like."""
    if not isinstance(value, Mapping):
        raise MSEError(f"{name} is {value!r}; give a mapping (a table, in TOML), such as {example}.")
    return dict(value)


def keys_of(kind: str, given: Any, required: Sequence[str], optional: Sequence[str] = ()) -> dict[str, Any]:
    """Return a copy of a mapping that has all the required keys, and no unknown one."""
    settings = mapping_of(f"The {kind}", given, f"one with the keys {listing([*required, *optional], 3)}")
    check_keys(f"{kind} key", settings, [*required, *optional])
    absent = [key for key in required if key not in settings]
    if absent:
        raise MSEError(f"The {kind} lacks a key. Give: {listing(absent)}.")
    return settings


def check_keys(kind: str, given: Iterable[Any], known: Sequence[Any] | Mapping[Any, Any]) -> None:
    """Refuse the first key that is not known."""
    for key in given:
        if key not in known:
            raise unknown(kind, key, known)


def check_distinct(kind: str, names: Iterable[Any]) -> None:
    """Refuse a name that comes twice, since names tell the rows and the random streams apart."""
    for name, count in Counter(map(str, names)).items():
        if count > 1:
            raise MSEError(f"Two {kind} are called {name!r}. Give each its own name.")


def check_covariate_names(covariates: Iterable[str], lists: Sequence[str]) -> None:
    """Refuse a covariate that has the name of a list."""
    for name in covariates:
        if name in lists:
            raise MSEError(f"{name!r} names both a list and a covariate. Rename one.")


def label(kind: str, name: Any) -> str:
    """Return a name, if it is text."""
    if not isinstance(name, str) or not name.strip():
        raise MSEError(f"The name of {kind} is {name!r}; give it as text.")
    return name
