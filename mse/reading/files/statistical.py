"""The files of Stata, SPSS and SAS."""

import codecs
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from mse.errors import MSEError, require
from mse.notes import Kind, Note
from mse.parallel import call_apart
from mse.reading.files.cell_text import text
from mse.reading.files.dataframes import numbered_rows
from mse.reading.files.file_settings import Settings
from mse.reading.files.inputs import Input
from mse.reading.files.rows import Rows
from mse.wording import listing, option

_READERS = {
    "Stata": "read_dta",
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}
_WITH_MISSING_CODES = ("Stata", "SPSS", "SAS")
# pyreadstat reads a file of this size within a second or so.
_QUICK_BYTES = 3_000_000

Reader = Callable[..., tuple[pd.DataFrame, Any]]


def read_statistical(given: Input, kind: str, settings: Settings) -> Rows:
    """Read a statistical package's file. Codes that it declares missing become blanks; value labels are kept."""
    pyreadstat = require("pyreadstat", "statfiles", f"Reading the {kind} file {given.name}")
    encoding = None if kind == "SPSS portable" else settings.encoding
    # pyreadstat knows encodings by iconv's names. Latin-1 keeps every byte, so that Python can decode them afterwards.
    options = {"encoding": "ISO-8859-1"} if encoding else {}
    decode = partial(_decoded, encoding)
    try:
        with given.path() as path:
            read = partial(getattr(pyreadstat, _READERS[kind]), path, **options)
            work = partial(_read_cells, read, kind)
            frame, about, undated, unknown = call_apart(work) if given.size() > _QUICK_BYTES else work()
        # Stata's default type holds seven digits, too few for most ids.
        single = {name: "float32" for name, stored in about.readstat_variable_types.items() if stored == "float"}
        frame = frame.astype(single)
        if encoding:
            words = [name for name in frame if about.readstat_variable_types[name] == "string"]
            frame[words] = frame[words].map(decode)
            frame = frame.rename(columns=decode)
        labels = {
            decode(name): {text(decode(code)): text(decode(label)) or text(code) for code, label in codes.items()}
            for name, codes in about.variable_value_labels.items()
        }
    except Exception as error:
        # pyreadstat's own errors share no base class, and its older versions do not export them all.
        about_text = isinstance(error, UnicodeError) or "encoding" in str(error) or "character set" in str(error)
        remedy = f"Name its encoding with {option('encoding')}" if about_text else "It may be damaged: save it again"
        raise MSEError(f"Cannot read {given.name} as a {kind} file ({error}). {remedy}.") from error
    rows = numbered_rows(given.origin, frame)
    notes = _undated(given, [decode(name) for name in undated])
    return replace(rows, labels=labels, unknown={decode(name): at for name, at in unknown.items()}, notes=notes)


def _decoded(encoding: str | None, cell: Any) -> Any:
    if encoding is None or not isinstance(cell, str):
        return cell
    # These programs cut a long text even within a letter, and an incremental decoder leaves that last part out.
    return codecs.getincrementaldecoder(encoding)().decode(cell.encode("latin-1"))


def _read_cells(read: Reader, kind: str) -> tuple[pd.DataFrame, Any, list[str], dict[str, pd.Index]]:
    frame, about, undated = _read_despite_dates(read)
    return frame, about, undated, _declared_missing(read, kind, frame) if kind in _WITH_MISSING_CODES else {}


def _read_despite_dates(read: Reader) -> tuple[pd.DataFrame, Any, list[str]]:
    """Return the cells, the metadata, and the columns that stay numbers because they hold an impossible date."""
    try:
        return *read(), []
    except (OverflowError, ValueError):
        frame, about = read(disable_datetime_conversion=True)
    undated, groups = [], [list(frame.columns)]
    while groups:
        names = groups.pop()
        try:
            frame[names] = read(usecols=names)[0][names]
        except (OverflowError, ValueError):
            if len(names) == 1:
                undated += names
            else:
                groups += [names[len(names) // 2 :], names[: len(names) // 2]]
    return frame, about, undated


def _undated(given: Input, names: list[str]) -> tuple[Note, ...]:
    if not names:
        return ()
    template = "{file}: there is an impossible date in {names}, so the dates there are read as the numbers stored."
    return (Note(Kind.READING, template, file=given.origin, names=listing(map(repr, names))),)


def _declared_missing(read: Reader, kind: str, frame: pd.DataFrame) -> dict[str, pd.Index]:
    """Return, for each column with codes that are declared missing, the numbers of their rows."""
    read = partial(read, user_missing=True, disable_datetime_conversion=True)
    # SPSS declares its codes in the header. Those of Stata and SAS are letters, which any column may hold.
    possible = read(metadataonly=True)[1].missing_ranges if kind == "SPSS" else frame.columns
    names = [name for name in possible if _is_blank(frame[name]).any()]
    if not names:
        return {}
    codes, about = read(usecols=names)
    if kind == "SPSS":
        declared = {name: _is_blank(frame[name]) & ~_is_blank(codes[name]) for name in names}
    else:
        # Only the letters are trusted: beside them, pyreadstat can give an arbitrary number for a blank.
        declared = {name: codes[name].isin(letters) for name, letters in about.missing_user_values.items()}
    return {name: frame.index[found] + 1 for name, found in declared.items() if found.any()}


def _is_blank(cells: pd.Series) -> pd.Series:
    return cells.isna() | cells.isin([""])
