"""The root error and warning, and the wording that many errors share."""

import difflib
from collections.abc import Iterable
from importlib import import_module
from types import ModuleType

from mse.wording import listing


class MSEError(ValueError):
    """Input that cannot be analysed. The message names the place, the cause and the remedy."""


class MSEWarning(UserWarning):
    """A figure was computed, and should not be used without reading this."""


def unknown(kind: str, name: object, known: Iterable[object]) -> MSEError:
    """Make the error for a name that is not among the known ones, with the nearest as a suggestion.

    >>> print(unknown("column", "polce", ["shelter", "police"]))
    Unknown column 'polce'. Did you mean 'police'? The choices are: shelter, police.
    """
    choices = [str(choice) for choice in known]
    folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.5)
    hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
    rest = f"The choices are: {listing(choices, 20)}." if choices else "There are none to choose from."
    return MSEError(f"Unknown {kind} {name!r}.{hint} {rest}")


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        missing = f"{purpose} needs the package {package}, which is not installed."
        raise MSEError(f"{missing} {how_to_install(extra)}") from error


def how_to_install(extra: str) -> str:
    """Say how to install an extra."""
    return f'In the folder of the mse source, run: pip install ".[{extra}]"'
