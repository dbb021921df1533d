"""The encoding of a text file."""

import codecs
import re
from contextlib import suppress
from itertools import islice

from charset_normalizer import from_bytes

from mse.errors import MSEError
from mse.reading.files.inputs import Input
from mse.wording import option

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_ENOUGH_LINES = 50_000


def first_guess(given: Input) -> str:
    """Return the encoding that a file's first bytes announce, and else UTF-8."""
    start = given.start(4096)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def second_guess(given: Input) -> str:
    """Return the encoding of a file that is not UTF-8."""
    with given.open() as file:
        evidence = b"".join(islice((line for line in file if not line.isascii()), _ENOUGH_LINES))
    # One label in two encodings would become two strata.
    if re.search(rb"[A-Za-z]\xc3[\x80-\xbf]|\xc3[\x80-\xbf][a-z]{2}", evidence):
        raise undecodable(given, "utf-8", "Other rows are, so the file mixes encodings. Save it again as UTF-8.")
    try:
        # Detectors take short Western files for cp1250, so cp1252 goes first.
        evidence.decode("cp1252")
    except UnicodeDecodeError:
        best = from_bytes(evidence).best()
        if best is None:
            raise undecodable(given, "utf-8") from None
        return best.encoding
    return "cp1252"


def undecodable(given: Input, encoding: str, remedy: str | None = None) -> MSEError:
    """Make the error that names the first line which is not in an encoding."""
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    with given.open() as file, suppress(UnicodeError):
        for part in file:
            line += decoder.decode(part).count("\n")
    remedy = remedy or f"Name the file's encoding with {option('encoding')}, or save it as UTF-8."
    return MSEError(f"{given.name}, line {line}: the text is not {encoding}. {remedy}")
