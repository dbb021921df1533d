"""Subtotals among rows of persons: rows that hold the number of rows, or of marks, in a run of their neighbours."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.arrays import Flags
from mse.reading.files import Column, Rows
from mse.reading.layouts.layout import without
from mse.reading.layouts.marks import NO, YES, mark
from mse.reading.layouts.problems import Problem, remedy
from mse.reading.layouts.roles import Roles
from mse.reading.layouts.vocabulary import NO_VALUE, may_be_total

_MOST_TALLIES = 1_000
# Among so few persons, one may have the visits of all the others.
_FEW_ROWS = 10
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
