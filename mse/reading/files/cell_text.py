"""One cell as text, and the words that give away the part a cell plays."""

import datetime
import re
import unicodedata
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
# Not NFKC, which would also make a digit of a footnote's superscript.
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAINER = _INVISIBLE | _FULL_WIDTH
# CSV files, ours too, put an apostrophe before text that a spreadsheet would take for a formula.
_DISARMED = ("'=", "'+", "'-", "'@")
_NUMBER = re.compile(r"[+-]?\d[\d.,' ’]*(?:[eE][+-]?\d+)?")
_PERSON = "person|persoon|client|patient|case|subject|respondent|individual|participant|victim|animal|pseudo|unique"
_ID = re.compile(rf"(?:{_PERSON}) ?(?:id|identifier|key|code|nr|no|number|nummer)|pid|bsn|rin|ssn|pseudonym")
_PLAIN_ID = re.compile(r"id|ids|identifier|uid|uuid|id ?(?:nr|no|number|nummer)")
_MAYBE_ID = re.compile(rf"(?:{_PERSON})|key|nr|.+ (?:id|key|nr|no|number)|id .+")


def text(value: Any) -> str:
    """Write a cell as its reader would: trimmed, empty if missing, and a whole number without decimals.

    >>> [text(cell) for cell in (" New  York ", 2019.0, float("nan"), '="007"')]
    ['New York', '2019', '', '007']
    """
    if isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    if isinstance(value, str):
        if not value.isascii():
            value = unicodedata.normalize("NFC", value.translate(_PLAINER))
        value = " ".join(value.split())
        if value.startswith(_DISARMED):
            return value[1:]
        # This is how exports keep a spreadsheet from dropping leading zeros.
        return value[2:-1] if value.startswith('="') and value.endswith('"') else value
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating | Decimal) and float(value).is_integer():
        return str(int(value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)


def words(name: str) -> str:
    """Reduce a column's name to lower-case words.

    >>> words("PersonID"), words("_FREQ_")
    ('person id', 'freq')
    """
    return " ".join(re.split(r"[\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).strip().casefold()


def is_number(cell: str) -> bool:
    """Tell whether text is a number in somebody's convention."""
    return _NUMBER.fullmatch(cell) is not None


def id_rank(name: str) -> int:
    """Say how surely a column with this name identifies persons: 0 is not at all, and 2 or more is surely.

    >>> [id_rank(name) for name in ("sex", "household_id", "ID", "PersonID")]
    [0, 1, 2, 3]
    """
    name = words(name)
    return 3 if _ID.fullmatch(name) else 2 if _PLAIN_ID.fullmatch(name) else 1 if _MAYBE_ID.fullmatch(name) else 0
