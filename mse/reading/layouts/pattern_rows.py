"""The table of rows that each hold a whole pattern, however that is written."""

import difflib
from collections.abc import Callable, Sequence

import numpy as np

from mse.notes import Severity
from mse.reading.files import Rows
from mse.reading.layouts.assembly import Records, some
from mse.reading.layouts.categories import covariates_of
from mse.reading.layouts.counts import CountColumn, Counts
from mse.reading.layouts.filling import check_filled_down
from mse.reading.layouts.identity import check_unique, numbers_rows, repeating_ids
from mse.reading.layouts.late_lists import explain_gaps, late_list_remedies
from mse.reading.layouts.layout import stacked, stating
from mse.reading.layouts.list_columns import mark_columns
from mse.reading.layouts.marks import NO, YES, Patterns, named_marks, spellings
from mse.reading.layouts.problems import Problem, remedy
from mse.reading.layouts.roles import Roles, require_columns
from mse.reading.layouts.subtotals import find_totals
from mse.reading.layouts.vocabulary import is_count_name, is_sex_name, is_trait_name, is_year
from mse.table.groups import free_name
from mse.wording import listing


def pattern_records(rows: Rows, roles: Roles, columns: Sequence[str], read: Callable[[Rows], Patterns]) -> Records:
    """Add the counts, covariates and ids to the patterns that ``read`` finds in ``columns``."""
    if len(roles.counts) > 1:
        rows, roles = _one_column_of_counts(rows, roles)
    require_columns(rows, roles.covariates)
    patterns, counts = read(rows), None
    if roles.count:
        rows, patterns, counts = _without_totals(rows, roles, columns, read, patterns)
    if patterns.problem:
        raise patterns.problem
    records = Records(rows.name, patterns.lists, patterns.numbers, counts, covariates_of([rows], roles))
    records.notes, records.roles = [*rows.notes, *patterns.notes], [*rows.inferred]
    free = [name for name in roles.free(rows) if name not in columns and not numbers_rows(rows, name)]
    for name, gaps in patterns.gaps.items():
        explain_gaps(records, rows, roles, name, rows.column(name if name in columns else columns[0]), gaps, own=True)
    free = [name for name in free if name not in [covariate.name for covariate in records.covariates]]
    _state_roles(records, roles, free)
    records.sum_over([rows], free)
    if roles.id:
        records.notes += check_unique(rows, roles.id, [one for one in records.covariates if one.name in roles.split])
    elif not roles.count:
        _warn_of_false_persons(records, rows, roles, free)
    return records


def group_column(labels: Sequence[str], roles: Roles, columns: Sequence[str]) -> str:
    """Name the column for groups that the file gives no name: as the covariate that the user asked for, if any."""
    asked = [name for name in roles.covariates if name not in columns]
    usual = "year" if all(map(is_year, labels)) else "sex" if all(map(is_sex_name, labels)) else "group"
    for name in asked[:1]:
        # Years are no sexes, and men and women are no ages or periods.
        other_kind = is_sex_name(name) if usual == "year" else is_trait_name(name) and not is_sex_name(name)
        if (usual == "group" or not other_kind) and not difflib.get_close_matches(name, columns, cutoff=0.8):
            return name
    return free_name(usual, columns)


def _one_column_of_counts(rows: Rows, roles: Roles) -> tuple[Rows, Roles]:
    groups, count = roles.counts, free_name("count", [*rows.names, *roles.covariates])
    label = group_column(groups, roles, rows.names)
    if "count" in roles.inferred:
        template = "Counts (inferred): {groups}, each for one level of {label!r}."
        rows = stating(rows, template, groups=listing(groups, 12), label=label)
    return stacked(rows, groups, label, count), roles.changed(count=count)


def _without_totals(
    rows: Rows, roles: Roles, columns: Sequence[str], read: Callable[[Rows], Patterns], patterns: Patterns
) -> tuple[Rows, Patterns, Counts]:
    """Leave out the rows that add up others, and refuse the counts that cannot be right."""
    column = CountColumn(rows, roles.count, roles.thousands, roles.codes)
    labels = [name for name in rows.names if name not in (*columns, roles.count)]
    totals, notes = find_totals(rows, roles, labels, patterns, column.counts, columns, column.unknown)
    counts, kept = column.counts, ~totals
    nowhere = kept & (patterns.numbers == 0)
    if patterns.unread is not None:
        nowhere &= (patterns.unread == 0) | (not patterns.gaps and not patterns.problem)
    if counts.lower[nowhere].any():
        notes += _leave_out_other_lists(rows, roles, columns, nowhere & (counts.lower > 0), counts)
        kept &= ~nowhere
    # Totals that cover the whole table show that an empty cell is nobody.
    confirmed = totals.any() and counts.lower[totals].sum() >= counts.lower[kept].sum()
    excused = totals | (patterns.numbers == 0) | (column.empty & confirmed)
    column.check(excused, *late_list_remedies(rows, roles, patterns, column.empty & ~excused))
    if not kept.all():
        rows = rows.take(kept, *notes)
        patterns, counts = read(rows), counts[kept]
    for name in roles.covariates:
        check_filled_down(rows.column(name))
    return rows, patterns, counts


def _leave_out_other_lists(
    rows: Rows, roles: Roles, columns: Sequence[str], unseen: np.ndarray, counts: Counts
) -> list:
    """Return a note on the people who are on none of the lists, if columns of marks account for every one of them."""
    spare = [name for name in mark_columns(rows, roles, strict=True) if name not in columns]
    present, elsewhere = named_marks(roles.present) or YES, np.zeros(len(rows), dtype=bool)
    for column in map(rows.column, spare):
        elsewhere |= column.each([cell in present for cell in spellings(column, roles)])
    people = int(counts.lower[unseen].sum())
    if not elsewhere[unseen].all():
        absent = [cell for cell in spellings(rows.column(columns[0]), roles) if cell in NO]
        raise Problem(
            f"{rows.place(np.flatnonzero(unseen))}: the count of people on no list is {people:,}, but they cannot have "
            "been seen. Is the coding reversed, or is a list lacking? If the row is a total or an estimate, delete it.",
            *(remedy(f"{cell!r} means on the list", present=cell) for cell in absent if not roles.present),
        )
    records = Records(rows.name, [], unseen)
    template = "Left out for being on none of the named lists, only on {spare}: {people}."
    records.note(template, spare=listing(spare), people=some(people))
    return records.notes


def _state_roles(records: Records, roles: Roles, free: Sequence[str]) -> None:
    if "count" in roles.inferred and roles.count:
        records.state("Count (inferred): {name}.", name=roles.count)
    elif "count" in roles.inferred and (
        "lists" in roles.inferred or any(map(is_count_name, free)) or (free and not roles.id)
    ):
        records.state("Each row is one person (inferred).")
    if "id" in roles.inferred:
        records.state("Id (inferred): {name}.", name=roles.id)


def _warn_of_false_persons(records: Records, rows: Rows, roles: Roles, free: Sequence[str]) -> None:
    every = 2 ** len(records.lists) - 1
    if "count" in roles.inferred and 7 <= len(rows) == every == len(np.unique(records.patterns)):
        records.note(
            "Each pattern comes exactly once, and was taken for one person. If this is a table of counts, its column "
            "of counts is lacking.",
            Severity.WARNING,
        )
    if roles.id is None:
        records.notes += repeating_ids(rows, free)
