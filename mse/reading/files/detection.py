"""Tell a file's format from its first bytes, since endings lie and pipes have none."""

from collections.abc import Callable, Sequence
from pathlib import PurePath

from mse.errors import MSEError
from mse.progress import stage
from mse.reading.files.delimited import read_delimited
from mse.reading.files.file_settings import Settings
from mse.reading.files.inputs import Input
from mse.reading.files.parquet import read_parquet
from mse.reading.files.rows import Rows
from mse.reading.files.statistical import read_statistical
from mse.reading.files.unpacking import unpacked
from mse.reading.files.workbooks.books import read_workbook
from mse.wording import option

_SIGNATURES = {
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"PAR1\x15": "Parquet",
    b"<stata_dta>": "Stata",
    b"$FL2": "SPSS",
    b"$FL3": "SPSS",
    b"\0" * 12 + b"\xc2\xea\x81\x60": "SAS",
    b"HEADER RECORD*******LIB": "SAS transport",
}
# Old Stata files and portable SPSS files have no signature to speak of.
_ENDINGS = {".dta": "Stata", ".por": "SPSS portable", ".parquet": "Parquet", ".sas7bdat": "SAS"}
_UNREAD = {
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd"): "compressed. Unpack it first",
    (b"%PDF",): "a PDF document. Copy its table into a CSV file",
    (b"<?xml", b"<!DOCTYPE", b"<!doctype", b"<html", b"<table"): "HTML or XML. Save its table as CSV or xlsx",
    (b'{"', b"[{", b"{\n", b"[\n", b"{\r", b"[\r"): "JSON. Save its table as CSV",
    (b"SQLite format",): "a database. Export its table as CSV",
}


def read_rows(
    inputs: Sequence[Input], settings: Settings, holds_data: Callable[[Rows], bool]
) -> list[tuple[str, Rows]]:
    """Read files, or their chosen sheets, each with its short name. ``holds_data`` picks among sheets."""
    with stage("Unpacking"):
        inputs = [unpacked(given) for given in inputs]
    kinds = [_kind(given) for given in inputs]
    for given, kind in zip(inputs, kinds, strict=True):
        # One sheet may be named for the workbooks among several files.
        if kind != "workbook" and len(settings.sheets) > ("workbook" in kinds):
            raise MSEError(
                f"{given.name} is a {kind} file, which has no sheets. Leave out {option('sheet')}, or give a workbook."
            )
    with stage("Reading"):
        return [part for one in zip(inputs, kinds, strict=True) for part in _read(*one, settings, holds_data)]


def _read(given: Input, kind: str, settings: Settings, holds_data: Callable[[Rows], bool]) -> list[tuple[str, Rows]]:
    if kind == "workbook":
        sheets = read_workbook(given, settings, holds_data)
        if len(sheets) > 1:
            return list(sheets.items())
        (rows,) = sheets.values()
    elif kind == "text":
        rows = read_delimited(given, settings)
    elif kind == "Parquet":
        rows = read_parquet(given)
    else:
        rows = read_statistical(given, kind, settings)
    return [(PurePath(given.file_name).stem, rows)]


def _kind(given: Input) -> str:
    start = given.start()
    for signature, kind in _SIGNATURES.items():
        if start.startswith(signature):
            return kind
    for signatures, verdict in _UNREAD.items():
        if start.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(signatures):
            raise MSEError(f"Cannot read {given.name}: it is {verdict}.")
    return _ENDINGS.get(PurePath(given.file_name).suffix.lower(), "text")
