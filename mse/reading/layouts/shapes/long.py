"""Rows of an id and the name of a list, perhaps with a column that says whether the person was detected."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse.arrays import Flags
from mse.errors import MSEError, unknown
from mse.notes import Private, Severity
from mse.reading.files import Rows
from mse.reading.files.cell_text import id_rank, text, words
from mse.reading.files.fingerprints import BLANK, repeats
from mse.reading.layouts.assembly import Records, assemble, check_lists
from mse.reading.layouts.categories import categorise, covariates_of
from mse.reading.layouts.identity import holds_codes, numbers_rows
from mse.reading.layouts.late_lists import explain_gaps
from mse.reading.layouts.layout import Layout, Proposal
from mse.reading.layouts.linking import Entries, link
from mse.reading.layouts.list_columns import entry_kind, entry_lists, mark_columns, presence, spread
from mse.reading.layouts.list_names import lists_in
from mse.reading.layouts.marks import ANY, read_marks
from mse.reading.layouts.problems import Misfit, Problem, remedy
from mse.reading.layouts.roles import Roles
from mse.reading.layouts.tallies import without_tallies_of_rows
from mse.reading.layouts.vocabulary import (
    is_cluster_name,
    is_count_name,
    is_detected_name,
    is_list_column_name,
    is_trait_name,
    may_be_count_name,
    may_stand_in,
    names_other_things,
)
from mse.table.core import MOST_LISTS, Table
from mse.wording import listing, option

# Fewer values suggest a number of visits or the like, whose commonest is 0 too.
_FEWEST_CLUSTERS = 5


class _Linkage(NamedTuple):
    """How a column would serve as the id.

    ``repeats`` is the share of rows that repeat an id on one list, and ``lists_each`` the mean number of lists that
    an id is on. ``numbered`` says that it runs 1, 2, 3 on each list, as a source's own ids do.
    """

    repeats: float
    lists_each: float
    numbered: bool

    @property
    def links(self) -> bool:
        return self.lists_each > 1 and not self.numbered


def marks_describe_people(rows: Rows, roles: Roles) -> bool:
    """Tell whether the rows are long ones, though they have columns of marks: those leave many rows on no list."""
    names = _list_columns(rows, roles)
    if len(names) != 1 or presence(rows, mark_columns(rows, roles), roles).any(axis=0).mean() > 0.95:
        return False
    linkages = [_linkage(rows, names[0], name) for name in _ids(rows, roles, names[0])]
    return any(linkage.links and linkage.repeats < 0.1 for linkage in linkages)


def propose(rows: Rows, roles: Roles) -> Iterator[Proposal]:
    """Propose the column that is named as holding lists, or that holds the named lists."""
    if roles.list_column:
        yield from _proposals(rows, roles, roles.list_column)
        return
    if roles.pattern or any(name in rows.names for name in roles.lists):
        return
    if roles.lists or len(mark_columns(rows, roles)) < 2 or marks_describe_people(rows, roles):
        for name in _list_columns(rows, roles):
            yield from _proposals(rows, roles, name)


def guess(rows: Rows, roles: Roles) -> Iterator[Proposal]:
    """Propose any column of a few labels, under several of which the same ids come once."""
    marks = mark_columns(rows, roles)
    if roles.columns != [*roles.covariates, *filter(None, [roles.id, roles.detected])] or len(marks) > 1:
        return
    if roles.lists or _list_columns(rows, roles) or entry_lists(rows, roles):
        return
    for name in roles.free(rows):
        labels = list(filter(None, rows.sample_column(name).labels))
        worded = words(name) in ("occasion", "sample", "observer") or all(
            re.search(r"[^\W\d]", label) for label in labels
        )
        if (
            1 < len(labels) <= min(2 * MOST_LISTS, len(rows) / 2)
            and worded
            and name not in marks
            and not is_trait_name(name)
        ):
            for proposal in _proposals(rows, roles, name):
                linkage = _linkage(rows, name, proposal["id"]) if "id" in proposal else None
                if linkage and linkage.links and linkage.repeats < 0.3:
                    yield proposal


def _list_columns(rows: Rows, roles: Roles) -> list[str]:
    free = [name for name in roles.free(rows) if not rows.varied(name)]
    wanted = {name.casefold() for name in roles.lists}
    found = [name for name in free if wanted and wanted & {label.casefold() for label in rows.column(name).labels}]
    if len(found) == 1 and not all(name.isdecimal() for name in wanted):
        return found
    named = list(filter(is_list_column_name, free))
    # Beside a column called source, one called source_id holds the sources' own ids.
    return [name for name in named if rows.distinct(name) <= 2 * MOST_LISTS] or named


def _proposals(rows: Rows, roles: Roles, name: str) -> Iterator[Proposal]:
    ids = _ids(rows, roles, name)
    for id in ids:
        for detected in _detections(rows, roles, name, id):
            entries = detected and _holds_entries(rows, detected)
            yield {"list_column": name, "id": id, "detected": detected, **({"present": ANY} if entries else {})}
    if not ids:
        yield {"list_column": name}


def _ids(rows: Rows, roles: Roles, list_column: str) -> list[str]:
    """Return the columns that could identify a person across the lists."""
    if roles.id is not None:
        return [roles.id] if roles.id else []
    free = [name for name in roles.free(rows) if name != list_column]
    free = [name for name in free if not numbers_rows(rows, name)] or free
    if len(free) == 1:
        return [] if may_be_count_name(free[0]) and not holds_codes(rows, free[0], r"\d{1,4}") else free
    best = max(map(id_rank, free), default=0)
    first = [name for name in free if id_rank(name) == best > 0]
    linking = [name for name in first if _linkage(rows, list_column, name).links]
    for name in free:
        if name not in first and _may_be_a_linkers_id(rows, list_column, name, linking[0] if linking else None):
            linking.append(name)
    for name in filter(is_cluster_name, linking):
        if all(_is_a_sources_own(rows, list_column, other, name) for other in linking if other != name):
            return [name]
    return linking if any(id_rank(name) or is_cluster_name(name) for name in linking) else [*first, *linking]


def _may_be_a_linkers_id(rows: Rows, list_column: str, name: str, id: str | None) -> bool:
    """Such a column may have any name. The sources' own ``id``, whose values meet by chance, then seems to link too."""
    if names_other_things(name) or is_trait_name(name) or may_be_count_name(name):
        return False
    if is_cluster_name(name):
        linkage = _linkage(rows, list_column, name)
        # A survey's cluster holds whole persons, and often several who are on one list.
        nested = id is not None and not _varies(rows, list_column, name, id)
        most = _linkage(rows, list_column, str(id)).repeats + 0.1 if nested else 0.3
        return linkage.links and linkage.repeats < most
    if not (id_rank(name) or holds_codes(rows, name)) or (id and not _varies(rows, list_column, name, id)):
        return False
    linkage = _linkage(rows, list_column, name)
    if not linkage.links or linkage.repeats > (0.03 if id else 0.1):
        return False
    if id is None:
        return True
    # A linker numbers its clusters without a gap. Without that, a name such as person_id is trusted.
    numbers = [int(cell) for cell in rows.column(name).texts if cell.isdecimal()]
    gapless = len(numbers) > 5 and max(numbers) - min(numbers) < len(numbers)
    return gapless or (not _names_persons(id) and len(rows) - rows.distinct(name) >= max(3, len(rows) / 20))


def _names_persons(id: str) -> bool:
    return id_rank(id) > 2 and not words(id).startswith(("unique", "case"))


def _is_a_sources_own(rows: Rows, list_column: str, id: str, cluster: str) -> bool:
    """Tell whether an id meets itself only by chance: a linker saw its rows, and put hardly any of them together."""
    if _names_persons(id) or is_cluster_name(id) or _linkage(rows, list_column, cluster).repeats > 0.03:
        return False
    pairs = pd.DataFrame({"id": rows.fingerprints(id), "cluster": rows.fingerprints(cluster)})
    pairs.loc[~_matched(rows, list_column, cluster), "cluster"] = pd.Series(np.arange(len(rows)))
    met, joined = pairs["id"].duplicated().sum(), pairs.duplicated().sum()
    return bool(met >= 10 and joined <= met / 10)


def _varies(rows: Rows, list_column: str, name: str, id: str) -> bool:
    """Tell whether some matched id has several values in a column, which is then no trait of a person."""
    pairs = pd.DataFrame({"id": rows.fingerprints(id), "value": rows.fingerprints(name)})
    return bool(pairs[_matched(rows, list_column, id)].drop_duplicates()["id"].duplicated().any())


def _matched(rows: Rows, list_column: str, name: str) -> Flags:
    """Flag the rows with an id of their own. A linker may give a blank, or one code, to all that it did not match."""
    prints = rows.fingerprints(name)
    clusters = is_cluster_name(name)
    matched = (prints != BLANK) | (not clusters)
    values, sizes = np.unique(prints[spread(rows)], return_counts=True)
    if len(values) > _FEWEST_CLUSTERS and sizes.max() > rows.distinct(list_column):
        commonest = prints == values[sizes.argmax()]
        if clusters or may_stand_in(text(rows.cells(name, [commonest.argmax()]).iloc[0])):
            matched &= ~commonest
    return np.asarray(matched)


def _linkage(rows: Rows, list_column: str, name: str) -> _Linkage:
    lists, prints = rows.column(list_column), rows.fingerprints(name)
    matched = _matched(rows, list_column, name)
    codes, prints = lists.codes[matched], prints[matched]
    if not len(repeats(prints)):
        return _Linkage(0, 1, numbered=False)
    keys = pd.factorize(prints)[0] * len(lists.texts) + codes
    pairs = len(keys) - len(repeats(keys))
    return _Linkage(
        1 - pairs / len(keys), pairs / (len(keys) - len(repeats(prints))), _numbered(rows, list_column, name)
    )


def _numbered(rows: Rows, list_column: str, name: str) -> bool:
    if not all(cell.isdecimal() for cell in rows.sample_column(name).texts):
        return False
    lists = rows.column(list_column)
    # Such numbers all come on the longest list. This spares reading the ids of a large file.
    if rows.distinct(name) > lists.sizes.max():
        return False
    ids = rows.column(name)
    numbers = pd.Series(ids.each(pd.to_numeric(pd.Series(ids.texts), errors="coerce"), float))
    spans = numbers.groupby(lists.codes).agg(["min", "max", "nunique"])
    dense = (spans["max"] - spans["min"] + 1 == spans["nunique"]).all() and spans["min"].nunique() == 1
    # Where every id has a row for every list, the ids are the same ones.
    return bool(dense and spans["nunique"].nunique() > 1 and spans["nunique"].min() > 2)


def _detections(rows: Rows, roles: Roles, list_column: str, id: str) -> list[Any]:
    """Return each column that could say which rows hold, or False if they all do."""
    if roles.detected is not None:
        return [roles.detected]
    free = [name for name in roles.free(rows) if name not in (list_column, id)]
    marks = mark_columns(rows, roles)
    columns = [name for name in free if rows.distinct(name) > 1 and (name in marks or _holds_entries(rows, name))]
    named = [name for name in columns if is_detected_name(name)]
    if named or not free:
        return [*named] or [False]
    if _linkage(rows, list_column, id).lists_each < 0.9 * rows.distinct(list_column):
        return [*(name for name in columns if name in marks and _marks_everybody(rows, roles, name, id)), False]
    # Nearly everybody has a row for every list, so something must tell those rows apart.
    free = [name for name in free if name in columns or rows.distinct(name) == 2]
    return [name for name in free if _varies(rows, list_column, name, id)] or [False]


def _holds_entries(rows: Rows, name: str) -> bool:
    cells = set(rows.sample_column(name).texts)
    return bool(entry_kind(rows, name)) or (is_count_name(name) and "0" in cells and len(cells) > 2)


def _marks_everybody(rows: Rows, roles: Roles, name: str, id: str) -> bool:
    """Tell whether everybody has a mark in some row, which chance would not bring about, and some have several."""
    on = pd.Series(presence(rows, [name], roles)[0])
    each = on.groupby(rows.fingerprints(id, spread(rows))).agg(["sum", "size"])
    unmarked_by_chance = ((1 - on.mean()) ** each["size"]).sum()
    return bool(each["sum"].min() > 0 and each["sum"].max() > 1 and unmarked_by_chance > 3)


def read(rows: Rows, roles: Roles) -> Table:
    """Read the rows, and test the id if it was inferred."""
    if roles.count or not roles.id:
        free = listing(map(repr, roles.free(rows)))
        raise Misfit(
            f"{rows.name}: rows that put a person on one list need an id and no count, and there is no id among "
            f"{free or 'its columns'}. Name it with {option('id')}. For counts, give each list a column."
        )
    rows = without_tallies_of_rows(rows, roles)
    if "id" in roles.inferred and _numbered(rows, roles.list_column, roles.id):
        raise Misfit(
            f"{rows.name}: on each list {roles.id!r} runs 1, 2, 3 and so on, as a source's own numbers do. Add a "
            "column that identifies a person across the lists.",
            remedy(f"{roles.id!r} does identify a person", id=roles.id),
        )
    records = _records(rows, roles)
    if roles.detected:
        _keep_detected(records, rows, roles)
    linked = link(Entries([rows], [roles.id]), records, roles)
    if "id" in roles.inferred and names_other_things(roles.id):
        template = "{name!r} was taken for the id, so all rows that share one count as one. To confirm it, give {id}."
        linked.note(template, Severity.WARNING, name=roles.id, id=option("id"))
    if "list_column" in roles.inferred and not (linked.patterns & (linked.patterns - 1)).any():
        cause = f"{rows.name}: no id in {roles.id!r} is on more than one of {listing(map(repr, linked.lists))}."
        if entry_lists(rows, roles):
            raise Misfit(cause)
        if len(linked.lists) > 2 and not roles.lists:
            raise Problem(
                f"{cause} If a label stands for several lists, write those with a + between them.",
                remedy("the lists do not overlap", list_column=roles.list_column),
            )
    return assemble(linked, roles)


def _records(rows: Rows, roles: Roles) -> Records:
    """Return a record for each row, with the lists that its cell names."""
    name = roles.list_column
    sources = categorise([rows], name)
    blank = sources.codes == sources.blank
    if blank.any():
        raise Problem(f"{rows.column(name).place(blank)}: the list is blank. Fill it in, or delete the row.")
    labels = [str(level) for level in sources.levels]
    members = lists_in(labels, roles.lists, rows.column(name))
    found = list(
        dict.fromkeys(own for label in sorted(labels, key=lambda label: len(members[label])) for own in members[label])
    )
    for wanted in roles.lists:
        if wanted.casefold() not in map(str.casefold, found):
            raise MSEError(f"{rows.name}, column {name!r}: {unknown('list', wanted, found)}")
    # Lists that were not asked for are read and then dropped, which counts the people lost with them.
    spare = [label for label in found if roles.lists and label.casefold() not in map(str.casefold, roles.lists)]
    lists = [*roles.lists, *spare] or found
    check_lists(lists, roles, spare)
    bits = {label.casefold(): 1 << bit for bit, label in enumerate(reversed(lists))}
    patterns = np.array([sum(bits[own.casefold()] for own in members[label]) for label in labels])[sources.codes]
    records = Records(rows.name, lists, patterns, None, covariates_of([rows], roles), [*sources.notes], spare=spare)
    if not roles.lists or "list_column" in roles.inferred:
        template = "Lists (inferred): {lists}, from the column {name!r}."
        records.state(template, lists=", ".join(roles.lists or lists), name=name)
    several = [f"{label!r} is {' and '.join(own)}" for label, own in members.items() if len(own) > 1]
    if several:
        records.state("Several lists in one cell (inferred): {labels}.", labels=Private(listing(several, 4)))
    return records


def _keep_detected(records: Records, rows: Rows, roles: Roles) -> None:
    column = rows.column(roles.detected)
    marks = read_marks([column], roles)
    if marks.problem:
        raise marks.problem
    for gaps in marks.gaps.values():
        for bit, name in enumerate(reversed(records.lists)):
            own = records.patterns >> bit & 1 == 1
            if (own & gaps).any():
                explain_gaps(records, rows, roles, name, column, own & gaps, own)
    records.patterns = records.patterns * marks.numbers
    if "detected" in roles.inferred:
        records.state("A row puts its person on its list only if {name!r} says so (inferred).", name=roles.detected)


LAYOUT = Layout("long", propose, read, guess)
