"""What a sheet holds besides its values: errors, merged cells and hidden rows. Rows and columns count from 0."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, NamedTuple
from xml.parsers import expat

from mse.progress import stop_if_cancelled
from mse.reading.files.unpacking import CHUNK_BYTES

MOST_CELLS = 12_000_000
TEXT = "#text"
_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!")


class TooManyCells(Exception):
    """A sheet is larger than can be read."""


class Area(NamedTuple):
    """A rectangle of cells."""

    rows: range
    columns: range

    @classmethod
    def at(cls, row: int, column: int, height: int = 1, width: int = 1) -> "Area":
        return cls(range(row, row + height), range(column, column + width))


@dataclass
class Markup:
    """The markup of one sheet. ``height`` and ``width`` reach from its corner to its last value."""

    height: int = 0
    width: int = 0
    errors: dict[Area, str] = field(default_factory=dict)
    merged: list[Area] = field(default_factory=list)
    hidden: list[range] = field(default_factory=list)

    def extend(self, height: int, width: int) -> None:
        """Make room for a value. calamine allocates the whole rectangle, and ends the process if it cannot."""
        if height > self.height or width > self.width:
            self.height, self.width = max(self.height, height), max(self.width, width)
            if self.height * self.width > MOST_CELLS:
                raise TooManyCells

    def add_error(self, area: Area, shown: str = "") -> None:
        """Record an error. Programs and languages have words of their own, which must not pass for a mark."""
        self.extend(area.rows.stop, area.columns.stop)
        self.errors[area] = shown if shown in _ERRORS else "#ERROR"


def elements(file: IO[bytes]) -> Iterator[tuple[str, dict[str, str]]]:
    """Yield the name and attributes of each XML element, and its text under the name `TEXT`, in little memory.

    An element's name comes without its prefix.
    """
    found: list[tuple[str, dict[str, str]]] = []
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = lambda name, attributes: found.append((name.rpartition(":")[2], attributes))
    parser.CharacterDataHandler = lambda text: found.append((TEXT, {TEXT: text}))
    parser.EntityDeclHandler = _refuse_entity
    with file:
        for chunk in iter(lambda: file.read(CHUNK_BYTES), b""):
            stop_if_cancelled()
            parser.Parse(chunk)
            yield from found
            found.clear()
    parser.Parse(b"", True)
    yield from found


def _refuse_entity(*_: object) -> None:
    raise ValueError("it declares XML entities")
