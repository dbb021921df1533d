"""Rows under named columns, which know where they came from."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.errors import MSEError
from mse.notes import Kind, Note, Private, Revealing
from mse.reading.files import fingerprints
from mse.reading.files.cell_text import text
from mse.wording import listing

SAMPLE = 20_000
# A column with more distinct values than this in its first rows is no list, and hardly a covariate.
VARIED = 2_000
# So many rows are enough to judge a column by, and as many as a table has cells.
JUDGED_ROWS = 2_000_000


class Column:
    """A column as its distinct values and a code for each row, so that each value is judged once.

    Attributes
    ----------
    codes : ndarray
        Each row's position in ``values``.
    values, texts, labels : list
        The values as read, as trimmed text, and as their value labels (or text, where they have none).
    sizes : ndarray
        The number of rows with each value.
    unknown : list of bool
        Whether the value is a blank that stands for a code which the file declares missing. It never means absent.
    ordered : bool
        Whether the order of the values has a meaning.
    """

    def __init__(self, rows: "Rows", name: str, cells: pd.Series) -> None:
        self.name = name
        self._origin, self._unit, self._index = rows.name, rows.unit, cells.index
        labels = rows.labels.get(name, {})
        if isinstance(cells.dtype, pd.CategoricalDtype):
            codes, values = cells.cat.codes.to_numpy(), cells.cat.categories
            self.ordered = bool(cells.cat.ordered)
        else:
            try:
                codes, values = pd.factorize(cells, sort=bool(labels))
            except TypeError:
                codes, values = pd.factorize(cells.map(text))
            self.ordered = bool(labels)
        # After the values come the blank, and the blank that was a code for unknown.
        every = [*values.tolist(), None, None]
        codes = codes.astype(np.min_scalar_type(-len(every) - 1), copy=False)
        if codes.min(initial=0) < 0:
            codes = np.where(codes < 0, len(values), codes).astype(codes.dtype)
        if name in rows.unknown:
            codes = np.where(cells.index.isin(rows.unknown[name]), len(values) + 1, codes).astype(codes.dtype)
        else:
            every.pop()
        # bincount widens every code to eight bytes first, so a few comparisons are quicker.
        few = range(len(every)) if len(every) < 12 else None
        sizes = np.array([np.count_nonzero(codes == at) for at in few]) if few else np.bincount(codes)
        used = np.flatnonzero(sizes)
        if len(used) and used[-1] >= len(used):
            codes = (np.cumsum(sizes > 0) - 1).astype(codes.dtype)[codes]
        self.codes: NDArray[Any] = codes
        self.sizes = sizes[used]
        self.values = [every[at] for at in used]
        self.unknown = [bool(at > len(values)) for at in used]
        self.texts = [text(value) for value in self.values]
        self.labels = [labels.get(cell, cell) for cell in self.texts] if labels else self.texts

    def shared_labels(self) -> list[str]:
        """Return the value labels that several of the column's codes bear, in any letter case."""
        if self.labels is self.texts:
            return []
        codes = defaultdict(set)
        for code, label in zip(self.texts, self.labels, strict=True):
            codes[label.casefold()].add(code.casefold())
        return list(dict.fromkeys(label for label in self.labels if len(codes[label.casefold()]) > 1))

    def each(self, answers: Any, dtype: Any = bool) -> NDArray[Any]:
        """Spread an answer for each distinct value over the rows."""
        answers = np.array(answers, dtype=dtype)
        # Most columns have two values, and a comparison is ten times quicker than a look-up.
        if answers.dtype == bool and answers.tolist() in ([False, True], [True, False]):
            return np.asarray(self.codes == int(answers[1]))
        return np.asarray(answers[self.codes])

    def place(self, chosen: NDArray[np.bool_]) -> Note:
        """Name the file, the chosen rows and the column."""
        rows = _place(self._origin, self._unit, self._index[np.flatnonzero(chosen)])
        return Note(Kind.READING, "{rows}, column {name!r}", rows=rows, name=self.name)


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of one file, sheet or frame.

    Attributes
    ----------
    name : str
        What messages call the whole. For a file it is a `Note`, to be used as a fact of other notes.
    frame : DataFrame
        The cells. The index holds the numbers under which the user sees the rows.
    unit : str
        What messages call an entry of that index.
    inferred, notes : tuple of Note
        What was detected about the file, and what was left out of it.
    decimal : str or None
        The decimal mark that the file's form implies.
    labels : mapping
        For each column with value labels, the label of each value.
    unknown : mapping
        For each column with codes that the file declares missing, the numbers of their rows. The cells are blank.
    merged : mapping
        For each column with a cell that is merged over several rows, the number of the first such row.
    heading : mapping
        For each column of a text file or a sheet, its cells above the data: titles, headings and its name.
    stacked : mapping
        For each column that was made of several, their names. Its cells come from each of them in turn.
    source : SourceText or None
        Present if the frame holds some columns as fingerprints.
    """

    name: str
    frame: pd.DataFrame
    unit: str = "row"
    inferred: tuple[Note, ...] = ()
    notes: tuple[Note, ...] = ()
    decimal: str | None = None
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    unknown: Mapping[str, pd.Index] = field(default_factory=dict)
    merged: Mapping[str, int] = field(default_factory=dict)
    heading: Mapping[str, list[str]] = field(default_factory=dict)
    stacked: Mapping[str, list[str]] = field(default_factory=dict)
    source: fingerprints.SourceText | None = None
    _columns: dict[str, Column] = field(default_factory=dict, init=False, repr=False)
    _samples: dict[str, Column] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def names(self) -> list[str]:
        """The names of the columns."""
        return list(self.frame.columns)

    def column(self, name: str) -> Column:
        """Return a whole column."""
        if name not in self._columns:
            self._columns[name] = Column(self, name, self.cells(name))
        return self._columns[name]

    def sample_column(self, name: str) -> Column:
        """Return a column, or only its first rows if it is long and has many values."""
        if name not in self._samples:
            cells = self.frame[name]
            few = isinstance(cells.dtype, pd.CategoricalDtype) and len(cells.cat.categories) <= VARIED
            many = self._fingerprinted(name)
            if len(self) > SAMPLE and not many and not few:
                many = len(set(map(str, cells.iloc[:SAMPLE].tolist()))) > VARIED
            self._samples[name] = (
                Column(self, name, self.edge_cells(name, slice(VARIED))) if many else self.column(name)
            )
        return self._samples[name]

    def varied(self, name: str) -> bool:
        """Tell whether a column is too long and too varied to judge value by value."""
        return self._fingerprinted(name) or len(self.sample_column(name).codes) < len(self)

    def cells(self, name: str, positions: Any = slice(None)) -> pd.Series:
        """Return some cells of a column, exactly as read."""
        cells = self.frame[name].iloc[positions]
        return self.source.reread(name, cells.index) if self.source and self._fingerprinted(name) else cells

    def edge_cells(self, name: str, positions: Any) -> pd.Series:
        """Return cells near the top or the bottom without reading again; a number may lose its leading zeros."""
        if self.source and self._fingerprinted(name):
            index = self.frame.index[positions]
            if index.isin(self.source.edges.index).all():
                return self.source.edges.loc[index, name]
        return self.cells(name, positions)

    def fingerprints(self, name: str, positions: slice = slice(None)) -> NDArray[np.int64]:
        """Return a number for each row, equal where the cells are equal, and ``BLANK`` where they are blank."""
        cells = self.frame[name].iloc[positions]
        if self._fingerprinted(name):
            return cells.to_numpy()
        if self.varied(name):
            return fingerprints.of_numbers(cells) if cells.dtype.kind in "iuf" else fingerprints.of_text(cells)
        column = self.column(name)
        return fingerprints.of_text(pd.Series(column.texts, dtype=object))[column.codes[positions]]

    def distinct(self, name: str) -> int:
        """Count the different values in a column, or in its first two million rows."""
        if not self.varied(name):
            return len(self.column(name).texts)
        prints = self.fingerprints(name, slice(JUDGED_ROWS))
        return len(prints) - len(fingerprints.repeats(prints))

    def take(self, chosen: Any, *notes: Note) -> "Rows":
        """Keep the chosen rows, with notes on the others."""
        return replace(self, frame=self.frame.iloc[chosen], notes=(*self.notes, *notes))

    def renamed(self, names: Mapping[str, str]) -> "Rows":
        """Give some columns new names."""
        frame = self.frame.copy(deep=False)
        frame.columns = pd.Index([names.get(name, name) for name in self.names], dtype=object)
        labels = {names.get(name, name): codes for name, codes in self.labels.items()}
        merged = {names.get(name, name): row for name, row in self.merged.items()}
        unknown = {names.get(name, name): rows for name, rows in self.unknown.items()}
        source = self.source and self.source.renamed(names)
        return replace(self, frame=frame, labels=labels, unknown=unknown, merged=merged, source=source)

    def place(self, positions: Any) -> Note:
        """Name the file and the rows at these positions."""
        return _place(self.name, self.unit, self.frame.index[positions])

    def _fingerprinted(self, name: str) -> bool:
        return self.source is not None and name in self.source.edges.columns


def check_names(origin: str, names: list[str], advice: str = "") -> None:
    """Refuse two columns with one name."""
    first: dict[str, int] = {}
    for number, name in enumerate(names, start=1):
        if first.setdefault(name, number) != number:
            both = f"columns {first[name]} and {number} are both called {name!r}"
            raise MSEError(f"{origin}: {both}. Rename or delete one of them.{advice}")


def _place(origin: str, unit: str, index: pd.Index) -> Note:
    """Name some rows. Their number may be a count of people, and a frame's index may hold ids."""
    if unit != "row":
        return Note(Kind.READING, "{file}, {unit} {rows}", file=origin, unit=unit, rows=Private(_first_few(index)))
    # A row of two totals and their overlap is held three times.
    numbers = index.unique()
    words = f"{'row' if len(numbers) < 2 else 'rows'} {_first_few(numbers)}"
    return Note(Kind.READING, "{file}, {rows}", file=origin, rows=Revealing(words, len(numbers), "some rows"))


def _first_few(index: pd.Index) -> str:
    return listing(index) if len(index) <= 6 else f"{listing(index[:6])} and {len(index) - 6:,} more"
