"""Columns with a value for every person, such as ids, held as eight bytes a row.

Equal cells have equal fingerprints. Unequal ones may too, so a match is confirmed on the text.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.reading.files.cell_text import text

BLANK = np.iinfo(np.int64).min
_EXACT = 2**53
_SLICE = 100_000
# What `text` may rewrite: the first bytes of unusual spaces, invisible marks, loose accents and full-width letters; a
# formula's quotes; spaces in a row; and an apostrophe before a sign.
_ODD = re.compile(rb'[\xc2\xcc\xcd\xe2\xe3\xef\t\n]|="|  |\x27[-=+@]')


@dataclass(frozen=True)
class SourceText:
    """The way back from a large file's fingerprints to its text.

    Attributes
    ----------
    edges : DataFrame
        The cells of the fingerprinted columns in the first and last rows.
    reread : callable
        Reads the file again, for the cells of one column in some rows.
    """

    edges: pd.DataFrame
    reread: Callable[[str, pd.Index], pd.Series]

    def renamed(self, names: Mapping[str, str]) -> "SourceText":
        """Follow a change of column names."""
        before = {new: old for old, new in names.items()}
        edges = self.edges.rename(columns=names)
        return SourceText(edges, lambda name, index: self.reread(before.get(name, name), index))


def of_text(cells: pd.Series | NDArray[Any]) -> NDArray[np.int64]:
    """Fingerprint cells by their trimmed text."""
    values = np.asarray(cells, dtype=object)
    try:
        parts = ("".join(values[start : start + _SLICE]) for start in range(0, len(values), _SLICE))
        quick = not any(_needs_more_than_trimming(part.encode(errors="replace")) for part in parts)
    except TypeError:
        quick = False
    prints = np.fromiter(map(hash, map(str.strip if quick else text, values)), np.int64, len(values))
    prints[prints == hash("")] = BLANK
    return prints


def of_numbers(cells: pd.Series) -> NDArray[np.int64]:
    """Fingerprint cells by their value, and those that are no numbers by their text."""
    if cells.dtype == np.int64 and -_EXACT < cells.min() <= cells.max() < _EXACT:
        return cells.to_numpy()
    numbers = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    whole = (np.abs(numbers) < _EXACT) & (numbers == np.floor(numbers))
    prints = np.where(whole, np.where(whole, numbers, 0).astype(np.int64), numbers.view(np.int64))
    odd = np.flatnonzero(np.isnan(numbers))
    prints[odd] = of_text(cells.iloc[odd])
    return prints


def of_bytes(cells: NDArray[np.bytes_]) -> NDArray[np.int64]:
    """Fingerprint cells of a fixed width by their trimmed content, whatever that width is."""
    cells = cells.astype(f"S{-(-cells.itemsize // 8) * 8}", copy=False)
    content = cells.tobytes()
    if b" " in content or b"\t" in content:
        cells = np.char.strip(cells).astype(cells.dtype)
        content = cells.tobytes()
    if _needs_more_than_trimming(content):
        odd = np.unique([found.start() // cells.itemsize for found in _ODD.finditer(content)])
        cells = cells.copy()
        cells[odd] = [text(cell).encode() for cell in cells[odd].tolist()]
    words = cells.view(np.uint64).reshape(len(cells), -1).T
    # From the last word on, so that the padding adds nothing.
    prints = words[-1].copy()
    for word in words[-2::-1]:
        prints *= np.uint64(0x9E3779B97F4A7C15)
        prints ^= prints >> np.uint64(32)
        prints += word
    return np.where(words[0] == 0, BLANK, prints.view(np.int64))


def repeats(keys: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return each key once for every time that it comes again."""
    ordered = np.sort(keys)
    return ordered[1:][ordered[1:] == ordered[:-1]]


def _needs_more_than_trimming(content: bytes) -> bool:
    # Searching for single bytes is far quicker than the pattern.
    doubtful = not content.isascii() or any(byte in content for byte in b"= \t\n'")
    return doubtful and _ODD.search(content) is not None
