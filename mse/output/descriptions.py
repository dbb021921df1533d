"""A table and its description, as text and in a notebook."""

from html import escape

import pandas as pd

from mse.output.text import bullets, grid, notes_html, paragraph, sections
from mse.table.core import Table
from mse.table.description import FEW_OVERLAPS, Description
from mse.table.lists import list_totals
from mse.wording import plural

_MOST_STRATA = 20


def headline(table: Table) -> str:
    """Say in one line what a table holds."""
    least = "at least " if table.gaps.intervals else ""
    line = f"{least}{plural(table.observed, 'person', 'people')} on {len(table.lists)} lists ({', '.join(table.lists)})"
    return f"{line}, in {_strata(table)}" if table.covariates else line


def preamble(table: Table) -> str:
    """Return the text that output begins with: the roles that were inferred, and each list's total."""
    totals = ", ".join(f"{name} {total:,}" for name, total in zip(table.lists, list_totals(table), strict=True))
    seen = f"{table.observed:,} people seen. On each list: {totals}."
    if table.gaps.intervals:
        seen = f"At least {table.observed:,} people seen. On each list at least: {totals}."
    lines = [*table.roles, seen]
    if table.covariates:
        lines.append(f"{_strata(table)}.")
    return "\n".join(paragraph(line) for line in lines)


def table_html(table: Table) -> str:
    """Show a table's cells in a notebook."""
    lines = [f"<p>{escape(line)}</p>" for line in (headline(table), *table.roles)]
    return "\n".join([*lines, table.to_frame().to_html(index=False, max_rows=32), notes_html(table.notes)])


def description_text(description: Description) -> str:
    """Write a description for a person."""
    blocks = []
    for title, frame in _blocks(description):
        align = "".join("r" if pd.api.types.is_integer_dtype(dtype) else "l" for dtype in frame.dtypes)
        body = grid(list(frame), _cells(frame), align) if len(frame) else ""
        blocks.append(f"{paragraph(title)}\n{body}".rstrip())
    return sections(*blocks, bullets([*description.notes, *description.assumptions]))


def description_html(description: Description) -> str:
    """Show a description in a notebook."""
    parts = []
    for title, frame in _blocks(description):
        parts.append(f"<p><b>{escape(title)}</b></p>")
        if len(frame):
            parts.append(pd.DataFrame(_cells(frame), columns=frame.columns).to_html(index=False))
    return "\n".join([*parts, notes_html([*description.notes, *description.assumptions])])


def _strata(table: Table) -> str:
    return f"{plural(len(table.strata), 'stratum', 'strata')} by {', '.join(table.covariates)}"


def _blocks(description: Description) -> list[tuple[str, pd.DataFrame]]:
    blocks = [
        ("People on each list", description.lists),
        ("People on each pair of lists", description.overlaps),
        ("People by number of lists", description.by_number_of_lists),
    ]
    strata, sparse = description.strata, description.sparse_strata
    if len(strata.columns) > 2:
        title = f"Sparse strata, with under {FEW_OVERLAPS} people on several lists: {len(sparse):,} of {len(strata):,}"
        if len(sparse) > _MOST_STRATA:
            title += f" (the thinnest {_MOST_STRATA})"
        blocks.append((title, sparse.head(_MOST_STRATA)))
    return blocks + _gap_blocks(description)


def _gap_blocks(description: Description) -> list[tuple[str, pd.DataFrame]]:
    by_group = description.blanks_by_group
    if len(by_group) > _MOST_STRATA:
        shares = by_group["blank"] / by_group["people"]
        by_group = by_group.loc[shares.sort_values(ascending=False, kind="stable").index]
    gaps = [
        ("Blank covariates, on each list", "first", description.blanks),
        ("Blank covariates, in each group", "most often blank", by_group),
        ("Lists that do not operate", "first", description.not_operating),
        (
            "Counts that are intervals, of which the sums above take the lower limit",
            "first",
            description.interval_counts,
        ),
    ]
    blocks = []
    for title, which, frame in gaps:
        if len(frame) > _MOST_STRATA:
            title += f" (the {_MOST_STRATA} {which} of {len(frame):,})"
        if len(frame):
            blocks.append((title, frame.head(_MOST_STRATA)))
    return blocks


def _cells(frame: pd.DataFrame) -> list[list[str]]:
    """Write the cells, with thousands separated in the last two columns only: the others may hold years."""
    return [
        [_cell(cell, is_count=at >= len(row) - 2) for at, cell in enumerate(row)]
        for row in frame.astype(object).to_numpy().tolist()
    ]


def _cell(value: object, is_count: bool) -> str:
    if value is pd.NA:
        return ""
    return f"{value:,}" if is_count and isinstance(value, int) else str(value)
