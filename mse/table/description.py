"""A view of a table before any model."""

from dataclasses import dataclass
from html import escape

import numpy as np
import pandas as pd

from mse.output.text import bullets, grid, paragraph, sections
from mse.patterns import patterns
from mse.readers.cells import counted
from mse.table.core import Table, free_name
from mse.table.lists import alone, overlaps

# An estimate that hangs on fewer people than this is fragile.
_FEW = 10
_SHOWN = 20


@dataclass(frozen=True, eq=False, repr=False)
class Description:
    """What `Table.describe` returns. Print it, or show it in a notebook.

    Attributes
    ----------
    observed : int
        The people on at least one list.
    lists : DataFrame
        Each ``list``, its ``total``, and the people on it ``alone``.
    overlaps : DataFrame
        Each pair of lists, ``first`` and ``second``, and the people on ``both``.
    by_number_of_lists : DataFrame
        The ``people`` on exactly one, two or more ``lists``.
    strata : DataFrame
        Each stratum's covariates, the people ``observed``, and those among them ``on_several`` lists.
    sparse_strata : DataFrame
        The rows of ``strata`` with fewer than ten people on several lists, the thinnest first.
    notes : tuple of str
        The table's notes.
    """

    observed: int
    lists: pd.DataFrame
    overlaps: pd.DataFrame
    by_number_of_lists: pd.DataFrame
    strata: pd.DataFrame
    sparse_strata: pd.DataFrame
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        blocks = []
        for title, frame in self._blocks():
            numeric = [pd.api.types.is_integer_dtype(dtype) for dtype in frame.dtypes]
            body = grid(list(frame), _cells(frame), "".join("lr"[right] for right in numeric)) if len(frame) else ""
            blocks.append(f"{paragraph(title)}\n{body}".rstrip())
        return sections(*blocks, bullets(self.notes))

    def _repr_html_(self) -> str:
        parts = []
        for title, frame in self._blocks():
            parts.append(f"<p><b>{escape(title)}</b></p>")
            if len(frame):
                parts.append(pd.DataFrame(_cells(frame), columns=frame.columns).to_html(index=False, escape=True))
        return "\n".join([*parts, html_notes(self.notes)])

    def _blocks(self) -> list[tuple[str, pd.DataFrame]]:
        blocks = [
            ("People on each list", self.lists),
            ("People on each pair of lists", self.overlaps),
            ("People by number of lists", self.by_number_of_lists),
        ]
        if len(self.strata.columns) > 2:
            sparse = len(self.sparse_strata)
            title = f"Sparse strata, with under {_FEW} people on several lists: {sparse:,} of {len(self.strata):,}"
            blocks.append((title + f" (the thinnest {_SHOWN})" * (sparse > _SHOWN), self.sparse_strata.head(_SHOWN)))
        return blocks


def describe(table: Table) -> Description:
    """Describe a table."""
    both, names = overlaps(table), np.array(table.lists, dtype=object)
    first, second = np.triu_indices(len(names), 1)
    sizes, numbers = patterns(len(names)).sum(axis=1), np.arange(1, len(names) + 1)
    several = table.counts[:, sizes > 1].sum(axis=1)
    strata = pd.DataFrame(list(table.strata), columns=list(table.covariates), index=range(len(table.strata)))
    strata[free_name("observed", table.covariates)] = table.counts.sum(axis=1)
    strata[free_name("on_several", table.covariates)] = several
    thinnest = np.argsort(several, kind="stable")[: np.count_nonzero(several < _FEW)]
    return Description(
        table.observed,
        pd.DataFrame({"list": names, "total": both.diagonal(), "alone": alone(table)}),
        pd.DataFrame({"first": names[first], "second": names[second], "both": both[first, second]}),
        pd.DataFrame({"lists": numbers, "people": [table.counts[:, sizes == size].sum() for size in numbers]}),
        strata,
        strata.iloc[thinnest].reset_index(drop=True),
        table.notes,
    )


def headline(table: Table) -> str:
    """Say in one line what a table holds."""
    line = f"{counted(table.observed, 'person', 'people')} on {len(table.lists)} lists ({', '.join(table.lists)})"
    if table.covariates:
        line += f", in {counted(len(table.strata), 'stratum', 'strata')} by {', '.join(table.covariates)}"
    return line


def html(table: Table) -> str:
    """Show a table's cells in a notebook."""
    lines = [f"<p>{escape(line)}</p>" for line in (headline(table), *table.roles)]
    return "\n".join([*lines, table.to_frame().to_html(index=False, max_rows=32, escape=True), html_notes(table.notes)])


def html_notes(notes: tuple[str, ...]) -> str:
    """List notes in a notebook."""
    return f"<ul>{''.join(f'<li>{escape(note)}</li>' for note in notes)}</ul>" if notes else ""


def _cells(frame: pd.DataFrame) -> list[list[str]]:
    """Write the cells, with thousands separated in the last two columns only: the others may hold years."""
    return [
        [f"{cell:,}" if isinstance(cell, int) and at >= len(row) - 2 else str(cell) for at, cell in enumerate(row)]
        for row in frame.astype(object).to_numpy().tolist()
    ]
