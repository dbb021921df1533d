"""The markup of an xlsx sheet, but for its merged cells, which calamine gives."""

import posixpath
import re
from typing import IO
from zipfile import ZipFile

from mse.reading.files.unpacking import CHUNK_BYTES
from mse.reading.files.workbooks.markup import TEXT, Area, Markup, elements

_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})([0-9]{1,7})"[^<>]*(?<!/)>')
_ERROR_OR_HIDDEN = (b'"e"', b"'e'", b'hidden="1"', b'hidden="true"', b"hidden='")


def xlsx_markup(archive: ZipFile, sheet: str) -> Markup:
    """Return the markup of the sheet with this name."""
    member = _member(archive, sheet)
    return _size_alone(archive.open(member)) or _parse(archive.open(member))


def _size_alone(file: IO[bytes]) -> Markup | None:
    """Measure a sheet several times faster than a parser can. Return None if it may hold anything to look at."""
    markup, rest = Markup(), b""
    with file:
        for chunk in iter(lambda: file.read(CHUNK_BYTES), b""):
            rows, row_end, rest = (rest + chunk).rpartition(b"</row>")
            cells = _FILLED_CELL.findall(rows)
            if not row_end or not cells or len(cells) != rows.count(b"</c>"):
                return None
            if any(sign in rows for sign in _ERROR_OR_HIDDEN):
                return None
            letters, numbers = map(set, zip(*cells, strict=True))
            markup.extend(max(map(int, numbers)), max(_column(one.decode()) for one in letters) + 1)
    return markup


def _parse(file: IO[bytes]) -> Markup:
    markup, row, column = Markup(), -1, -1
    error: Area | None = None
    for name, attributes in elements(file):
        if name == "row":
            # A row or a cell that states no place follows the one before.
            row, column = int(attributes.get("r", row + 2)) - 1, -1
            if attributes.get("hidden") in ("1", "true"):
                markup.hidden.append(range(row, row + 1))
        elif name == "c":
            row, column = _place(attributes["r"]) if "r" in attributes else (row, column + 1)
            error = Area.at(row, column) if attributes.get("t") == "e" else None
            if error:
                markup.add_error(error)
        elif name in ("v", "is", "f"):
            markup.extend(row + 1, column + 1)
        elif name == TEXT and error and attributes[TEXT].startswith("#"):
            markup.add_error(error, attributes[TEXT])
    return markup


def _place(reference: str) -> tuple[int, int]:
    """Return the row and column of a cell.

    >>> _place("AB3")
    (2, 27)
    """
    found = re.fullmatch(r"([A-Z]{1,3})([1-9][0-9]{0,6})", reference.upper())
    if found is None:
        raise ValueError(f"a cell is at {reference[:20]!r}")
    return int(found[2]) - 1, _column(found[1])


def _column(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _member(archive: ZipFile, sheet: str) -> str:
    """Follow the workbook's links to the part of the zip that holds a sheet. Its names ignore case."""
    members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}

    def find(member: str, element: str, key: str, value: str) -> dict[str, str]:
        for name, attributes in elements(archive.open(members[member])):
            if name == element and attributes.get(key) == value:
                return attributes
        raise ValueError(f"the sheet {sheet!r} is missing")

    listed = {key.rpartition(":")[2]: value for key, value in find("xl/workbook.xml", "sheet", "name", sheet).items()}
    target = find("xl/_rels/workbook.xml.rels", "Relationship", "Id", listed["id"])["Target"].lower()
    if target.startswith("xl/"):
        return members[target]
    return members[posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")]
