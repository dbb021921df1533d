"""Checks of a study's settings, with errors that say where in the study they are."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from mse.errors import MSEError
from mse.simulation.people.settings import check_keys, table_of
from mse.wording import listing


@contextmanager
def place(where: str) -> Iterator[None]:
    """Put a place before the message of an error."""
    try:
        yield
    except MSEError as error:
        raise MSEError(f"{where}: {error}") from error.__cause__


def keys_of(kind: str, given: Any, required: Sequence[str], optional: Sequence[str] = ()) -> dict[str, Any]:
    """Return a copy of a mapping that has all the required keys, and no unknown one."""
    settings = table_of(f"The {kind}", given, f"one with the keys {listing([*required, *optional], 3)}")
    check_keys(f"{kind} key", settings, [*required, *optional])
    if absent := [key for key in required if key not in settings]:
        raise MSEError(f"The {kind} lacks a key. Give: {listing(absent)}.")
    return settings


def label(kind: str, name: Any) -> str:
    """Return a name, if it is text."""
    if not isinstance(name, str) or not name.strip():
        raise MSEError(f"The name of {kind} is {name!r}; give it as text.")
    return name
