"""The two ways in which a reading can fail."""

from typing import Any, NamedTuple

from mse.errors import MSEError


class Remedy(NamedTuple):
    """Keywords of `mse.read_table` that may settle a problem, and the case in which they are right."""

    condition: str
    keywords: dict[str, Any]


class Problem(MSEError):
    """The reading may be the right one, but cannot be taken as it is. No other is accepted in its place.

    The message names no option. Each remedy is tried, and the user is shown those that give a table.
    """

    def __init__(self, message: str, *remedies: Remedy) -> None:
        super().__init__(message)
        self.remedies = remedies


class Misfit(Problem):
    """The file shows that the reading is not the right one, so another may be accepted."""


def remedy(condition: str, **keywords: Any) -> Remedy:
    """Make a remedy. The condition completes a sentence that starts with "If"."""
    return Remedy(condition, keywords)
