"""A short cut through the regular part of a large text file.

Millions of rows that a program wrote mostly hold no surprise: each is one line with all its cells, and quotes only
enclose whole cells. numpy cuts such rows several times faster than pandas reads them as text. The first block with
anything else is left to pandas, with the rest of the file.
"""

import numpy as np
from numpy.typing import NDArray

_Flags = NDArray[np.bool_]

_LONGEST = 256
_LINE_END, _QUOTE = b'\n"'
_ONES = np.uint64(0x0101010101010101)
# Entry n keeps the first n bytes of a word.
_KEEP = (255 * np.tri(9, 8, -1)).astype(np.uint8).view(np.uint64).ravel()


def cut(block: str, separator: str, width: int) -> list[NDArray[np.bytes_]] | None:
    """Return the columns of whole lines as UTF-8 of one byte or of whole words, or None if a line is irregular.

    >>> [column.tolist() for column in cut('1,"a,b"\\n,bc\\n', ",", 2)]
    [[b'1', b''], [b'a,b', b'bc']]
    >>> cut('a"b,c\\n', ",", 2), cut("1,2,3\\n4\\n", ",", 2)
    (None, None)
    """
    encoded = block.encode()
    content = np.frombuffer(encoded + bytes(_LONGEST + 16 - len(encoded) % 8), np.uint8)
    separators, quotes = content == ord(separator), None
    if '"' in block:
        content, separators, quotes = _unescaped(content, separators)
    line_ends = content == _LINE_END
    ends = np.flatnonzero(line_ends | separators)
    if not block.endswith("\n") or len(ends) != np.count_nonzero(line_ends) * width:
        return None
    stops = np.ascontiguousarray(ends.reshape(-1, width).T)
    if not line_ends.take(stops[-1]).all():
        return None
    starts = np.empty_like(stops)
    starts[0, 0], starts[0, 1:] = 0, stops[-1, :-1] + 1
    np.add(stops[:-1], 1, out=starts[1:])
    if quotes is not None:
        quoted = quotes.take(starts) & quotes.take(stops - 1) & (stops - starts > 1)
        if 2 * np.count_nonzero(quoted) != np.count_nonzero(quotes):
            return None
        starts += quoted
        stops -= quoted
    lengths = np.subtract(stops, starts, out=stops)
    longest = lengths.max(axis=1)
    if longest.max() > _LONGEST:
        return None
    return [_cells(content, *column) for column in zip(starts, lengths, longest.tolist(), strict=True)]


def _unescaped(content: NDArray[np.uint8], separators: _Flags) -> tuple[NDArray[np.uint8], _Flags, _Flags]:
    """Return the content with doubled quotes made single, and where its true separators and quotes stand."""
    quotes = content == _QUOTE
    outside = ~_odd_so_far(quotes)
    separators = separators & outside
    doubled = np.flatnonzero(quotes[:-1] & outside[:-1] & quotes[1:])
    if not len(doubled):
        return content, separators, quotes
    quotes[doubled + 1] = False
    return np.delete(content, doubled), np.delete(separators, doubled), np.delete(quotes, doubled)


def _odd_so_far(flags: _Flags) -> _Flags:
    """Return ``np.logical_xor.accumulate(flags)``, several times faster by taking eight flags at a time."""
    # Each byte of the product is the sum of the word's bytes up to it.
    sums = flags.view("<u8") * _ONES & _ONES
    sums[1:] ^= np.bitwise_xor.accumulate(sums[:-1] >> np.uint64(56)) * _ONES
    return sums.astype("<u8", copy=False).view(np.bool_)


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
