"""A file in gzip, or alone in a zip. A few packed bytes can stand for very many, so there is a limit."""

import gzip
import io
import lzma
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import IO

from mse.errors import MSEError
from mse.progress import stop_if_cancelled
from mse.reading.files.inputs import Input
from mse.wording import listing

MOST_BYTES = 500_000_000
CHUNK_BYTES = 1 << 20
ZIP, GZIP = b"PK\x03\x04", b"\x1f\x8b"
# What the standard library raises for a packed file that is damaged, has a password or uses an unknown method.
DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError, OverflowError)

_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def unpacked(given: Input) -> Input:
    """Return the file that is packed in this one, or else this one. A workbook is a zip too, and stays as it is."""
    start = given.start()
    if not start.startswith((GZIP, ZIP)):
        return given
    try:
        with given.open() as file:
            if start.startswith(GZIP):
                name = given.file_name[:-3] if given.file_name.lower().endswith(".gz") else given.file_name
                return given.holding(_read_within_limit(given, gzip.GzipFile(fileobj=file)), name)
            with zipfile.ZipFile(file) as archive:
                return _only_member(given, archive)
    except MSEError:
        raise
    except DAMAGE as error:
        raise MSEError(
            f"Cannot unpack {given.name} ({error}). If this archive or workbook is damaged or has a password, "
            "open it and save the table as CSV."
        ) from error


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Tell whether a zip is an xlsx, xlsb or ods workbook."""
    return any(name.lower().replace("\\", "/") in _WORKBOOK_PARTS for name in archive.namelist())


def check_archive(given: Input, archive: zipfile.ZipFile) -> None:
    """Refuse a zip that states too large a size. Python's zipfile never gives more bytes than are stated."""
    if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
        raise _too_large(given)
    # Python unpacks the other methods without a bound on memory.
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in archive.infolist()):
        raise MSEError(f"{given.name} is packed by an unusual method. Unpack it first.")


def _only_member(given: Input, archive: zipfile.ZipFile) -> Input:
    if is_workbook(archive):
        return given
    # macOS and Windows add files of their own.
    names = [
        name
        for name in archive.namelist()
        if not name.endswith(("/", "Thumbs.db")) and not PurePosixPath(name).name.startswith(".")
    ]
    if len(names) != 1:
        found = f"{len(names):,} files ({listing(map(repr, names), 4)})" if names else "no file"
        raise MSEError(f"{given.name} is a zip that holds {found}. Unpack it, and name the files to read.")
    check_archive(given, archive)
    return given.holding(_read_within_limit(given, archive.open(names[0])), PurePosixPath(names[0]).name)


def _read_within_limit(given: Input, packed: IO[bytes] | gzip.GzipFile) -> bytes:
    content = io.BytesIO()
    with packed:
        while content.write(packed.read(CHUNK_BYTES)):
            stop_if_cancelled()
            if content.tell() > MOST_BYTES:
                raise _too_large(given)
    return content.getvalue()


def _too_large(given: Input) -> MSEError:
    return MSEError(
        f"{given.name} unpacks to more than the limit of {MOST_BYTES / 1e6:,.0f} MB. "
        "If you trust it, unpack it yourself, or save its table as CSV, and name that file."
    )
