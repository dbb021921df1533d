"""Chunks of a text file's column, gathered as categories or as fingerprints.

Making a Python string of every cell takes longer than parsing the file. So a large file's cells are read as bytes of
a fixed width, and compared eight bytes at a time. ``dtype="category"`` would not do: pandas 3.1 reads its 007 as 7.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.reading.files import fingerprints
from mse.reading.files.rows import VARIED

_WIDEST = 64


class TooNarrow(Exception):
    """A cell may have been cut short. The collector has widened itself, and the file must be read again."""


class Coded(NamedTuple):
    """A chunk of a column: positions among ``levels``, or fingerprints."""

    codes: NDArray[Any]
    levels: list[str]


class Collector:
    """One column. ``sample`` holds its first cells if the file is large, and nothing otherwise."""

    def __init__(self, sample: pd.Series) -> None:
        distinct = sample.unique().tolist()
        self.varied = len(distinct) > VARIED
        longest = max((len(cell.encode()) for cell in distinct), default=_WIDEST)
        self.dtype: Any = f"S{8 * (longest // 8 + 1)}" if longest < _WIDEST else object
        self.restart()

    def restart(self) -> None:
        """Forget the chunks so far."""
        self._parts: list[NDArray[Any]] = []
        self._levels: dict[str, int] = {}

    def checked(self, cells: pd.Series) -> NDArray[Any]:
        """Return the cells that pandas read as ``dtype``, unless one fills that width."""
        values = np.ascontiguousarray(cells.to_numpy(), self.dtype)
        if values.dtype.kind == "S" and values.view(np.uint8)[values.itemsize - 1 :: values.itemsize].any():
            self.dtype = f"S{_WIDEST}" if values.itemsize < _WIDEST else object
            raise TooNarrow
        return values

    def code(self, values: NDArray[Any]) -> Coded:
        """Code a chunk. This changes nothing, so any thread may do it."""
        if not self.varied:
            return _factorize(values)
        return Coded(fingerprints.of_bytes(values) if values.dtype.kind == "S" else fingerprints.of_text(values), [])

    def add(self, chunk: Coded) -> None:
        """Take the next chunk."""
        codes = chunk.codes
        if not self.varied:
            known = [self._levels.setdefault(level, len(self._levels)) for level in chunk.levels]
            smallest = np.min_scalar_type(-len(self._levels) - 1)
            codes = codes.astype(smallest) if known == list(range(len(known))) else np.array(known, smallest)[codes]
        self._parts.append(codes)

    def finish(self) -> Any:
        """Return the whole column."""
        whole, levels = np.concatenate(self._parts or [np.zeros(0, np.int8)]), list(self._levels)
        self.restart()
        if self.varied:
            return whole
        return pd.Categorical.from_codes(whole, pd.Index(levels, dtype=object), validate=False)


def _factorize(values: NDArray[Any]) -> Coded:
    if values.dtype.kind != "S":
        codes, levels = pd.factorize(values)
        return Coded(codes, levels.tolist())
    if values.itemsize == 1:
        cells = values.view(np.uint8)
        least, most = int(cells.min()), int(cells.max())
        # Neighbouring bytes, such as 0 and 1, need no hashing.
        codes, used = (
            (cells - least, range(least, most + 1)) if most - least < 2 else pd.factorize(cells, size_hint=256)
        )
        return Coded(codes, [chr(byte) if byte else "" for byte in used])
    first, *others = values.view(np.uint64).reshape(len(values), -1).T
    codes, words = pd.factorize(first, size_hint=256)
    levels = words[:, None]
    for word in others:
        if word.any():
            more, words = pd.factorize(word, size_hint=256)
            codes, pairs = pd.factorize(codes * len(words) + more, size_hint=256)
            levels = np.column_stack([levels[pairs // len(words)], words[pairs % len(words)]])
    return Coded(codes, [level.tobytes().rstrip(b"\0").decode() for level in levels])


def with_line_ends(values: NDArray[Any]) -> dict[int, str]:
    """Return the cells that hold a line end, by position."""
    if values.dtype.kind == "S":
        if b"\n" not in values.tobytes():
            return {}
        values = np.char.decode(values, "utf-8")
    return {at: cell for at, cell in enumerate(values.tolist()) if isinstance(cell, str) and "\n" in cell}
