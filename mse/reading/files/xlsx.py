"""Cells of an xlsx sheet that hold an error such as #REF!. calamine gives them as blanks, which can mean absent."""

import posixpath
import re
import zipfile
from xml.etree import ElementTree

from mse.reading.files.inputs import Input


def error_cells(given: Input, sheet: str) -> dict[tuple[int, int], str]:
    """Return the errors by row and column, counted from 0. Other kinds of workbook give none."""
    try:
        with given.open() as file, zipfile.ZipFile(file) as archive:
            content = archive.read(_member(archive, sheet))
    except (zipfile.BadZipFile, KeyError, ElementTree.ParseError):
        return {}
    errors = {}
    for found in re.finditer(rb' t="e"', content):
        cell = content[content.rfind(b"<", 0, found.start()) : content.find(b"c>", found.end())].decode(
            errors="replace"
        )
        place = re.match(r'<(?:\w+:)?c\b[^>]* r="([A-Z]+)([0-9]+)"', cell)
        if place:
            column = sum(26**power * (ord(letter) - 64) for power, letter in enumerate(reversed(place[1])))
            value = re.search(r"v>(#[^<]*)", cell)
            errors[int(place[2]) - 1, column - 1] = value[1] if value else "#ERROR"
    return errors


def _member(archive: zipfile.ZipFile, sheet: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    links = {one.get("name"): link for one in sheets for key, link in one.items() if key.endswith("}id")}
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {one.get("Id"): one.attrib["Target"] for one in relations}
    return posixpath.join("/xl", targets[links[sheet]]).lstrip("/")
