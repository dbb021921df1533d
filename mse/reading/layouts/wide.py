"""Rows that each hold a whole pattern, in columns of marks or as a string such as 011."""

import re
from string import ascii_uppercase
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.errors import MSEError
from mse.reading.files import Rows
from mse.reading.layouts.assembly import Records, check_lists
from mse.reading.layouts.categories import check_filled_down, covariates_of
from mse.reading.layouts.counting import infer_count, is_count_name, lost_count
from mse.reading.layouts.counts import CountColumn
from mse.reading.layouts.identity import check_unique, infer_id, numbers_rows, repeating_ids
from mse.reading.layouts.inference import check_inferred, check_nowhere, free_columns, mark_columns
from mse.reading.layouts.marks import PRESENT, TICKS, named_marks, read_patterns, spellings
from mse.reading.layouts.operating import declared_absences, explain_blanks
from mse.reading.layouts.roles import Roles, require_columns
from mse.reading.layouts.subtotals import leave_out_subtotals
from mse.table.core import MOST_LISTS, check_size
from mse.table.groups import free_name
from mse.wording import listing, option, plural


def read_marks(rows: Rows, roles: Roles) -> Records:
    """Read rows with a column of marks for each list."""
    require_columns(rows, roles.lists)
    marks = mark_columns(rows, roles)
    lists = roles.lists or marks
    check_lists(lists, roles)
    free = [name for name in free_columns(rows, roles) if name not in lists]
    counts = [name for name in free if is_count_name(name)] if roles.count is None else []
    if not roles.lists:
        check_inferred(rows, roles, lists, [name for name in free if name not in counts])
    gaps: dict[str, Any] = {}
    patterns = read_patterns([rows.column(name) for name in lists], roles, gaps)
    records = Records(rows.name, lists, patterns, notes=[*rows.notes], roles=[*rows.inferred])
    if not roles.lists:
        check_nowhere(rows, free, patterns == 0)
        records.roles.append(f"Lists (inferred): {', '.join(lists)}.")
    return _complete(records, rows, roles, free, [*roles.lists, *marks], gaps)


def read_strings(rows: Rows, roles: Roles, name: str) -> Records:
    """Read rows with a pattern string."""
    column = rows.column(name)
    cells = [cell.replace(" ", "").lstrip("'") for cell in column.texts]
    width = len(roles.lists) or max(map(len, cells))
    # A spreadsheet drops every leading zero or none, so a short string that starts with one has lost something else.
    short = rf"0|1[01]{{0,{max(width - 1, 0)}}}"
    faulty = [re.fullmatch(rf"[01]{{{width}}}|{short}", cell) is None for cell in cells]
    padded = [len(cell) < width for cell in cells]
    if not any(faulty) and any(len(cell) > 1 and cell[0] == "0" for cell in cells):
        faulty = padded
    if any(faulty):
        raise MSEError(
            f"{column.place(column.each(faulty))}: {column.texts[faulty.index(True)]!r} is no pattern of {width} 0s "
            f"and 1s. Correct it, or name one list for each digit with {option('lists')}."
        )
    if not roles.lists and width > MOST_LISTS:
        check_size(width)
    lists = roles.lists or [free_name(letter, roles.covariates) for letter in ascii_uppercase[:width]]
    check_lists(lists, roles)
    patterns = column.each([int(cell, 2) for cell in cells], np.int64)
    records = Records(rows.name, lists, patterns, notes=[*rows.notes], roles=[*rows.inferred])
    if not roles.pattern or not roles.lists:
        records.roles.append(f"Lists (inferred): {', '.join(lists)}, the digits of {name!r} from left to right.")
    if any(padded):
        example = cells[padded.index(True)]
        records.notes.append(
            f"Patterns in {name!r} had lost their leading zeros, and were padded to {width} digits: "
            f"{example} is read as {example.zfill(width)}."
        )
    return _complete(records, rows, roles, [other for other in free_columns(rows, roles) if other != name], [], {})


def _complete(
    records: Records, rows: Rows, roles: Roles, free: list[str], marks: list[str], gaps: dict[str, Any]
) -> Records:
    """Add the counts and covariates to the rows' patterns."""
    id = roles.id or None
    if roles.id is None and not roles.count:
        id = infer_id(rows, [name for name in free if not is_count_name(name) and name not in marks])
    count = roles.count or None
    if roles.count is None:
        count = infer_count(rows, roles, free, id, records.patterns, marks)
        id = None if id == count else id
        if count:
            records.roles.append(f"Count (inferred): {count}.")
        elif (marks and not roles.lists) or any(map(is_count_name, free)) or (id is None and set(free) - set(marks)):
            records.roles.append("Each row is one person (inferred).")
    records.covariates = covariates_of([rows], roles)
    declared = declared_absences(records.lists, records.covariates, roles)
    for name, blank in gaps.items():
        unexplained = blank.copy()
        for absence in declared:
            if absence.list_name == name:
                unexplained &= ~absence.in_rows(records.covariates)
        if unexplained.any():
            spare = [other for other in free if other not in (id, count)]
            found = explain_blanks(rows, name, unexplained, records.covariates, spare, count is None)
            if found is None:
                raise MSEError(
                    f"{rows.column(name).place(unexplained)}: a blank among other marks could mean absent or unknown. "
                    f"Fill it in, or if it means absent, give {option('absent', 'blank')}."
                )
            records.absences.append(found)
    kept = [covariate.name for covariate in records.covariates]
    free = [name for name in free if name not in kept]
    if id is not None:
        split = [covariate for covariate in records.covariates if covariate.name in roles.split]
        records.notes += check_unique(rows, id, split)
        if not roles.id:
            records.roles.append(f"Id (inferred): {id}.")
    others = [name for name in free if name not in (id, count) and not numbers_rows(rows, name)]
    if others:
        records.roles.append(f"Summed over: {listing(others, 30)}.")
    if count is not None:
        column = CountColumn(rows, count, roles.thousands, roles.codes)
        column.check(records.patterns == 0)
        records.counts = column.counts
        _leave_out_other_lists(records, records.counts.lower, rows, roles, [name for name in others if name in marks])
        _check_unseen(rows, records.patterns, records.counts.lower)
        for name in roles.covariates:
            check_filled_down(rows.column(name))
        leave_out_subtotals(records, records.counts.lower, rows, [*kept, *others])
    elif roles.count is None and id is None:
        records.cautions += lost_count(rows, records.patterns, len(records.lists))
    if count is None and id is None and roles.id is None:
        records.cautions += repeating_ids(rows, [name for name in others if name not in marks])
    return records


def _leave_out_other_lists(
    records: Records, counts: NDArray[np.int64], rows: Rows, roles: Roles, spare: list[str]
) -> None:
    """Set to 0 the counts of people on none of the named lists, if columns of marks account for every one of them."""
    present, elsewhere = named_marks(roles.present) or PRESENT | TICKS, np.zeros(len(rows), dtype=bool)
    for column in map(rows.column, spare):
        elsewhere |= column.each([cell in present for cell in spellings(column, roles)])
    unseen = (records.patterns == 0) & (counts > 0)
    if unseen.any() and elsewhere[unseen].all():
        people = plural(records.people(unseen), "person", "people")
        records.notes.append(f"Left out for being on none of the named lists, only on {listing(spare)}: {people}.")
        counts[unseen] = 0


def _check_unseen(rows: Rows, patterns: NDArray[Any], counts: NDArray[np.int64]) -> None:
    unseen = np.flatnonzero((patterns == 0) & (counts > 0))
    if len(unseen):
        raise MSEError(
            f"{rows.place(unseen)}: the count of people on no list is {counts[unseen].sum():,}, but they cannot have "
            f"been seen. Is the coding reversed? Then name the mark for on the list with {option('present')}. If the "
            f"row is a total or an estimate, delete it. If a list is lacking, name them all with {option('lists')}."
        )
