"""Subtotals among rows of persons: rows that hold the number of rows, or of marks, in a run of their neighbours."""

import re
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.arrays import Flags
from mse.reading.files import Column, Rows
from mse.reading.files.cell_text import text
from mse.reading.layouts.layout import without
from mse.reading.layouts.marks import NO, YES, mark
from mse.reading.layouts.problems import Problem, remedy
from mse.reading.layouts.roles import Roles
from mse.reading.layouts.vocabulary import NO_VALUE, may_be_total

_MOST_TALLIES, _MOST_SUMMARIES = 1_000, 6
_FIGURE = re.compile(r"(?:[0-9]{1,9}|[0-9]{0,9}[.,][0-9]{1,20})(?: ?%)?")
# Among so few persons, one may have the visits of all the others.
_FEW_ROWS = 10
# In a shorter list, the last id easily equals the number of the others.
_FEWEST_IDS = 5
_LEFT_OUT = "totals of other rows, left out."
_SUBTOTAL_OR_PERSON = remedy("it is a subtotal", totals="drop"), remedy("it is a person", totals="keep")


def without_tallies_of_marks(rows: Rows) -> Rows:
    """Leave out the rows with figures in columns of marks, if every such figure counts the marks of a run."""
    columns = [rows.column(name) for name in rows.names if not rows.varied(name)]
    marked = [column for column in columns if _holds_marks_and_figures(column)]
    if sum(max(map(_number, column.texts)) > 1 for column in marked) < 2:
        return rows
    numbers = np.column_stack([column.each(list(map(_number, column.texts)), np.int32) for column in marked])
    tallies: Any = (numbers > 1).any(axis=1)
    # The subtotal of a small group holds no figure above 1.
    labelled = np.any([column.each(list(map(may_be_total, column.labels))) for column in columns], axis=0)
    for chosen in (tallies | labelled, tallies):
        if chosen.sum() <= min(_MOST_TALLIES, len(rows) / 2) and _count_runs(numbers, chosen, numbers[chosen]).all():
            return without(rows, chosen, _LEFT_OUT)
    return rows


def without_summaries(rows: Rows) -> Rows:
    """Leave out the last rows, from the first that gives the sum, mean or percentage of every column of marks."""
    if len(rows) <= _FEW_ROWS:
        return rows
    columns = [rows.column(name) for name in rows.names if not rows.varied(name)]
    marked = [column for column in columns if _ends_in_figures(column)]
    if len(marked) < 2:
        return rows
    last = range(max(len(rows) - _MOST_SUMMARIES, _FEW_ROWS), len(rows))
    figured = [at for at in last if sum(_is_figure(column.texts[column.codes[at]]) for column in marked) > 1]
    if not figured or figured != list(range(figured[0], len(rows))):
        return rows
    persons = figured[0]
    sums = [int(column.each(list(map(_number, column.texts)), np.int64)[:persons].sum()) for column in marked]
    for at, divisor in product(figured, (persons, persons / 100, max(sum(sums), 1) / 100, 1)):
        cells = [column.texts[column.codes[at]] for column in marked]
        if all(_rounds_to(own / divisor, cell) for own, cell in zip(sums, cells, strict=True)):
            return without(rows, figured, f"means, percentages or {_LEFT_OUT}")
    return rows


def _ends_in_figures(column: Column) -> bool:
    """Tell whether a column is mostly marks, and has a figure in its last rows."""
    if not any(_is_figure(column.texts[code]) for code in column.codes[-_MOST_SUMMARIES:]):
        return False
    marks = [mark(cell) in YES | NO or not cell for cell in column.texts]
    return bool(2 * column.sizes[marks].sum() > len(column.codes))


def _is_figure(cell: str) -> bool:
    return _FIGURE.fullmatch(cell) is not None and mark(cell) not in YES | NO


def _rounds_to(value: float, cell: str) -> bool:
    """Tell whether a cell shows a value to the digits that it has. A whole number below 5 is too coarse to tell."""
    if not _FIGURE.fullmatch(cell):
        return False
    shown = cell.rstrip("% ").replace(",", ".")
    decimals = len(shown.partition(".")[2])
    tolerance = 0.5 * 10**-decimals if decimals or value >= 5 or "%" in cell else 0
    return abs(float(shown) - value) <= tolerance + 1e-9


def without_tallies_of_entries(rows: Rows, roles: Roles) -> Rows:
    """Leave out the rows that add up or count the dates, ids or visits of a run. They would pass for persons."""
    if roles.totals == "keep":
        return rows
    lists = [rows.column(name) for name in roles.lists]
    figures = np.column_stack([column.each(list(map(_number, column.texts)), np.int32) for column in lists])
    entries = np.column_stack(
        [column.each([mark(cell) not in NO | NO_VALUE for cell in column.texts]) for column in lists]
    )
    labelled = np.zeros(len(rows), dtype=bool)
    for column in (rows.column(name) for name in rows.names if not rows.varied(name)):
        labelled |= column.each((column.sizes == 1) & np.array(list(map(may_be_total, column.labels))))
    labelled &= figures.any(axis=1)
    ends = [at for at in (len(rows) - 1, 0) if len(rows) > _FEW_ROWS and figures[at].sum() >= _FEW_ROWS]
    for chosen in (*(labelled | (np.arange(len(rows)) == at) for at in ends), labelled):
        fits = (_count_runs(numbers, chosen, figures[chosen]).all() for numbers in (figures, entries))
        if 0 < chosen.sum() <= _MOST_TALLIES and any(fits):
            return without(rows, chosen, _LEFT_OUT)
    if labelled.any() and roles.totals != "drop":
        raise Problem(f"{rows.place(labelled)}: the row may be a subtotal, or a person.", *_SUBTOTAL_OR_PERSON)
    return without(rows, labelled, _LEFT_OUT) if labelled.any() else rows


def without_tallies_of_rows(rows: Rows, roles: Roles) -> Rows:
    """Leave out long rows such as ``12, police Count``. A list with one person also has a label that comes once."""
    lists = rows.column(roles.list_column)
    rare = [size == 1 or not label for size, label in zip(lists.sizes, lists.labels, strict=True)]
    odd = lists.each(rare)
    if roles.totals == "keep" or not 0 < odd.sum() <= min(_MOST_TALLIES, len(rows) / 2):
        return rows
    usual = {label for label, own in zip(lists.labels, rare, strict=True) if not own}
    labelled = odd & lists.each(list(map(may_be_total, lists.labels)))
    extended = [not label or bool(usual & {*label.split(" ", 1), *label.rsplit(" ", 1)}) for label in lists.labels]
    hinted = labelled | (odd & lists.each(extended))
    found = _counting_rows(rows, odd)
    if (found != odd).any():
        found = _counting_rows(rows, hinted)
    if not hinted.any() and found.sum() < 2:
        return rows
    if roles.totals != "drop" and ((labelled & ~found).any() or (found.any() and not hinted.any())):
        doubted = labelled & ~found if labelled.any() else found
        cause = "the row may be a subtotal, or a list with one person."
        raise Problem(f"{rows.place(doubted)}: {cause}", *_SUBTOTAL_OR_PERSON)
    return without(rows, found | labelled, _LEFT_OUT) if (found | labelled).any() else rows


def ends_in_its_count(rows: Rows, name: str) -> bool:
    """Tell whether the last of a column of ids is the number of those above it, and does not just continue them."""
    if len(rows) < _FEWEST_IDS:
        return False
    before, last = map(text, rows.edge_cells(name, [-2, -1]))
    figure = re.fullmatch(r"(?:.*[ :=])?([1-9][0-9]{0,8})(?:\.0)?", last)
    if not figure or int(figure[1]) > len(rows) or before == str(int(figure[1]) - 1):
        return False
    return int(figure[1]) in (len(rows) - 1, len(np.unique(rows.fingerprints(name, slice(-1)))))


def without_tallies_of_ids(files: Sequence[Rows], names: Sequence[str], roles: Roles) -> list[Rows]:
    """Leave out the number of ids below each list. Ask if only some lists end so, in a figure unlike their ids."""
    found = [roles.totals != "keep" and ends_in_its_count(*pair) for pair in zip(files, names, strict=True)]
    kept = []
    for rows, name, own in zip(files, names, found, strict=True):
        if own and not all(found) and roles.totals != "drop":
            *lengths, last = (len(text(cell)) for cell in rows.cells(name))
            if last not in lengths:
                cause = "the last id is the number of those above it, so it may be their total."
                raise Problem(f"{rows.place([len(rows) - 1])}, column {name!r}: {cause}", *_SUBTOTAL_OR_PERSON)
        total = own and (all(found) or roles.totals == "drop")
        kept.append(without(rows, [-1], "the number of ids in {name!r}, left out.", name=name) if total else rows)
    return kept


def _counting_rows(rows: Rows, chosen: Flags) -> Flags:
    """Flag the chosen rows of which some cell holds the length of a run of other rows."""
    found, part = np.zeros(len(rows), dtype=bool), rows.take(chosen)
    for column in map(part.column, rows.names if chosen.any() else ()):
        figures = column.each(
            [int(cell) if re.fullmatch("[1-9][0-9]{0,8}", cell) else -1 for cell in column.texts], int
        )
        found[chosen] |= _count_runs(np.ones((len(rows), 1), dtype=np.int8), chosen, figures[:, None])
    return found


def _count_runs(numbers: NDArray[Any], chosen: Flags, figures: NDArray[Any]) -> Flags:
    """Tell for each chosen row whether its figures add up the rows from it to another such row, or to an end."""
    passed = np.cumsum(numbers * ~chosen[:, None], axis=0)
    ends = np.vstack([passed[chosen], passed[-1], 0 * passed[-1]])
    runs = np.abs(passed[chosen][:, None] - ends)
    return np.asarray((runs == figures[:, None]).all(axis=2).any(axis=1))


def _holds_marks_and_figures(column: Column) -> bool:
    marks = [mark(cell) in YES | NO or not cell for cell in column.texts]
    figures = all(own or cell.isdecimal() for own, cell in zip(marks, column.texts, strict=True))
    return figures and 1 in map(_number, column.texts) and 2 * column.sizes[marks].sum() > len(column.codes)


def _number(cell: str) -> int:
    return 1 if mark(cell) in YES else int(cell) if re.fullmatch("[0-9]{1,9}", cell) else 0
