"""A file or a sheet of ids for each list."""

from collections.abc import Iterator, Sequence

import numpy as np

from mse.errors import MSEError
from mse.reading.files import Rows
from mse.reading.files.cell_text import id_rank
from mse.reading.layouts.assembly import Records, assemble, check_lists
from mse.reading.layouts.categories import covariates_of
from mse.reading.layouts.identity import counts_rows, numbers_rows
from mse.reading.layouts.layout import Layout, Proposal
from mse.reading.layouts.linking import Entries, link
from mse.reading.layouts.list_columns import mark_columns
from mse.reading.layouts.problems import Problem, remedy
from mse.reading.layouts.roles import Roles
from mse.reading.layouts.tallies import without_tallies_of_ids
from mse.reading.layouts.vocabulary import is_cluster_name, is_count_name, is_trait_name
from mse.table.core import Table
from mse.wording import listing, option

Files = Sequence[tuple[str, Rows]]


def propose(files: Files, roles: Roles) -> Iterator[Proposal]:
    """Several files have no other layout."""
    yield {}


def read(files: Files, roles: Roles) -> Table:
    """Read the files, each as the list of its own name."""
    lists, parts = roles.lists or [name for name, _ in files], [rows for _, rows in files]
    if len(lists) != len(files) or len(set(lists)) < len(lists) or roles.list_column or roles.pattern:
        raise MSEError(
            f"Several files are read as a file of ids for each list, so these {len(files)} need as many different "
            f"names, and have {listing(map(repr, lists))}. Give one for each with {option('lists')}, or give one file."
        )
    if roles.count or roles.id is False:
        raise MSEError(f"{parts[0].name}: a file for each list needs ids and no count. Give {option('id')}.")
    check_lists(lists, roles)
    ids = [roles.id] * len(parts) if roles.id else _inferred_ids(parts, roles.changed(lists=None))
    return read_ids(Entries(parts, ids), lists, roles)


def read_ids(entries: Entries, lists: list[str], roles: Roles) -> Table:
    """Make the table of entries in which each file is one list."""
    entries = Entries(without_tallies_of_ids(entries.files, entries.ids, roles), entries.ids)
    patterns = np.repeat(1 << np.arange(len(lists))[::-1], [len(rows) for rows in entries.files])
    origin = listing(dict.fromkeys(rows.name for rows in entries.files))
    records = Records(origin, lists, patterns, None, covariates_of(entries.files, roles))
    if not roles.lists:
        records.state("Lists (inferred): {lists}, each from its own ids.", lists=", ".join(lists))
    return assemble(link(entries, records, roles), roles)


def _inferred_ids(parts: Sequence[Rows], roles: Roles) -> list[str]:
    shared = [name for name in roles.free(parts[0]) if all(name in rows.names for rows in parts)]
    unique = [name for name in shared if all(rows.distinct(name) > min(len(rows), 10**6) / 2 for rows in parts)]
    unique.sort(key=lambda name: all(counts_rows(rows, name) for rows in parts))
    remedies = [remedy(f"{name!r} identifies a person", id=name) for name in unique if not is_trait_name(name)]
    if all(len(mark_columns(rows, roles, strict=True)) > 1 for rows in parts):
        raise Problem(
            f"{parts[0].name} has several columns of marks, but several files are read as a file of ids for each list. "
            "If they are whole tables, join them into one file.",
            *remedies,
        )
    ids = []
    for rows in parts:
        free = [name for name in roles.free(rows) if not numbers_rows(rows, name)] or roles.free(rows)
        best = max(map(id_rank, free), default=0)
        # Linking on the wrong column, such as a record's number, would change every overlap.
        found = [
            name
            for name in free
            if len(free) == 1 or id_rank(name) == best > 0 or (name in unique and is_cluster_name(name))
        ]
        if len(found) != 1 or is_count_name(found[0]):
            raise Problem(
                f"{rows.name}: cannot tell the ids among {listing(map(repr, free))}. Call that column id.", *remedies
            )
        ids += found
    if all(map(counts_rows, parts, ids)):
        raise Problem(
            f"In each of {listing(rows.name for rows in parts)}, {ids[0]!r} runs 1, 2, 3 and so on, as row numbers do. "
            "The ids must identify a person across the files.",
            *remedies,
        )
    return ids


LAYOUT = Layout("id-files", propose, read, takes="files")
