"""CSV and its relatives, read in chunks so that millions of rows take little memory."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from mse.errors import MSEError
from mse.readers import encodings, fingerprints, separators
from mse.readers.cells import text
from mse.readers.coding import Collector, TooNarrow
from mse.readers.header import DEPTH, Header, find_header
from mse.readers.inputs import Input
from mse.readers.rows import SAMPLE, Rows
from mse.readers.settings import Settings, option

_CHUNK_CELLS = 400_000
_DECIMAL_MARKS = {",": ".", ";": ","}
# No text holds this control character, so a file cut at it has one column.
_NO_SEPARATOR = "\x1f"
_OPEN_QUOTE = 'a quotation mark (") is opened and not closed, so that several rows run together. Close or remove it.'


def read_delimited(given: Input, settings: Settings) -> Rows:
    """Read a text file; every cell stays text."""
    named = given.encoding or settings.encoding
    encoding = named or encodings.first_guess(given)
    try:
        return _read(given, encoding, settings)
    except UnicodeError:
        if named or encoding != "utf-8":
            raise encodings.undecodable(given, encoding) from None
    encoding = encodings.second_guess(given)
    try:
        rows = _read(given, encoding, settings)
    except UnicodeError:
        raise encodings.undecodable(given, encoding) from None
    guess = f"{given.name} is not UTF-8 and was read as {encoding}; if letters look wrong, use {option('encoding')}."
    return replace(rows, inferred=(guess, *rows.inferred))


class _Text(io.TextIOWrapper):
    """A file's text, checked as it passes, after a line of our own."""

    prefix = ""
    origin = ""

    def read(self, size: int | None = -1) -> str:
        part, self.prefix = self.prefix + super().read(size), ""
        _check_text(self.origin, part)
        # Old programs end a file with Ctrl-Z.
        return part.replace("\x1a", "")


@dataclass(frozen=True)
class _Body:
    """The rows of a text file below its header."""

    given: Input
    encoding: str
    separator: str
    header: Header
    spaced: bool

    def chunks(self, dtypes: dict[int, Any]) -> Iterator[pd.DataFrame]:
        """Yield the rows under their numbers in the file."""
        width, skip = len(self.header.names), self.header.skip
        spare = not _notices_overlong_rows()
        with _open(self.given, self.encoding) as file:
            for _ in islice(_records(iter(file.readline, ""), self.separator), skip):
                pass
            file.prefix = self.separator.join(["c"] * (width + spare)) + "\n"
            try:
                for chunk in pd.read_csv(
                    file,
                    sep=self.separator,
                    header=0,
                    names=range(width + spare),
                    index_col=False,
                    dtype={**dtypes, width: object} if spare else dtypes,
                    na_filter=False,
                    skip_blank_lines=False,
                    skipinitialspace=self.spaced,
                    low_memory=False,
                    chunksize=max(_CHUNK_CELLS // width, 1000),
                ):
                    chunk.index += skip + 1
                    if spare and any(chunk[width].tolist()):
                        raise self.overlong(chunk.index[chunk[width] != ""][0])
                    yield chunk
            except pd.errors.ParserError as error:
                if match := re.search(r"fields in line (\d+)", str(error)):
                    raise self.overlong(int(match[1]) + skip - 1) from None
                if match := re.search(r"string starting at row (\d+)", str(error)):
                    raise MSEError(f"{self.given.name}, row {int(match[1]) + skip}: {_OPEN_QUOTE}") from None
                raise MSEError(f"{self.given.name} is not a regular table ({error}). Save it again as CSV.") from None

    def spell(self, name: str, index: pd.Index) -> pd.Series:
        """Read the cells of one column in some rows."""
        at, wanted = self.header.names.index(name), np.unique(index)
        parts = []
        for chunk in self.chunks({at: object}):
            start, stop = np.searchsorted(wanted, [chunk.index[0], chunk.index[-1] + 1])
            parts.append(chunk[at].loc[wanted[start:stop]])
            if stop == len(wanted):
                break
        return pd.concat(parts).loc[index]

    def overlong(self, row: int) -> MSEError:
        """Make the error for a row with too many cells."""
        return MSEError(
            f"{self.given.name}, row {row}: there are more cells than column names. Put quotes around a value that "
            f"holds {self.separator!r}, or name every column; if the separator is another, give {option('separator')}."
        )


def _read(given: Input, encoding: str, settings: Settings) -> Rows:
    with _open(given, encoding) as file:
        lines = list(islice(file, SAMPLE + DEPTH))
    _check_text(given.name, "".join(lines))
    announced = separators.declared(lines[0]) if lines else None
    if announced:
        lines[0] = "\n"
    separator = settings.separator or announced or separators.detect(lines[:DEPTH]) or _NO_SEPARATOR
    records: list[list[str]] = []
    try:
        records.extend(_records(lines, separator))
    except csv.Error:
        raise MSEError(f"{given.name}, row {len(records) + 1}: {_OPEN_QUOTE}") from None
    top = [[text(cell) for cell in record] for record in records[: DEPTH + (settings.header_row or 0)]]
    header = find_header(given.name, top, max(map(len, records), default=0), settings)
    # Skipping spaces slows the parser, and matters only before a quotation mark or where they separate cells.
    spaced = separator == " " or any(f"{separator} " in line or line.startswith(" ") for line in lines)
    body = _Body(given, encoding, separator, header, spaced)
    sample = pd.DataFrame(records[header.skip :] if len(lines) > SAMPLE else [], dtype=object)
    sample = sample.where(sample.notna(), "")
    sample.index += header.skip + 1
    frame, edges = _gather(body, sample.reindex(columns=range(len(header.names)), fill_value=""))
    digest = fingerprints.Digest(edges, body.spell) if len(edges.columns) else None
    rows = Rows(given.name, frame, inferred=header.inferred, decimal=_DECIMAL_MARKS.get(separator), digest=digest)
    return _without_unnamed(rows, body)


def _gather(body: _Body, sample: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Read each column as categories or as fingerprints, and keep the first and last cells of the latter."""
    names = body.header.names
    collectors = [Collector(sample[at]) for at in range(len(names))]
    varied = [at for at, collector in enumerate(collectors) if collector.varied]
    while True:
        try:
            last = _collect(body, collectors)
            break
        except TooNarrow:
            for collector in collectors:
                collector.restart()
    frame = pd.DataFrame({name: part.finish() for name, part in zip(names, collectors, strict=True)}, copy=False)
    frame.index += body.header.skip + 1
    tail = pd.DataFrame({at: last[at].to_numpy()[-DEPTH:].tolist() for at in varied}, last.index[-DEPTH:], dtype=object)
    edges = pd.concat([sample[varied], tail]).rename(columns=dict(enumerate(names))) if varied else pd.DataFrame()
    return frame, edges[~edges.index.duplicated()]


def _collect(body: _Body, collectors: list[Collector]) -> pd.DataFrame:
    """Hand every chunk to the collectors, and return the last."""
    chunk = pd.DataFrame()
    for chunk in body.chunks({at: part.dtype for at, part in enumerate(collectors) if part.dtype}):
        for at, collector in enumerate(collectors):
            for position, cell in collector.add(chunk[at]).items():
                # A cell may hold a line end, but one that holds a row's worth of separators too has swallowed rows.
                if "\n" in cell.strip() and cell.count(body.separator) >= len(collectors) - 1:
                    raise MSEError(f"{body.given.name}, row {chunk.index[position]}: {_OPEN_QUOTE}")
    return chunk


def _without_unnamed(rows: Rows, body: _Body) -> Rows:
    """Drop the empty columns that have no name, and refuse cells to the right of the last name."""
    names, unnamed = body.header.names, body.header.unnamed
    last = max((at for at, name in enumerate(names) if name not in unnamed), default=len(names))
    filled = {name: rows.fingerprints(name) != fingerprints.BLANK for name in unnamed}
    beyond = [name for name in names[last + 1 :] if filled[name].any()]
    if beyond == names[last + 1 : last + 2] != [] and filled[beyond[0]].all():
        first = rows.glance(names[0])
        if rows.digest is None and first.each(first.texts, object).tolist() == [str(at + 1) for at in range(len(rows))]:
            # R's write.table numbers the rows, and gives that column no name.
            frame = rows.frame[names[1 : last + 2]].set_axis(names[: last + 1], axis=1)
            return replace(rows, frame=frame)
    if beyond:
        raise body.overlong(rows.frame.index[filled[beyond[0]]][0])
    empty = [name for name in unnamed if not filled[name].any()]
    return replace(rows, frame=rows.frame.drop(columns=empty)) if empty else rows


@cache
def _notices_overlong_rows() -> bool:
    """Some versions of pandas silently cut a row that starts a chunk. They get a spare column to catch the rest."""
    try:
        with warnings.catch_warnings(action="ignore"):
            list(pd.read_csv(io.StringIO("a,b\n1,2\n1,2\n1,2,3\n"), chunksize=2, index_col=False))
    except pd.errors.ParserError:
        return True
    return False


def _open(given: Input, encoding: str) -> _Text:
    file = _Text(given.open(), encoding="utf-8-sig" if encoding == "utf-8" else encoding)  # type: ignore[type-var]
    file.origin = given.name
    return file


def _records(lines: Any, separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _check_text(origin: str, part: str) -> None:
    if "\0" in part:
        raise MSEError(
            f"{origin} holds zero bytes, so it is damaged, or no text, or in another encoding. "
            f"Save it again as CSV, or give {option('encoding')}."
        )
