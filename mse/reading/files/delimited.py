"""CSV and its relatives: from the encoding, separator and header to the rows."""

import csv
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import pandas as pd

from mse.errors import MSEError
from mse.notes import Kind, Note
from mse.reading.files import encodings, fingerprints, program_mark, separators
from mse.reading.files.body import OPEN_QUOTE, Body, check_padding, open_text, records_of
from mse.reading.files.coding import Collector, TooNarrow
from mse.reading.files.file_settings import Settings
from mse.reading.files.header import DEPTH, find_header
from mse.reading.files.inputs import Input
from mse.reading.files.rows import SAMPLE, Rows
from mse.wording import option

_MARK_EVIDENCE = 20_000
_DECIMAL_MARKS = {",": ".", ";": ","}
# No text holds this control character, so a file cut at it has one column.
_NO_SEPARATOR = "\x1f"


def read_delimited(given: Input, settings: Settings) -> Rows:
    """Read a text file; every cell stays text."""
    named = given.encoding or settings.encoding
    encoding = named or encodings.first_guess(given)
    if not named and encoding == "utf-8":
        with suppress(UnicodeError):
            return _read(given, encoding, settings)
        encoding = encodings.second_guess(given)
        guess = "{file} is not UTF-8 and was read as {encoding}; if letters look wrong, use {option}."
        note = Note(Kind.ROLES, guess, file=given.origin, encoding=encoding, option=option("encoding"))
        rows = read_delimited(given, replace(settings, encoding=encoding))
        return replace(rows, inferred=(note, *rows.inferred))
    try:
        return _read(given, encoding, settings)
    except UnicodeError:
        raise encodings.undecodable(given, encoding) from None


def _read(given: Input, encoding: str, settings: Settings) -> Rows:
    with open_text(given, encoding) as file:
        lines = list(islice(iter(file.line, ""), SAMPLE + DEPTH))
        start = file.checked("".join(lines))
        if program_mark.looks_like_mark(start[:_MARK_EVIDENCE], given.file_name.lower().endswith(".inp")):
            return program_mark.read_mark(given, start + file.read(program_mark.MOST_BYTES + 1))
    announced = separators.declared(lines[0]) if lines else None
    if announced:
        lines[0] = "\n"
    separator = settings.separator or announced or separators.detect(lines[:DEPTH]) or _NO_SEPARATOR
    records: list[list[str]] = []
    try:
        records.extend(records_of(lines, separator))
    except csv.Error:
        raise MSEError(f"{given.name}, row {len(records) + 1}: {OPEN_QUOTE}") from None
    check_padding(given.name, len(records), max(map(len, records), default=0), len(start))
    header = find_header(given.origin, records, settings)
    # Skipping spaces slows the parser, and matters only before a quotation mark or where they separate cells.
    spaced = separator == " " or any(f"{separator} " in line or line.startswith(" ") for line in lines)
    body = Body(given, encoding, separator, header, spaced)
    sample = pd.DataFrame(records[header.skip :] if len(lines) > SAMPLE else [], dtype=object)
    sample = sample.where(sample.notna(), "")
    sample.index += header.skip + 1
    frame, edges = _gather(body, sample.reindex(columns=range(len(header.names)), fill_value=""))
    source = fingerprints.SourceText(edges, body.reread) if len(edges.columns) else None
    decimal = _DECIMAL_MARKS.get(separator)
    rows = Rows(given.origin, frame, inferred=header.inferred, decimal=decimal, source=source, heading=header.heading)
    return _without_unnamed(rows, body)


def _gather(body: Body, sample: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Read each column as categories or as fingerprints, and keep the first and last cells of the latter."""
    names = body.header.names
    collectors = [Collector(sample[at]) for at in range(len(names))]
    varied = [at for at, collector in enumerate(collectors) if collector.varied]
    while True:
        try:
            last = body.collect(collectors)
            break
        except TooNarrow:
            for collector in collectors:
                collector.restart()
    frame = pd.DataFrame({name: part.finish() for name, part in zip(names, collectors, strict=True)}, copy=False)
    frame.index += body.header.skip + 1
    if not varied:
        return frame, pd.DataFrame()
    tail = pd.DataFrame({at: last[at][-DEPTH:].tolist() for at in varied}, dtype=object)
    tail.index = frame.index[-len(tail) :]
    edges = pd.concat([sample[varied], tail]).rename(columns=dict(enumerate(names)))
    return frame, edges[~edges.index.duplicated()]


def _without_unnamed(rows: Rows, body: Body) -> Rows:
    """Drop the empty columns that have no name, and refuse cells to the right of the last name."""
    names, unnamed = body.header.names, body.header.unnamed
    last = max((at for at, name in enumerate(names) if name not in unnamed), default=len(names))
    filled = {name: rows.fingerprints(name) != fingerprints.BLANK for name in unnamed}
    beyond = [name for name in names[last + 1 :] if filled[name].any()]
    if len(beyond) == 1 and beyond[0] == names[last + 1] and filled[beyond[0]].all():
        first = rows.sample_column(names[0])
        if rows.source is None and first.each(first.texts, object).tolist() == [str(at + 1) for at in range(len(rows))]:
            # R's write.table numbers the rows, and gives that column no name.
            frame = rows.frame[names[1 : last + 2]].set_axis(names[: last + 1], axis=1)
            return replace(rows, frame=frame)
    if beyond:
        raise body.overlong(rows.frame.index[filled[beyond[0]]][0])
    empty = [name for name in unnamed if not filled[name].any()]
    return replace(rows, frame=rows.frame.drop(columns=empty)) if empty else rows
