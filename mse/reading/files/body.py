"""The rows below a text file's header, read in chunks so that millions of them take little memory."""

import csv
import io
import re
import signal
import threading
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.errors import MSEError
from mse.progress import Stage, stage, stop_if_cancelled
from mse.reading.files import regular_text
from mse.reading.files.coding import Coded, Collector, with_line_ends
from mse.reading.files.header import Header
from mse.reading.files.inputs import Input
from mse.wording import option

OPEN_QUOTE = 'a quotation mark (") is opened and not closed, so that several rows run together. Close or remove it.'
_CHUNK_CELLS = 400_000
_BLOCK_LETTERS = 1 << 20
_THREADS = 2
_LONGEST_LINE = 4_000_000
_MOST_PADDING = 2_000_000

_Columns = list[NDArray[Any]]
_Block = tuple[_Columns, list[Coded]]


class _Text(io.TextIOWrapper):
    """A file's text, checked as it passes, after what was put back as ``prefix``."""

    prefix = ""
    origin = ""
    reading: Stage | None = None
    buffer: BinaryIO

    def read(self, size: int | None = -1) -> str:
        part, self.prefix = self.prefix + super().read(size), ""
        return self.checked(part)

    def line(self) -> str:
        """Read one line, unless it is too long to be a row."""
        line = self.readline(_LONGEST_LINE)
        if len(line) == _LONGEST_LINE:
            raise MSEError(f"{self.origin} has a line of over {_LONGEST_LINE:,} characters. Give a table in CSV.")
        return line

    def block(self) -> str:
        """Read many whole lines."""
        return self.checked(super().read(_BLOCK_LETTERS) + self.line())

    def checked(self, part: str) -> str:
        """Refuse what cannot be text."""
        stop_if_cancelled()
        if self.reading is not None:
            self.reading.done = self.buffer.tell()
        if "\0" in part:
            raise MSEError(
                f"{self.origin} holds zero bytes, so it is damaged, or no text, or in another encoding. "
                f"Save it again as CSV, or give {option('encoding')}."
            )
        # Old programs end a file with Ctrl-Z.
        return part.replace("\x1a", "") if "\x1a" in part else part


@dataclass(frozen=True)
class Body:
    """The rows of a text file below its header."""

    given: Input
    encoding: str
    separator: str
    header: Header
    spaced: bool

    def collect(self, collectors: Sequence[Collector]) -> _Columns:
        """Hand every row to the collectors, and return the last chunk's columns."""
        last: _Columns = []
        skip, dtypes = self.header.skip, {at: part.dtype for at, part in enumerate(collectors)}
        with self._opened() as file:
            if not self.spaced and object not in dtypes.values():
                for last, coded in self._regular(file, collectors):
                    skip += len(last[0])
                    for collector, chunk in zip(collectors, coded, strict=True):
                        collector.add(chunk)
                if not file.prefix:
                    return last
            for frame in self._chunks(file, skip, dtypes):
                last = [collector.checked(frame[at]) for at, collector in enumerate(collectors)]
                for collector, values in zip(collectors, last, strict=True):
                    chunk = collector.code(values)
                    collector.add(chunk)
                    if collector.varied or "\n" in "".join(chunk.levels):
                        self._check_closed(values, frame.index)
        return last

    def reread(self, name: str, index: pd.Index) -> pd.Series:
        """Read the cells of one column in some rows."""
        at, wanted = self.header.names.index(name), np.unique(index)
        parts = []
        with self._opened() as file:
            for chunk in self._chunks(file, self.header.skip, {at: object}):
                start, stop = np.searchsorted(wanted, [chunk.index[0], chunk.index[-1] + 1])
                parts.append(chunk[at].loc[wanted[start:stop]])
                if stop == len(wanted):
                    break
        return pd.concat(parts).loc[index]

    def overlong(self, row: int) -> MSEError:
        """Make the error for a row with too many cells."""
        return MSEError(
            f"{self.given.name}, row {row}: there are more cells than column names. Put quotes around a value that "
            f"holds {self.separator!r}, or name every column; if the separator is another, give {option('separator')}."
        )

    @contextmanager
    def _opened(self) -> Iterator[_Text]:
        with open_text(self.given, self.encoding) as file, stage("Reading", self.given.size()) as reading:
            file.reading = reading
            for _ in islice(records_of(iter(file.readline, ""), self.separator), self.header.skip):
                pass
            yield file

    def _regular(self, file: _Text, collectors: Sequence[Collector]) -> Iterator[_Block]:
        """Yield blocks up to the first that is irregular, and put back what was read from there on."""

        def work(block: str) -> _Block | None:
            columns = regular_text.cut(block, self.separator, len(collectors))
            return (columns, list(map(Collector.code, collectors, columns))) if columns else None

        # glibc keeps freed memory up to twice the largest piece so far. Fresh pages for each block double the time.
        np.empty(30_000_000, np.uint8)
        waiting: deque[tuple[str, Future[_Block | None]]] = deque()
        with ThreadPoolExecutor(_THREADS) as pool:
            while True:
                for block in islice(iter(file.block, ""), 2 * _THREADS - len(waiting)):
                    waiting.append((block, pool.submit(work, block)))
                done = waiting[0][1].result() if waiting else None
                if done is None:
                    break
                waiting.popleft()
                yield done
        file.prefix = "".join(block for block, _ in waiting)

    def _chunks(self, file: _Text, skip: int, dtypes: dict[int, Any]) -> Iterator[pd.DataFrame]:
        """Yield the rest of a file, of which ``skip`` rows are read, under the rows' numbers."""
        width, spare = len(self.header.names), not _notices_overlong_rows()
        file.prefix = self.separator.join(["c"] * (width + spare)) + "\n" + file.prefix
        try:
            for chunk in pd.read_csv(
                file,
                sep=self.separator,
                header=0,
                names=range(width + spare),
                index_col=False,
                dtype={**dtypes, width: object} if spare else dtypes,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=self.spaced,
                low_memory=False,
                chunksize=max(_CHUNK_CELLS // width, 250),
            ):
                chunk.index += skip + 1
                check_padding(self.given.name, chunk.index.stop, width, file.buffer.tell())
                if spare and any(chunk[width].tolist()):
                    raise self.overlong(chunk.index[chunk[width] != ""][0])
                yield chunk
        except pd.errors.ParserError as error:
            if "Calling read(nbytes)" in str(error):
                raise _lost_exception(self.given.name) from None
            for line in re.findall(r"fields in line (\d+)", str(error)):
                raise self.overlong(int(line) + skip - 1) from None
            for row in re.findall(r"string starting at row (\d+)", str(error)):
                raise MSEError(f"{self.given.name}, row {int(row) + skip}: {OPEN_QUOTE}") from None
            raise MSEError(f"{self.given.name} is not a regular table ({error}). Save it again as CSV.") from None

    def _check_closed(self, values: NDArray[Any], index: pd.Index) -> None:
        for position, cell in with_line_ends(values).items():
            # A cell may hold a line end, but one that holds a row's worth of separators too has swallowed rows.
            if "\n" in cell.strip() and cell.count(self.separator) >= len(self.header.names) - 1:
                raise MSEError(f"{self.given.name}, row {index[position]}: {OPEN_QUOTE}")


def _lost_exception(origin: str) -> BaseException:
    """Stand in for what pandas loses as it reads: a lack of memory, or Ctrl-C under Python's own handler."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        return KeyboardInterrupt(f"Reading {origin} was stopped by Ctrl-C, or by a lack of memory.")
    return MSEError(f"{origin} does not fit in memory. Keep only the rows and columns that you need.")


@cache
def _notices_overlong_rows() -> bool:
    """Some versions of pandas silently cut a row that starts a chunk. They get a spare column to catch the rest."""
    try:
        with warnings.catch_warnings(action="ignore"):
            list(pd.read_csv(io.StringIO("a,b\n1,2\n1,2\n1,2,3\n"), chunksize=2, index_col=False))
    except pd.errors.ParserError:
        return True
    return False


def open_text(given: Input, encoding: str) -> _Text:
    """Open a file as text."""
    file = _Text(given.open(), encoding="utf-8-sig" if encoding == "utf-8" else encoding)  # type: ignore[type-var]
    file.origin = given.name
    return file


def records_of(lines: Any, separator: str) -> Iterator[list[str]]:
    """Cut lines into cells."""
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def check_padding(origin: str, height: int, width: int, size: int) -> None:
    """Refuse rows that would take far more memory than their ``size`` in bytes, once all are as wide as the widest."""
    if height * width > _MOST_PADDING + 20 * size:
        raise MSEError(
            f"{origin}: one row has {width:,} cells, but most rows have far fewer. Delete the empty rows, or look for "
            f"stray separators; if the separator is another, give {option('separator')}."
        )
