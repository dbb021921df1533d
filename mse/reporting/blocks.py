"""What a page is made of. A plain string is a paragraph. All of it is text, which the template escapes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Finding:
    """The lead sentence, the warnings without which it must not be used, its figures, and what they mean."""

    lead: str
    warnings: Sequence[str] = ()
    figures: Sequence[tuple[str, str]] = ()
    explanation: str = ""


@dataclass(frozen=True)
class Notes:
    title: str
    items: Sequence[str]


@dataclass(frozen=True)
class Grid:
    """A table whose first column names the rows. A row with one further cell has words in place of its figures."""

    caption: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    footnote: str = ""


@dataclass(frozen=True)
class Picture:
    """A plot as SVG markup, for a phone and, unless it is a small one, for a desk."""

    narrow: str
    wide: str
    description: str
    caption: str


Block: TypeAlias = str | Heading | Finding | Notes | Grid | Picture
