"""Chunks of a text file's column, gathered as categories or as fingerprints.

Making a Python string of every cell takes longer than parsing the file. So a large file's cells are read as bytes of
a fixed width, and compared eight bytes at a time. ``dtype="category"`` would not do: pandas 3.1 reads its 007 as 7.
"""

import io
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.readers import fingerprints
from mse.readers.rows import VARIED

_WIDEST = 64


class TooNarrow(Exception):
    """A cell may have been cut short. The collector has widened itself, and the file must be read again."""


class Collector:
    """One column. ``sample`` holds its first cells if the file is large, and nothing otherwise."""

    def __init__(self, sample: pd.Series) -> None:
        distinct = sample.unique().tolist()
        self.varied = len(distinct) > VARIED
        self.dtype: Any = object
        if self.varied and sample.str.fullmatch(r"[0-9.]{1,15}").all():
            self.dtype = None
        elif distinct and _keeps_bytes() and (longest := max(len(cell.encode()) for cell in distinct)) < _WIDEST:
            self.dtype = f"S{8 * (longest // 8 + 1)}"
        self.restart()

    def restart(self) -> None:
        """Forget the chunks so far."""
        self._parts: list[NDArray[Any]] = []
        self._levels: dict[str, int] = {}

    def add(self, cells: pd.Series) -> dict[int, str]:
        """Take a chunk, and return some of its cells that hold a line end, by position."""
        if self.dtype is None:
            self._parts.append(fingerprints.of_numbers(cells))
            return _broken(cells.to_numpy()) if cells.dtype.kind == "O" else {}
        values = np.ascontiguousarray(cells.to_numpy())
        if values.dtype.kind == "S" and values.view(np.uint8)[values.itemsize - 1 :: values.itemsize].any():
            self.dtype = f"S{_WIDEST}" if values.itemsize < _WIDEST else object
            raise TooNarrow
        if self.varied:
            self._parts.append(
                fingerprints.of_bytes(values) if values.dtype.kind == "S" else fingerprints.of_text(cells)
            )
            return _broken(values)
        codes, levels = _factorize(values)
        known = [self._levels.setdefault(level, len(self._levels)) for level in levels]
        self._parts.append(np.array(known, np.min_scalar_type(-len(self._levels) - 1)).take(codes))
        return _broken(values) if "\n" in "".join(levels) else {}

    def finish(self) -> Any:
        """Return the whole column."""
        whole, levels = np.concatenate(self._parts or [np.zeros(0, np.int8)]), list(self._levels)
        self.restart()
        return whole if self.varied else pd.Categorical.from_codes(whole, pd.Index(levels, dtype=object))


def _factorize(values: NDArray[Any]) -> tuple[NDArray[Any], list[str]]:
    if values.dtype.kind != "S":
        codes, levels = pd.factorize(values)
        return codes, levels.tolist()
    first, *others = values.view(np.uint64).reshape(len(values), -1).T
    codes, words = pd.factorize(first, size_hint=256)
    levels = words[:, None]
    for word in others:
        if word.any():
            more, words = pd.factorize(word, size_hint=256)
            codes, pairs = pd.factorize(codes * len(words) + more, size_hint=256)
            levels = np.column_stack([levels[pairs // len(words)], words[pairs % len(words)]])
    return codes, [level.tobytes().rstrip(b"\0").decode() for level in levels]


def _broken(values: NDArray[Any]) -> dict[int, str]:
    if values.dtype.kind == "S":
        if b"\n" not in values.tobytes():
            return {}
        values = np.char.decode(values, "utf-8")
    return {at: cell for at, cell in enumerate(values.tolist()) if isinstance(cell, str) and "\n" in cell}


@cache
def _keeps_bytes() -> bool:
    """Before version 3, pandas makes an object of every cell anyway."""
    return bool(pd.read_csv(io.StringIO("a\nb\n"), dtype="S8")["a"].dtype.kind == "S")
