"""A reading as data, and the refusal that offers some."""

import csv
import io
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from mse.arguments import several
from mse.errors import MSEError
from mse.table.core import Table
from mse.table.lists import list_totals
from mse.wording import listing, plural

# The flags that take one value at a time, and are repeated for more.
_REPEATED = ("count", "sheet")


@dataclass(frozen=True)
class Reading:
    """One way to read a file.

    Attributes
    ----------
    table : Table
        What it gives.
    keywords : dict
        The keywords of `mse.read_table` that choose it, to be given in addition to those of the call.
    condition : str
        The case in which it is the right one, as the end of a sentence that starts with "If". Empty if it was accepted.
    first_rows : DataFrame
        The first rows of the input, as text.
    """

    table: Table
    keywords: dict[str, Any]
    condition: str = ""
    first_rows: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False, compare=False)

    @property
    def columns(self) -> list[str]:
        """The names of the input's columns."""
        return list(self.first_rows.columns)

    @property
    def description(self) -> str:
        """Its people and lists, in words."""
        totals = [f"{name} {total:,}" for name, total in zip(self.table.lists, list_totals(self.table), strict=True)]
        return f"{plural(self.table.observed, 'person', 'people')} ({listing(totals, 16)})"


class UnsettledReading(MSEError):
    """The input cannot be read without a choice by the user.

    Attributes
    ----------
    cause : str
        What is in doubt. It names no option.
    readings : tuple of Reading
        The choices. Each was tried, and has its ``table``, its ``description`` and the ``keywords`` that choose it.

    Examples
    --------
    >>> import io
    >>> import mse
    >>> try:
    ...     mse.read_table(io.StringIO("A,B,n\\n1,1,20.000\\n1,0,30.000\\n0,1,25.000\\n"))
    ... except mse.UnsettledReading as refusal:
    ...     [(reading.keywords, reading.table.observed) for reading in refusal.readings]
    [({'thousands': ','}, 75), ({'thousands': '.'}, 75000)]
    """

    def __init__(self, cause: str, readings: Sequence[Reading]) -> None:
        advice = (f"If {one.condition}, give {as_options(one.keywords)}: {one.description}." for one in readings)
        super().__init__(" ".join([cause, *advice]))
        self.cause, self.readings = cause, tuple(readings)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.cause, self.readings)


def as_options(keywords: Mapping[str, Any]) -> str:
    """Write keywords as they are typed in a shell and in Python.

    >>> as_options({"lists": ["GP records", "police"], "count": False})
    "--lists 'GP records,police' --no-count (lists=['GP records', 'police'], count=False in Python)"
    """
    python = ", ".join(f"{name}={value!r}" for name, value in keywords.items())
    return f"{shlex.join(as_arguments(keywords))} ({python} in Python)"


def as_arguments(keywords: Mapping[str, Any]) -> list[str]:
    """Return the words of a command line that stand for keywords."""
    return [word for name, value in keywords.items() for word in _arguments(name, value)]


def _arguments(name: str, value: Any) -> list[str]:
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return [f"--{flag}" if value else f"--no-{flag}"]
    if name == "not_operating":
        places = [(f"{own}:{column}", levels) for own, where in value.items() for column, levels in where.items()]
        return [word for place, levels in places for word in (f"--{flag}", f"{place}={_joined(several(levels))}")]
    if isinstance(value, Mapping):
        texts = {key: _joined(item) if isinstance(item, list) else item for key, item in value.items()}
        return [word for key, text in texts.items() for word in (f"--{flag}", f"{key}={text}")]
    items = several(value)
    if name in _REPEATED or (isinstance(value, str) and name not in ("present", "absent", "split")):
        return [word for item in items for word in (f"--{flag}", str(item))]
    return [f"--{flag}", _joined(items)]


def _joined(items: Sequence[Any]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(items)
    return line.getvalue()
