"""A column for each list, with marks, dates, ids or numbers of visits. A row is a person, or has a count."""

from collections.abc import Iterator
from dataclasses import replace

from mse.reading.files import Rows
from mse.reading.layouts import list_columns
from mse.reading.layouts.assembly import assemble, check_lists
from mse.reading.layouts.counting import count_proposals
from mse.reading.layouts.filling import filled_down
from mse.reading.layouts.identity import check_unique
from mse.reading.layouts.layout import Layout, Proposal, stating
from mse.reading.layouts.marks import ANY, named_marks, read_marks
from mse.reading.layouts.pattern_rows import pattern_records
from mse.reading.layouts.problems import Misfit, Problem
from mse.reading.layouts.roles import Roles, require_columns
from mse.reading.layouts.shapes import long, strings, two_totals
from mse.reading.layouts.tallies import without_tallies_of_entries
from mse.table.core import Table
from mse.wording import listing


def propose(rows: Rows, roles: Roles) -> Iterator[Proposal]:
    """Propose the named lists, or else the columns of marks."""
    if roles.list_column or roles.pattern:
        return
    rows = filled_down(rows, roles)
    if any(name in rows.names for name in roles.lists):
        require_columns(rows, roles.lists)
        yield from _proposals(rows, roles, roles.lists)
    elif not roles.lists and not two_totals.totals_columns(rows, roles) and not long.marks_describe_people(rows, roles):
        marked = list_columns.marked_lists(rows, roles)
        yield from _proposals(rows, roles, marked)
        if marked and list_columns.presence(rows, marked, roles).any(axis=0).mean() < 0.95:
            # The marks may be traits of people, all of whom have a date or the like in some other columns.
            entries = list_columns.entry_lists(rows, roles)
            yield from _proposals(rows, roles, [] if set(entries) & set(marked) else entries)


def guess(rows: Rows, roles: Roles) -> Iterator[Proposal]:
    """Propose columns of dates or the like, or columns that share two unknown marks."""
    if not (roles.list_column or roles.pattern or roles.lists or list_columns.marked_lists(rows, roles)):
        yield from _proposals(
            rows, roles, list_columns.entry_lists(rows, roles) or list_columns.coded_lists(rows, roles)
        )


def _proposals(rows: Rows, roles: Roles, lists: list[str]) -> Iterator[Proposal]:
    if lists:
        marks = {"present": ANY} if list_columns.hold_entries(rows, lists) else {}
        for counting in count_proposals(rows, roles, lists, len(lists)):
            yield {"lists": lists, **counting, **marks}


def read(rows: Rows, roles: Roles) -> Table:
    """Read the rows, and test the lists if they were inferred."""
    rows = filled_down(rows, roles)
    require_columns(rows, roles.lists)
    inferred = "lists" in roles.inferred
    if inferred:
        _check_strings_agree(rows, roles)
        list_columns.check_columns(rows, roles)
        rows = stating(rows, "Lists (inferred): {names}.", names=", ".join(roles.lists))
    if ANY in named_marks(roles.present) and not roles.count:
        rows = without_tallies_of_entries(rows, roles)
    if "present" in roles.inferred:
        rows = _with_entries(rows, roles)
    check_lists(roles.lists, roles)
    try:
        records = pattern_records(
            rows, roles, roles.lists, lambda own: read_marks([*map(own.column, roles.lists)], roles)
        )
    except Problem as problem:
        if not inferred:
            raise
        # The faulty cells may be in a column that is no list.
        faulty = [name for name in roles.lists if name in read_marks([rows.column(name)], roles).gaps]
        raise Problem(str(problem), *problem.remedies, *list_columns.other_lists(rows, roles, faulty)) from None
    if inferred and not roles.count:
        list_columns.check_nowhere(rows, roles, records.patterns == 0)
    table = assemble(records, roles)
    return replace(table, notes=(*table.notes, *list_columns.check_table(table, rows, roles))) if inferred else table


def _check_strings_agree(rows: Rows, roles: Roles) -> None:
    for name in strings.string_columns(rows, roles):
        on = list_columns.presence(rows, roles.lists, roles)
        if not on.any(axis=0).all() and not strings.spell_marks(rows, name, roles.lists, roles):
            raise Misfit(
                f"{rows.name}: some rows are on none of {listing(roles.lists)}, but have a pattern in {name!r}."
            )


def _with_entries(rows: Rows, roles: Roles) -> Rows:
    kinds = {name: list_columns.entry_kind(rows, name) for name in roles.lists}
    for name, kind in kinds.items():
        if kind == "ids" and not roles.split:
            check_unique(rows, name, [])
    found = " or ".join(
        dict.fromkeys(
            {"dates": "a date", "ids": "an id"}.get(kind, "a number above 0") for kind in kinds.values() if kind
        )
    )
    return stating(rows, "On a list (inferred): everybody with {found} in its column.", found=found)


LAYOUT = Layout("wide", propose, read, guess)
