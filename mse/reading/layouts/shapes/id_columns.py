"""A column of ids for each list, pasted side by side. The rows mean nothing."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mse.reading.files import Rows
from mse.reading.files.fingerprints import BLANK
from mse.reading.layouts.assembly import check_lists
from mse.reading.layouts.identity import holds_codes
from mse.reading.layouts.layout import Layout, Proposal
from mse.reading.layouts.linking import Entries
from mse.reading.layouts.roles import Roles
from mse.reading.layouts.shapes.id_files import read_ids
from mse.reading.layouts.tallies import ends_in_its_count
from mse.reading.layouts.vocabulary import is_trait_name, may_be_count_name
from mse.table.core import Table


def holds_id_columns(rows: Rows, roles: Roles) -> bool:
    """Tell whether each column is filled from the top with ids, and shares some with other rows of another column."""
    names = _lists(rows, roles)
    if roles.columns or len(names) < 2 or len(rows) < 4 or not set(names) <= set(rows.names):
        return False
    if not all(holds_codes(rows, name) and not is_trait_name(name) and not may_be_count_name(name) for name in names):
        return False
    columns = [rows.fingerprints(name) for name in names]
    if all(ends_in_its_count(_part(rows, name), name) for name in names):
        columns = [np.delete(prints, np.flatnonzero(prints != BLANK)[-1]) for prints in columns]
    ids = [prints[: np.count_nonzero(prints != BLANK)] for prints in columns]
    if len({len(own) for own in ids}) < 2 or any(BLANK in own or len(np.unique(own)) < 0.8 * len(own) for own in ids):
        return False
    texts = [set(rows.column(name).texts) - {""} for name in names]
    return sum(map(len, texts)) > len(set().union(*texts))


def propose(rows: Rows, roles: Roles) -> Iterator[Proposal]:
    """Propose the layout if the columns have that shape."""
    if holds_id_columns(rows, roles):
        yield {}


def _lists(rows: Rows, roles: Roles) -> list[str]:
    """Return the columns, less a first one that holds at most the label of a row of totals."""
    labels = (rows.fingerprints(rows.names[0], slice(-1)) == BLANK).all()
    return roles.lists or rows.names[1 if labels else 0 :]


def _part(rows: Rows, name: str) -> Rows:
    return replace(rows, frame=rows.frame.loc[rows.fingerprints(name) != BLANK, [name]])


def read(rows: Rows, roles: Roles) -> Table:
    """Read each column as if it were a file."""
    lists = _lists(rows, roles)
    check_lists(lists, roles)
    parts = [_part(rows, name) for name in lists]
    parts[1:] = [replace(part, inferred=(), notes=()) for part in parts[1:]]
    return read_ids(Entries(parts, lists), lists, roles)


LAYOUT = Layout("id-columns", propose, read)
