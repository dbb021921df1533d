"""Rows that name some lists and count their people, such as ``police, 80`` and ``both, 20``.

The count of ``police`` may leave out the people who are on other lists too, or include them. These are two layouts.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mse.reading.files import Rows
from mse.reading.files.cell_text import is_number
from mse.reading.layouts.assembly import assemble, check_lists
from mse.reading.layouts.counting import count_proposals
from mse.reading.layouts.counts import CountColumn
from mse.reading.layouts.layout import Layout, Proposal, stacked, stating, without
from mse.reading.layouts.list_names import lists_in, without_only
from mse.reading.layouts.marks import Patterns
from mse.reading.layouts.pattern_rows import pattern_records
from mse.reading.layouts.problems import Misfit, Problem
from mse.reading.layouts.roles import Roles
from mse.reading.layouts.vocabulary import BOTH, is_list_column_name, is_sex_name, is_trait_name, may_be_total
from mse.table.core import MOST_LISTS, Table

_MOST_STRATA = 2_000
MEANINGS = {
    "combinations": "a row counts the people who are on just the lists that it names",
    "list-totals": "a row also counts the people who are on further lists",
}


def _headers_as_labels(rows: Rows, roles: Roles) -> Rows:
    """Turn columns of counts under headers such as ``A only`` and ``both`` into rows."""
    names = [name for name in roles.free(rows) if not is_trait_name(name) and not may_be_total(without_only(name))]
    names += [name for name in roles.free(rows) if name.casefold() in BOTH]
    figures = [name for name in names if all(is_number(cell.lstrip("<")) for cell in rows.sample_column(name).texts)]
    if len(figures) < 3 or len(rows) > _MOST_STRATA or {"lists", "count"} & set(rows.names):
        return rows
    stack = stacked(rows, figures, "lists", "count")
    return stack if _found(stack, roles.changed(list_column="lists")) else rows


def _found(rows: Rows, roles: Roles) -> tuple[str, dict[str, list[str]]] | None:
    """Return the column that names lists, and the lists of each of its labels."""
    for name in [roles.list_column] if roles.list_column else roles.free(rows):
        labels = rows.sample_column(name).labels
        # A column for sex may say both too.
        if not 2 < len(labels) <= 2_000 or "" in labels or is_trait_name(name) or any(map(is_sex_name, labels)):
            continue
        try:
            members = lists_in(labels, roles.lists, rows.column(name))
        except Problem:
            continue
        lists = {own for names in members.values() for own in names}
        if 1 < len(lists) <= MOST_LISTS and any(len(names) > 1 for names in members.values()):
            return name, members
    return None


def guess(rows: Rows, roles: Roles, inclusive: bool) -> Iterator[Proposal]:
    """Propose a column in which some labels combine others. Without a count, a row is a person."""
    rows = _headers_as_labels(rows, roles)
    found = None if roles.pattern or roles.id else _found(rows, roles)
    if found is None:
        return
    name, members = found
    named = is_list_column_name(name.removesuffix("s")) or roles.list_column or roles.layout
    for counting in count_proposals(rows, roles, [name], len({own for names in members.values() for own in names})):
        exclusive = not counting["count"] or any(without_only(label) != label for label in members)
        if (named or len(rows.names) < 4) and not (inclusive and exclusive):
            yield counting


def read(rows: Rows, roles: Roles, inclusive: bool) -> Table:
    """Read the rows."""
    rows = _without_total(_headers_as_labels(rows, roles), roles)
    name, members = _found(rows, roles)  # type: ignore[misc]
    found = list(dict.fromkeys(own for names in sorted(members.values(), key=len) for own in names))
    lists = roles.lists or found
    if sorted(map(str.casefold, lists)) != sorted(map(str.casefold, found)):
        raise Misfit(f"{rows.name}: the lists in {name!r} are {', '.join(found)}. Name them all, and drop the others.")
    check_lists(lists, roles)
    bits = {label.casefold(): 1 << bit for bit, label in enumerate(reversed(lists))}

    def patterns(own: Rows) -> Patterns:
        column = own.column(name)
        numbers = [sum(bits[member.casefold()] for member in members[label]) for label in column.labels]
        return Patterns(lists, column.each(numbers, np.int64))

    rows = stating(rows, "Lists (inferred): {lists}, from the column {name!r}.", lists=", ".join(lists), name=name)
    if not inclusive:
        return assemble(pattern_records(rows, roles, [name], patterns), roles)
    whole = roles.changed(drop_list=None, merge=None)
    table = _exclusive(assemble(pattern_records(rows, whole, [name], patterns), whole), rows)
    for merged, own in roles.merge.items():
        table = table.merge_lists(own, merged)
    return table.drop_lists(roles.drop_list) if roles.drop_list else table


def _without_total(rows: Rows, roles: Roles) -> Rows:
    """Leave out a label that combines with no other, if its count is the sum of theirs."""
    name, members = _found(rows, roles)  # type: ignore[misc]
    combined = {own for names in members.values() if len(names) > 1 for own in names}
    column = rows.column(name)
    counts = sum(CountColumn(rows, count, roles.thousands, roles.codes).counts.lower for count in roles.counts)
    for code, label in enumerate(column.labels if roles.count and roles.totals != "keep" else ()):
        own = column.codes == code
        if not combined & set(members[label]) and 2 * np.sum(counts * own) == np.sum(counts):
            return without(rows, own, "totals of other rows, left out.")
    return rows


def _exclusive(table: Table, rows: Rows) -> Table:
    """Take from each count the people who are on further lists."""
    counts = np.pad(table.counts, ((0, 0), (0, 1))).reshape(-1, *[2] * len(table.lists))
    for axis in range(1, counts.ndim):
        on, off = np.moveaxis(counts, axis, 0)
        off -= on
    exact = counts.reshape(len(table.strata), -1)[:, :-1]
    if (exact < 0).any() or table.upper is not None:
        raise Misfit(f"{rows.name}: the counts cannot include the people on further lists, since some are too small.")
    return replace(table, counts=exact)


LAYOUTS = [
    Layout(name, lambda rows, roles: (), partial(read, inclusive=inclusive), partial(guess, inclusive=inclusive))
    for name, inclusive in zip(MEANINGS, (False, True), strict=True)
]
