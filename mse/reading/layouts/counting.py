"""Whether a row is one person or has a count, where the user has not said."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.reading.files import Rows
from mse.reading.files.cell_text import id_rank, is_number, words
from mse.reading.files.rows import JUDGED_ROWS, SAMPLE
from mse.reading.layouts.counts import CountColumn, interval
from mse.reading.layouts.identity import counts_rows, infer_id, numbers_rows
from mse.reading.layouts.layout import Proposal
from mse.reading.layouts.list_columns import mark_columns
from mse.reading.layouts.marks import YES, mark
from mse.reading.layouts.roles import Roles
from mse.reading.layouts.vocabulary import (
    UNKNOWN,
    is_count_name,
    is_group_name,
    is_pivot_caption,
    is_share_name,
    is_trait_name,
    may_be_count_name,
)

# Persons repeat the patterns and strata of others in more rows than this, and a table of counts in hardly any.
_CROWDED, _SPARSE = 2 / 3, 0.15
_FEW = 3
# Fewer rows than the first figure may differ in their patterns by chance. A mean below the second may be of children.
_FEW_ROWS, _SMALL = 7, 10


class _Shape(NamedTuple):
    """The share of rows that repeat an earlier pattern and stratum, and the rows per stratum."""

    repeats: float
    per_stratum: float


def count_proposals(rows: Rows, roles: Roles, list_columns: Sequence[str], n_lists: int) -> list[Proposal]:
    """Return the ``count`` and ``id`` of each reading that fits rows with their patterns in ``list_columns``."""
    judge = _Judge(rows, roles, list_columns, n_lists)
    choices = [roles.count] if roles.count is not None else judge.choices()
    proposals = [{"count": count} if count or not judge.id else {"count": count, "id": judge.id} for count in choices]
    if len(choices) == 1 and roles.count is None and judge.total:
        # The total shows that a blank in a group's column is nobody.
        proposals[0]["suppressed"] = {"blank": "0"}
    return proposals


class _Judge:
    """The evidence on which columns count people."""

    def __init__(self, rows: Rows, roles: Roles, list_columns: Sequence[str], n_lists: int) -> None:
        self.rows, self.roles, self.list_columns, self.n_lists = rows, roles, list_columns, n_lists
        self.free = [name for name in roles.free(rows) if name not in list_columns]
        self.marks = [name for name in mark_columns(rows, roles, strict=True) if name in self.free]
        # A column called Number that runs 1, 2, 3 counts rows.
        serial = [name for name in self.free[:1] if not is_count_name(name) and counts_rows(rows, name)]
        self.numeric = [name for name in self.free if self._is_numeric(name) and name not in serial]
        others = [name for name in self.free if name not in self.marks and (name in serial or not self._named(name))]
        self.id = roles.id if roles.id is not None else infer_id(rows, others)
        self.row_numbers = self.id in serial and not id_rank(self.id) > 1
        self.total: str | None = None

    def choices(self) -> list[Any]:
        """Return each value of ``count`` that fits."""
        choices = self._choices()
        if len(choices) == 1 and isinstance(choices[0], str) and set(self.roles.covariates) - set(self.rows.names):
            # A covariate that is no column may name the groups that this column adds up.
            figures = [name for name in self.numeric if not is_share_name(name) and name != self.id]
            if self._sum_of_others(figures) == choices[0] and self._is_table(figures):
                self.total = choices[0]
                return [[name for name in figures if name != self.total]]
        return choices

    def _choices(self) -> list[Any]:
        named = [name for name in self.free if is_count_name(name) and self._may_hold_counts(name)]
        if len(named) > 1:
            named = [name for name in named if not self._sums_marks(name)] or named[:1]
        if len(named) > 1:
            return named
        if named:
            return self._under_a_plain_name(named[0])
        return [False] if self.roles.id else self._under_any_name()

    def _under_a_plain_name(self, name: str) -> list[Any]:
        if set(self.rows.sample_column(name).texts) == {"1"}:
            return [False if self.id else name]
        repeats = self._shape([name]).repeats
        sums, crowded = self._sums_marks(name), repeats > _CROWDED
        surely_ids = self.id and (sums or id_rank(self.id))
        if self.roles.lists and (sums or crowded) and (self.roles.id or surely_ids or (sums and crowded)):
            return [False]
        beside_ids = self.id and not (self.row_numbers and not repeats)
        return [False, name] if sums or crowded else [name, False] if beside_ids else [name]

    def _under_any_name(self) -> list[Any]:
        """Look for counts under other names, which the shape of the table must bear out."""
        numeric = [name for name in self.numeric if name not in self.marks and name != self.id]
        numeric = [name for name in numeric if self._named(name) or not id_rank(name)]
        figures = [name for name in numeric if not is_trait_name(name) or is_group_name(name)]
        found = figures if figures and self._is_table(figures) else [name for name in numeric if self._is_table([name])]
        found = [name for name in found if not is_share_name(name) and not self._has_fractions(name)] or found
        if not found:
            doubtful = [name for name in numeric if self._named(name) and not self.id and not self._sums_marks(name)]
            return [False, *filter(self._counts_many, doubtful)]
        total = self._sum_of_others(found)
        named = [name for name in found if self._named(name)]
        if self.id and not self.row_numbers:
            return [False] if all(map(self._sums_marks, found)) else [*found, False]
        if total:
            return [total]
        if len(found) > 1 and all(map(is_group_name, found)):
            return [found]
        if len(found) == 1 and self._may_describe_persons(found[0]):
            return [*found, False]
        if len(named) == 1 and self._counts_many(named[0]) and not self._sums_marks(named[0]):
            return named
        if len(found) == 1:
            return found if self._is_plainly_the_count(found[0]) else [*found, False]
        return [found, *found[:4]]

    def _is_table(self, counts: Sequence[str]) -> bool:
        shape = self._shape(counts)
        return shape.repeats <= (0 if self.id else _SPARSE) and shape.per_stratum >= 2

    def _may_describe_persons(self, name: str) -> bool:
        """A few rows with small numbers may be persons. Pattern strings with one number beside them are a table."""
        if len(self.rows) >= _FEW_ROWS or len(self.rows.names) == 2 or is_pivot_caption(name):
            return False
        return bool(CountColumn(self.rows, name, self.roles.thousands, self.roles.codes).counts.upper.mean() < _SMALL)

    def _is_plainly_the_count(self, name: str) -> bool:
        """A few persons on many lists need not repeat, but then they fill few of the possible patterns."""
        counts = CountColumn(self.rows, name, self.roles.thousands, self.roles.codes).counts.lower
        percentages = is_share_name(name) or abs(counts.sum() - 100) <= 1
        names = any(self.rows.distinct(other) == len(self.rows) for other in self.free if other not in self.numeric)
        # Statistical programs call the count of a pattern its weight.
        weights = words(name) in ("weight", "size") and (len(self.rows.names) == 2 or len(self.rows) >= _FEW_ROWS)
        if percentages or names or (is_trait_name(name) and not weights) or self._sums_marks(name):
            return False
        shape = self._shape([name])
        return len(self.rows.names) == 2 or (not shape.repeats and shape.per_stratum >= (2**self.n_lists - 1) / 2)

    def _counts_many(self, name: str) -> bool:
        """A person's own cases or visits are few. A pivot table says that it counts rows."""
        if re.match("(?:count|sum) of ", words(name)):
            return True
        counts = CountColumn(self.rows.take(slice(SAMPLE)), name, self.roles.thousands or ",", self.roles.codes).counts
        plain = " " not in words(name) or self._shape([name]).repeats <= _CROWDED
        return bool(plain and counts.upper.mean() >= _FEW)

    def _named(self, name: str) -> bool:
        return is_count_name(name) or (may_be_count_name(name) and name in self.numeric)

    def _may_hold_counts(self, name: str) -> bool:
        # With the lists named, a spare column of 0s and 1s called Y or N is just another list.
        if name in self.marks and len(words(name)) == 1:
            return False
        # Formulas that were never calculated are all blanks and errors.
        withheld = not self.id and all(cell.casefold() in UNKNOWN for cell in self.rows.sample_column(name).texts)
        return name in self.numeric or words(name) in ("count", "freq") or withheld

    def _is_numeric(self, name: str) -> bool:
        """Tell whether a column is mostly numbers. Under the name of a count, intervals are numbers too."""
        cells = [cell for cell in self.rows.sample_column(name).texts if cell.casefold() not in UNKNOWN]
        cells = [cell for cell in cells if cell.casefold() not in self.roles.codes]
        counted = may_be_count_name(name)
        numbers = sum(is_number(cell.lstrip("<>")) or bool(counted and interval(cell)) for cell in cells)
        return 2 * numbers >= max(len(cells), 1) and not numbers_rows(self.rows, name)

    def _has_fractions(self, name: str) -> bool:
        return any(
            _is_share(cell) and not re.search(r"[.,]\d{3}$", cell) for cell in self.rows.sample_column(name).texts
        )

    def _sum_of_others(self, names: Sequence[str]) -> str | None:
        """Return the column that is the sum of the others in every row, if there is one."""
        if len(names) < 3:
            return None
        counts = [CountColumn(self.rows, name, self.roles.thousands, self.roles.codes).counts for name in names]
        lower, upper = np.array([one.lower for one in counts]), np.array([one.upper for one in counts])
        fits = (lower.sum(axis=0) - lower <= upper) & (lower <= upper.sum(axis=0) - upper)
        # Within wide limits one group may equal the others by chance, so the name must then be that of a total.
        exact = (lower == upper).all()
        found = [
            name for name, own in zip(names, fits, strict=True) if own.all() and (exact or may_be_count_name(name))
        ]
        return found[0] if len(found) == 1 else None

    def _sums_marks(self, name: str) -> bool:
        """Tell whether a column equals each row's number of lists, or of marks."""
        if self.rows.varied(name):
            return False

        def numbers(column_name: str, number: Any) -> NDArray[Any]:
            column = self.rows.sample_column(column_name)
            return np.asarray(np.array([number(mark(cell)) for cell in column.texts], dtype=int)[column.codes[:SAMPLE]])

        if any(map(self.rows.varied, self.list_columns)):
            return False
        own = numbers(name, lambda cell: int(cell) if re.fullmatch("[0-9]{1,2}", cell) else -1)
        on_lists = sum(numbers(other, lambda cell: cell in YES or cell.count("1")) for other in self.list_columns)
        on_others = sum(numbers(other, YES.__contains__) for other in self.marks if other != name)
        return bool((own == on_lists).all() or (own == on_lists + on_others).all())

    def _shape(self, counts: Sequence[str]) -> _Shape:
        """Measure the rows as a table of these counts, in strata of every other column that could form some."""
        rows, judged = self.rows, min(len(self.rows), JUDGED_ROWS)
        labels = [name for name in self.roles.covariates if name in rows.names]
        for name in self.free:
            shares = any(map(_is_share, rows.sample_column(name).texts[:100]))
            if name not in counts and not shares and rows.distinct(name) <= max(judged / 2, min(10, 0.75 * judged)):
                labels.append(name)
        keys = [self._key(name, judged) for name in (*labels, *self.list_columns)]
        # Persons mostly show in the first rows. A table that is sorted by pattern shows only as a whole.
        for size in sorted({min(SAMPLE, judged), judged}):
            cells = pd.DataFrame({at: key[:size] for at, key in enumerate(keys)})
            repeats = cells.duplicated().mean()
            if repeats > _CROWDED:
                break
        strata = len(cells.iloc[:, : len(labels)].drop_duplicates()) if labels else 1
        return _Shape(repeats, size / strata)

    def _key(self, name: str, size: int) -> NDArray[Any]:
        if self.rows.varied(name):
            return self.rows.fingerprints(name, slice(size))
        return self.rows.column(name).codes[:size]


def _is_share(cell: str) -> bool:
    return re.fullmatch(r"\d+[.,]\d*[1-9]\d*|.*%", cell) is not None
