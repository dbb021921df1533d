"""A short cut through the regular part of a large text file.

Millions of rows that a program wrote mostly hold no surprise: each has all its cells, and quotes only enclose whole
cells. numpy cuts such rows several times faster than pandas reads them as text. The first block with anything else is
left to pandas, with the rest of the file.
"""

import numpy as np
from numpy.typing import NDArray

_LONGEST = 256
_LINE_END, _QUOTE = b'\n"'
# Entry n keeps the first n bytes of a word.
_KEEP = (255 * np.tri(9, 8, -1)).astype(np.uint8).view(np.uint64).ravel()


def cut(block: str, separator: str, width: int) -> list[NDArray[np.bytes_]] | None:
    """Return the columns of whole lines as UTF-8 of one byte or of whole words, or None if a line is irregular.

    >>> [column.tolist() for column in cut('1,"a"\\n,bc\\n', ",", 2)]
    [[b'1', b''], [b'a', b'bc']]
    >>> cut('"a,b"\\n', ",", 2), cut("1,2,3\\n4\\n", ",", 2)
    (None, None)
    """
    content = np.frombuffer(block.encode() + bytes(_LONGEST + 8), np.uint8)
    line_ends = content == _LINE_END
    ends = np.flatnonzero(line_ends | (content == ord(separator)))
    if not block.endswith("\n") or len(ends) != np.count_nonzero(line_ends) * width:
        return None
    stops = np.ascontiguousarray(ends.reshape(-1, width).T)
    if not line_ends.take(stops[-1]).all():
        return None
    starts = np.empty_like(stops)
    starts[0, 0], starts[0, 1:] = 0, stops[-1, :-1] + 1
    np.add(stops[:-1], 1, out=starts[1:])
    if '"' in block:
        quoted = (content.take(starts) == _QUOTE) & (content.take(stops - 1) == _QUOTE) & (stops - starts > 1)
        if 2 * np.count_nonzero(quoted) != np.count_nonzero(content == _QUOTE):
            return None
        starts += quoted
        stops -= quoted
    lengths = np.subtract(stops, starts, out=stops)
    if (longest := lengths.max(axis=1)).max() > _LONGEST:
        return None
    return [_cells(content, *column) for column in zip(starts, lengths, longest.tolist(), strict=True)]


def _cells(
    content: NDArray[np.uint8], starts: NDArray[np.intp], lengths: NDArray[np.intp], longest: int
) -> NDArray[np.bytes_]:
    if longest <= 1:
        return (content.take(starts) * lengths.astype(np.uint8)).view("S1")
    cells = np.empty((len(starts), -(-longest // 8)), np.uint64)
    for word, at in zip(cells.T, range(0, longest, 8), strict=True):
        # The eight bytes from each position on.
        words = np.ndarray(len(content) - at - 7, np.uint64, content, at, strides=(1,))
        np.bitwise_and(words[starts], _KEEP.take(lengths - at, mode="clip"), out=word)
    return cells.view(f"S{8 * cells.shape[1]}").ravel()
