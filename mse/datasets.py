"""The tables that come with the package.

Examples
--------
>>> import mse
>>> mse.datasets.load("hepatitis_a_taiwan").observed
271
"""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from mse.arguments import choice
from mse.output.text import paragraph, sections
from mse.reading.read import read_table
from mse.table.core import Table

__all__ = ["describe", "load", "names"]

_SECOND_HAND = (
    "Most of the real tables here were copied from a tutorial or help page that quotes the study, not from the study "
    "itself. Check the counts against the study before you cite them."
)


def names() -> list[str]:
    """Return the names of the tables.

    Examples
    --------
    >>> "kosovo" in names()
    True
    """
    return sorted(_catalogue())


def load(name: str) -> Table:
    """Load a table, with its covariates declared.

    Parameters
    ----------
    name : str
        One of `names`.

    Examples
    --------
    >>> load("diabetes_clwyd").covariates
    ('type', 'sex')
    """
    name = choice("dataset", name, names())
    entry = _catalogue()[name]
    return read_table(
        _folder() / f"{name}.csv", lists=entry["lists"], covariates=entry.get("covariates"), count="count"
    )


def describe(name: str) -> str:
    """Say what a table counts and where it comes from.

    Parameters
    ----------
    name : str
        One of `names`.

    Examples
    --------
    >>> print(describe("two_list_seber_p107"))
    A textbook example with two samples.
    <BLANKLINE>
    Source: Seber 1982, p. 107. ...
    """
    entry = _catalogue()[choice("dataset", name, names())]
    caveat = "" if entry.get("synthetic") else _SECOND_HAND
    return sections(paragraph(entry["description"]), paragraph(f"Source: {entry['citation']}. {caveat}"))


def _folder() -> Path:
    # A wheel holds the tables inside the package. In a checkout they lie beside it.
    package = Path(__file__).parent
    checkout = package.parent / "data"
    in_checkout = (package.parent / "pyproject.toml").is_file() and (checkout / "datasets.toml").is_file()
    return checkout if in_checkout else package / "data"


@cache
def _catalogue() -> dict[str, Any]:
    return tomllib.loads((_folder() / "datasets.toml").read_text(encoding="utf-8"))
