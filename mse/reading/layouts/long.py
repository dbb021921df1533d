"""Rows that each put one id on one list, in one file or in a file for each list."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.errors import MSEError, unknown
from mse.reading.files import Rows
from mse.reading.files.cell_text import words
from mse.reading.layouts.assembly import Records, check_lists
from mse.reading.layouts.categories import Categories, categorise, covariates_of
from mse.reading.layouts.counting import is_count_name
from mse.reading.layouts.identity import infer_id, numbers_rows
from mse.reading.layouts.inference import free_columns, mark_columns
from mse.reading.layouts.matching import doubts, match_ids
from mse.reading.layouts.roles import Roles
from mse.wording import listing, option, plural

_STATUS = re.compile(r"(?:is )?(?:on|in|present|observed|seen|registered|listed|captured|detected|value)(?: list)?")


@dataclass(frozen=True)
class _Entries:
    """The rows of some files, end to end, with each file's column of ids."""

    files: Sequence[Rows]
    ids: Sequence[str]

    def place(self, position: int) -> str:
        for rows in self.files:
            if position < len(rows):
                break
            position -= len(rows)
        return rows.place([position])


def read_long(rows: Rows, roles: Roles, name: str) -> Records:
    """Read rows of an id and the name of a list."""
    column = rows.column(name)
    sources = categorise([rows], name)
    if (blank := sources.codes == sources.blank).any():
        raise MSEError(f"{column.place(blank)}: the list is blank. Fill it in, or delete the row.")
    found = [str(level) for level in sources.levels]
    folded = [label.casefold() for label in found]
    for label in found:
        parts = re.split(r" ?[;,+|&/] ?| and ", label.casefold())
        if len(parts) > 1 and set(parts) <= set(folded) and label.casefold() not in map(str.casefold, roles.lists):
            raise MSEError(
                f"{column.place(sources.codes == found.index(label))}: {label!r} names several lists. Give a row for "
                f"each person on each list, or if it is a list of its own, name it among {option('lists')}."
            )
    for wanted in roles.lists:
        if wanted.casefold() not in folded:
            raise MSEError(f"{rows.name}, column {name!r}: {unknown('list', wanted, found)}")
    # Lists that were not asked for are read and then dropped, which counts the people lost with them.
    spare = [label for label in found if roles.lists and label.casefold() not in map(str.casefold, roles.lists)]
    lists = [*roles.lists, *spare] or found
    order = [label.casefold() for label in lists]
    free = [other for other in free_columns(rows, roles) if other != name]
    entries = _Entries([rows], [_id(rows, roles, free)])
    check_lists(lists, roles, spare)
    records = _link(entries, lists, np.array([order.index(label) for label in folded])[sources.codes], roles, name)
    records.notes += sources.notes
    records.spare = spare
    if not roles.lists or not roles.list_column:
        records.roles.append(f"Lists (inferred): {', '.join(roles.lists or lists)}, from the column {name!r}.")
    return records


def read_registers(files: Sequence[tuple[str, Rows]], roles: Roles) -> Records:
    """Read a file of ids for each list."""
    lists = roles.lists or [name for name, _ in files]
    if len(lists) != len(files) or len(set(lists)) < len(lists) or roles.list_column or roles.pattern:
        raise MSEError(
            f"Several files are read as a file of ids for each list, so these {len(files)} need as many different "
            f"names, and have {listing(map(repr, lists))}. Give one for each with {option('lists')}, or give one file."
        )
    check_lists(lists, roles)
    parts = [rows for _, rows in files]
    if not roles.id and all(len(mark_columns(rows, roles.changed(lists=None))) > 1 for rows in parts):
        raise MSEError(
            f"{parts[0].name} has several columns of marks, but several files are read as a file of ids for each list. "
            f"Join the tables into one file, or if each file is one list, name its ids with {option('id')}."
        )
    entries = _Entries(parts, [_id(rows, roles, [n for n in rows.names if n not in roles.columns]) for rows in parts])
    if not roles.id and all(map(_counts_rows, parts, entries.ids)):
        raise MSEError(
            f"In each of {listing(rows.name for rows in parts)}, {entries.ids[0]!r} runs 1, 2, 3 and so on, as row "
            f"numbers do. Name the column that identifies a person across the files with {option('id')}."
        )
    records = _link(entries, lists, np.repeat(np.arange(len(parts)), [len(rows) for rows in parts]), roles, None)
    if not roles.lists:
        records.roles.append(f"Lists (inferred): {', '.join(lists)}, each from its own ids.")
    return records


def _id(rows: Rows, roles: Roles, free: list[str]) -> str:
    if roles.count or roles.id is False:
        raise MSEError(f"{rows.name}: rows that put a person on one list need an id and no count. Give {option('id')}.")
    free = [name for name in free if not numbers_rows(rows, name)] or free
    name = roles.id or (free[0] if len(free) == 1 else infer_id(rows, free, by_name=True))
    if name is None:
        raise MSEError(f"{rows.name}: cannot tell the ids among {listing(map(repr, free))}. Give {option('id')}.")
    if not roles.id and is_count_name(name):
        raise MSEError(
            f"{rows.name}: {name!r} is named like a count, but a list's name needs ids beside it. For counts, give a "
            f"column of 0s and 1s for each list; if it does hold ids, give {option('id')}."
        )
    return name


def _counts_rows(rows: Rows, name: str) -> bool:
    return all(cell == str(number) for number, cell in enumerate(rows.column(name).texts, start=1))


def _link(entries: _Entries, lists: list[str], on: NDArray[Any], roles: Roles, list_column: str | None) -> Records:
    """Join the entries of each id into a person; ``on`` holds each entry's list."""
    ids, spelled = match_ids(entries.files, entries.ids)
    covariates = covariates_of(entries.files, roles)
    person = ids
    for covariate in covariates:
        if covariate.name in roles.split:
            person = pd.factorize(person * len(covariate.levels) + covariate.codes)[0]
    patterns = np.zeros(person.max() + 1, dtype=np.int64)
    np.bitwise_or.at(patterns, person, 1 << (len(lists) - 1 - on))
    records = Records(listing(rows.name for rows in entries.files), lists, patterns)
    records.covariates = [_per_person(entries, covariate, person, spelled[ids]) for covariate in covariates]
    for rows in entries.files:
        records.notes += rows.notes
        records.roles += rows.inferred
    for at, name in enumerate(lists):
        if repeats := int((on == at).sum() - (patterns >> (len(lists) - 1 - at) & 1).sum()):
            records.notes.append(f"On {name!r}, {plural(repeats, 'row')} repeated an id; each person counts once.")
    records.cautions += doubts(spelled, ids, on)
    if not roles.id:
        records.roles.append(f"Id (inferred): {', '.join(dict.fromkeys(entries.ids))}.")
    used = {*roles.columns, list_column}
    others = [
        n for rows, id in zip(entries.files, entries.ids, strict=True) for n in rows.names if n not in {id, *used}
    ]
    if others:
        records.roles.append(f"Summed over: {listing(dict.fromkeys(others), 30)}.")
    if list_column is not None:
        _check_not_melted(entries.files[0], roles, others, person)
    return records


def _per_person(entries: _Entries, covariate: Categories, person: NDArray[Any], ids: NDArray[Any]) -> Categories:
    # The blank category sorts last, so the least code is a known value wherever a person has one.
    codes = np.full(person.max() + 1, covariate.blank, dtype=covariate.codes.dtype)
    np.minimum.at(codes, person, covariate.codes)
    differs = covariate.codes != codes[person]
    if (conflicts := differs & (covariate.codes != covariate.blank)).any():
        second = int(conflicts.argmax())
        first = int(((person == person[second]) & ~differs).argmax())
        one, other = (covariate.levels[covariate.codes[at]] for at in (first, second))
        raise MSEError(
            f"The id {ids[first]!r} has conflicting values of {covariate.name!r}: {one!r} in {entries.place(first)}, "
            f"and {other!r} in {entries.place(second)} ({plural(len(np.unique(person[conflicts])), 'such id')} in "
            f"all). Make them agree, or if it is a period such as the year, name it with {option('split')}."
        )
    notes = covariate.notes
    if differs.any():
        people = plural(len(np.unique(person[differs])), "person", "people")
        notes += (f"For {people}, {covariate.name!r} was blank in one row and was taken from another.",)
    return replace(covariate, codes=codes, notes=notes)


def _check_not_melted(rows: Rows, roles: Roles, others: list[str], person: NDArray[Any]) -> None:
    """Refuse rows with a mark that says whether they hold, which would put people on lists that they are not on."""
    sizes = np.bincount(person)
    for name in mark_columns(rows, roles):
        telling = sizes.min() == sizes.max() > 1 or _STATUS.fullmatch(words(name))
        if name in others and telling and len(rows.column(name).texts) > 1:
            raise MSEError(
                f"{rows.name}: each row puts an id on a list, but {name!r} seems to say which of them hold. "
                "Keep only the rows of people who are on the list, or delete that column."
            )
