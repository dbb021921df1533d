"""Tell the layout of some rows, and hand them to its reader."""

from collections.abc import Sequence

from mse.errors import MSEError
from mse.notes import Kind, as_note, issue_warnings, warning
from mse.reading.files import Rows
from mse.reading.files.cell_text import id_rank
from mse.reading.layouts.assembly import Records, assemble
from mse.reading.layouts.counting import is_count_name
from mse.reading.layouts.inference import (
    NAME_THE_LISTS,
    check_inferred,
    free_columns,
    list_column,
    mark_columns,
    pattern_column,
)
from mse.reading.layouts.long import read_long, read_registers
from mse.reading.layouts.problems import Problem
from mse.reading.layouts.roles import Roles, require_columns
from mse.reading.layouts.totals import read_totals, totals_columns
from mse.reading.layouts.wide import read_marks, read_strings
from mse.table.core import Table
from mse.table.lists import flaws, lists_without_sole_members
from mse.wording import listing, option


def tabulate(files: Sequence[tuple[str, Rows]], roles: Roles) -> Table:
    """Make the table of one file's rows, or of several files of ids, each under its short name."""
    files = [(name, roles.find(rows)) for name, rows in files]
    for _, rows in files:
        require_columns(rows, roles.columns)
    try:
        records = read_registers(files, roles) if len(files) > 1 else _records(files[0][1], roles)
    except Problem as problem:
        advice = [f"If {one.condition}, give {option(*next(iter(one.keywords.items())))}." for one in problem.remedies]
        raise MSEError(" ".join([str(problem), *advice])) from None
    records.notes = [*map(as_note, records.notes), *(warning(Kind.READING, text) for text in records.cautions)]
    records.notes = [as_note(str(note), Kind.READING) if note.kind is Kind.OTHER else note for note in records.notes]
    table = assemble(records, roles)
    doubts = [*flaws(table), *lists_without_sole_members(table)]
    if doubts and not roles.lists and len(files) == 1 and set(records.lists) <= set(files[0][1].names):
        raise MSEError(
            f"{records.origin}: it is not safe to take {', '.join(table.lists)} for the lists. {doubts[0]} A covariate "
            f"coded 0 and 1 looks like this. {NAME_THE_LISTS}."
        )
    issue_warnings(table.notes, stacklevel=4)
    return table


def holds_data(rows: Rows, roles: Roles) -> bool:
    """Tell whether a sheet could be the data. A generous answer errs towards asking the user."""
    if not len(rows):
        return False
    folded = {name.casefold() for name in rows.names}
    if sum(name.casefold() in folded for name in roles.lists) > 1:
        return True
    unnamed = Roles(present=roles.present, absent=roles.absent)
    marks = mark_columns(rows, unnamed)
    if len(marks) > 1 or (marks and any(map(is_count_name, rows.names))):
        return True
    named = {name.casefold() for name in (roles.id, roles.pattern) if name}
    for name in rows.names:
        # A codebook has a row that starts with "id" too, but words below it.
        cells = rows.sample_column(name).texts if id_rank(name) > 1 or name.casefold() in named else []
        if 2 * sum(any(map(str.isdigit, cell)) for cell in cells) > len(cells):
            return True
    long = (roles.list_column or "").casefold() in folded
    return bool(long or pattern_column(rows, unnamed) or totals_columns(rows, unnamed))


def _records(rows: Rows, roles: Roles) -> Records:
    if roles.list_column and roles.pattern:
        raise MSEError(f"{option('list_column')} and {option('pattern')} belong to different layouts. Give one.")
    if roles.list_column:
        return read_long(rows, roles, roles.list_column)
    if roles.pattern:
        return read_strings(rows, roles, roles.pattern)
    if any(name in rows.names for name in roles.lists):
        return read_marks(rows, roles)
    if totals := totals_columns(rows, roles):
        return read_totals(rows, roles, totals)
    marks, strings = mark_columns(rows, roles), pattern_column(rows, roles)
    if not roles.lists and len(marks) > 1:
        if strings and max(map(len, rows.sample_column(strings).texts)) != len(marks):
            raise MSEError(
                f"{rows.name}: the lists could be the columns {listing(marks)} or the digits of {strings!r}. "
                f"{NAME_THE_LISTS}, or give {option('pattern')}."
            )
        return read_marks(rows, roles)
    if name := list_column(rows, roles):
        return read_long(rows, roles, name)
    if strings:
        return read_strings(rows, roles, strings)
    if roles.lists:
        return read_marks(rows, roles)
    check_inferred(
        rows, roles, [], [name for name in free_columns(rows, roles) if name not in marks and not is_count_name(name)]
    )
    found = f"only {marks[0]!r} holds" if marks else "none holds"
    raise MSEError(
        f"{rows.name}: an estimate needs at least two lists, and of the columns {listing(map(repr, rows.names))}, "
        f"{found} marks such as 0 and 1. {NAME_THE_LISTS} and their mark with {option('present')}. For rows of an id "
        f"and a list, give {option('list_column')}; for a file of ids, give the other lists' files too."
    )
