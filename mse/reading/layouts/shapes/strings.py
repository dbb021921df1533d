"""A column of pattern strings such as 011. A row is a person, or has a count."""

import re
from collections.abc import Iterator, Sequence
from string import ascii_uppercase

import numpy as np

from mse.notes import Kind, Note, Private
from mse.reading.files import Column, Rows
from mse.reading.files.cell_text import id_rank
from mse.reading.layouts.assembly import assemble, check_lists
from mse.reading.layouts.counting import count_proposals
from mse.reading.layouts.filling import filled_down
from mse.reading.layouts.layout import Layout, Proposal, stating
from mse.reading.layouts.list_columns import marked_lists, presence, spread
from mse.reading.layouts.marks import Patterns
from mse.reading.layouts.pattern_rows import pattern_records
from mse.reading.layouts.problems import Misfit, Problem
from mse.reading.layouts.roles import Roles
from mse.reading.layouts.vocabulary import is_pattern_name, may_be_count_name, may_be_total
from mse.table.core import MOST_LISTS, Table, check_size
from mse.table.groups import free_name


def string_columns(rows: Rows, roles: Roles) -> list[str]:
    """Return the free columns that look like pattern strings."""
    found = []
    for name in roles.free(rows):
        named = is_pattern_name(name)
        if may_be_count_name(name) or (id_rank(name) and not named):
            continue
        cells = _digits(rows.sample_column(name))
        strings = [cell for cell in cells if re.fullmatch("[01.]+" if named else "[01]+", cell)]
        telling = named or len(strings) > 2 or any(re.match("0.", cell) for cell in strings)
        if telling and max(map(len, strings), default=0) > 1:
            others = [cell for cell in rows.sample_column(name).texts if cell and not may_be_total(cell)]
            if len(strings) >= (0.5 if named else 0.75) * len(others):
                found.append(name)
    return found


def spell_marks(rows: Rows, name: str, lists: Sequence[str], roles: Roles) -> bool:
    """Tell whether a column of strings has as many 1s in each row as some columns have marks."""
    if rows.varied(name):
        return False
    column = rows.column(name)
    ones = np.array([cell.count("1") for cell in column.texts])[column.codes[spread(rows)]]
    return bool((ones == presence(rows, lists, roles).sum(axis=0)).all())


def propose(rows: Rows, roles: Roles) -> Iterator[Proposal]:
    """Propose the named column, or else each that looks the part."""
    if roles.list_column or (not roles.pattern and any(name in rows.names for name in roles.lists)):
        return
    rows = filled_down(rows, roles)
    for name in [roles.pattern] if roles.pattern else string_columns(rows, roles):
        for counting in count_proposals(rows, roles, [name], _width(rows.sample_column(name), roles)):
            yield {"pattern": name, **counting}


def read(rows: Rows, roles: Roles) -> Table:
    """Read the rows. The lists are called A, B and so on, unless the user names them."""
    rows, name = filled_down(rows, roles), roles.pattern
    marks = marked_lists(rows, roles) if "pattern" in roles.inferred and not roles.lists else []
    if marks and spell_marks(rows, name, marks, roles):
        raise Misfit(f"{rows.name}: {name!r} only repeats the columns of marks.")
    width = _width(rows.column(name), roles)
    if not roles.lists and width > MOST_LISTS:
        check_size(width)
    lists = roles.lists or [free_name(letter, [*roles.covariates]) for letter in ascii_uppercase[:width]]
    check_lists(lists, roles)
    if "pattern" in roles.inferred or not roles.lists:
        template = "Lists (inferred): {lists}, the digits of {name!r} from left to right."
        rows = stating(rows, template, lists=", ".join(lists), name=name)
    return assemble(pattern_records(rows, roles, [name], lambda own: _patterns(own.column(name), lists)), roles)


def _digits(column: Column) -> list[str]:
    return [cell.replace(" ", "").lstrip("'") for cell in column.texts]


def _width(column: Column, roles: Roles) -> int:
    return len(roles.lists) or max((len(cell) for cell in _digits(column) if cell.isdecimal()), default=2)


def _patterns(column: Column, lists: list[str]) -> Patterns:
    cells, width = _digits(column), len(lists)
    # A spreadsheet drops every leading zero or none, so a short string beside one that kept its zero is faulty.
    kept_zeros = any(re.fullmatch("0[01]+", cell) for cell in cells)
    allowed = f"[01.]{{{width}}}" if kept_zeros else f"0|1[01]{{0,{width - 1}}}|[01.]{{{width}}}"
    faulty = [re.fullmatch(allowed, cell) is None for cell in cells]
    numbers = [0 if odd else int(cell.replace(".", "0"), 2) for cell, odd in zip(cells, faulty, strict=True)]
    found = Patterns(lists, column.each(numbers, np.int64))
    for at, name in enumerate(lists):
        # A dot is the usual sign for an occasion on which nobody looked.
        dots = [not odd and cell[at : at + 1] == "." for cell, odd in zip(cells, faulty, strict=True)]
        found.gaps |= {name: column.each(dots)} if any(dots) else {}
    short = [cell for cell in cells if len(cell) < width]
    if any(faulty):
        found.unread = column.each(faulty) * (2**width - 1)
        found.problem = Problem(
            f"{column.place(column.each(faulty))}: {column.texts[faulty.index(True)]!r} is no pattern of {width} 0s "
            "and 1s. Correct it, so that there is one digit for each list."
        )
        # A label may be that of a total, but a mistyped pattern is none.
        if any(odd and cell.isdecimal() for cell, odd in zip(cells, faulty, strict=True)):
            raise found.problem
    elif short:
        template = "Patterns in {name!r} had lost their leading zeros, and were padded to {width} digits: {example}."
        example = Private(f"{short[0]} is read as {short[0].zfill(width)}")
        found.notes.append(Note(Kind.READING, template, name=column.name, width=width, example=example))
    return found


LAYOUT = Layout("strings", propose, read)
