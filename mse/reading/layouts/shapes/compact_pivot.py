"""A pivot table in compact form, whose levels share the first column."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from mse.reading.files import Rows
from mse.reading.layouts.counting import count_proposals
from mse.reading.layouts.counts import CountColumn
from mse.reading.layouts.dimensions import Dimension, name_dimensions, unfold
from mse.reading.layouts.layout import Layout, Proposal, stating
from mse.reading.layouts.marks import NO, YES, mark, named_marks
from mse.reading.layouts.roles import Roles
from mse.reading.layouts.shapes import wide
from mse.reading.layouts.vocabulary import is_share_name
from mse.table.core import Table

_MOST_ROWS = 20_000


def _unfolded(rows: Rows, roles: Roles) -> tuple[Rows, list[str]] | None:
    """Return the innermost rows with a column for each level, and the names of the lists among those."""
    first, *figures = rows.names
    if not figures or len(rows) > _MOST_ROWS or roles.id or roles.pattern or roles.list_column or rows.merged:
        return None
    labels = rows.column(first)
    if not set(map(mark, labels.labels)) & (YES | NO | named_marks(roles.present)):
        return None
    columns = [CountColumn(rows, name, roles.thousands, roles.codes) for name in figures if not is_share_name(name)]
    if not columns or any((column.faulty & ~column.empty).any() for column in columns):
        return None
    sums, blank = sum(column.counts.lower for column in columns), np.all([column.empty for column in columns], axis=0)
    sizes = [None if empty else int(size) for empty, size in zip(np.ravel(blank), np.ravel(sums), strict=True)]
    leaves = unfold(labels.each(labels.labels, object).tolist(), sizes)
    if not leaves or np.max(sums) < 2:
        return None
    positions, paths = zip(*leaves, strict=True)
    levels = [Dimension.of(own, "", roles) for own in zip(*paths, strict=True)]
    lists = name_dimensions(levels, roles, figures)
    counts = rows.frame[figures].iloc[list(positions)]
    frame = pd.DataFrame({level.name: level.cells for level in levels}, index=counts.index, dtype=object)
    return (replace(rows, frame=pd.concat([frame, counts], axis=1)), lists) if len(lists) > 1 else None


def propose(rows: Rows, roles: Roles) -> Iterator[Proposal]:
    """Propose the layout if every group's row adds up its members."""
    found = _unfolded(rows, roles)
    if found:
        yield from (one for one in count_proposals(found[0], roles, found[1], len(found[1])) if one["count"])


def read(rows: Rows, roles: Roles) -> Table:
    """Read the innermost rows."""
    rows, lists = _unfolded(rows, roles)  # type: ignore[misc]
    rows = stating(rows, "Layout (inferred): a compact pivot table, with the outermost level first.")
    return wide.read(rows, roles.changed(present=None, absent=None).inferring({"lists": lists}))


LAYOUT = Layout("compact-pivot", propose, read)
