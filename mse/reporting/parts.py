"""The sections on groups, and on the years or other parts of a split."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import pandas as pd

from mse import plots
from mse.plots.estimates import estimator_title, with_interval
from mse.plots.forest import forest_height
from mse.plots.timeline import series_layout
from mse.reporting.blocks import Block, Grid, Notes
from mse.reporting.disclosure import notes_by_part
from mse.reporting.outline import Outline
from mse.reporting.tables import estimates_grid
from mse.wording import joined, listing, plural

_MOST_IN_A_PLOT = 20
_MOST_PANELS = 12
_MOST_NOTES = 100


def parts_title(outline: Outline) -> str:
    """Return the title of the section on the parts of a split."""
    return f"By {joined(outline.analysis.request.split)}"


def overview(outline: Outline) -> Iterator[Block]:
    """Show a series in the opening, and say if a part that is not there has a grave warning."""
    analysis = outline.analysis
    if outline.time and len(analysis.request.split) == 1:
        caption = "Each year is estimated on its own. A change that stays within the bands may be chance."
        caption += " A jump can also come from a change in the chosen model." * outline.chosen
        yield _series(outline, _rows(outline, groups=False), (), f"{caption} {_missing_years(outline)}".strip())
    focal = [focus.part.values for focus in outline.foci]
    warned = [
        outline.name_of(part)
        for part in outline.shown
        if part.values not in focal and any(one.warnings for one in part.results if one.estimator == outline.estimator)
    ]
    if warned:
        yield f"Do not use the figures for {listing(warned, 12)} without their notes under “{parts_title(outline)}”."


def parts(outline: Outline) -> Iterator[Block]:
    """Give every part's total, and its notes."""
    split, totals = outline.analysis.request.split, _rows(outline, groups=False)
    others = tuple(name for name in split if name != outline.time)
    words = f"Each {joined(split)} was analysed on its own. The totals are not added: a person can be in several."
    if outline.chosen:
        words += " Each has its own choice of model, so a jump between two can come from that choice."
    yield words
    if outline.time and others and _count(outline, totals, others) <= _MOST_PANELS:
        yield _series(outline, totals, others, f"Each panel has its own scale. {_missing_years(outline)}".strip())
    elif others:
        yield _forest(outline, _of_latest_year(outline, totals), split)
    yield _grid(outline, split, f"Estimates by {joined(split)}")
    if notes := notes_by_part(outline.analysis, outline.least):
        rest = [f"{plural(len(notes) - _MOST_NOTES, 'more note')}: mse estimate prints them all."]
        yield Notes("Notes on these figures", [*notes[:_MOST_NOTES], *rest * (len(notes) > _MOST_NOTES)])


def groups(outline: Outline) -> Iterator[Block]:
    """Give the estimate of every group."""
    request, rows = outline.analysis.request, _rows(outline, groups=True)
    names = request.split + request.by
    panels = tuple(name for name in names if name != outline.time)
    yield "The groups come from the same model as their total, and add up to it but for rounding. Their limits do not."
    if outline.time and _count(outline, rows, panels) <= _MOST_PANELS:
        yield _series(outline, rows, panels, "Each panel has its own scale.")
    else:
        yield _forest(outline, _of_latest_year(outline, rows), names)
    yield _grid(outline, names, f"Estimates by {joined(names)}")


def _rows(outline: Outline, groups: bool) -> pd.DataFrame:
    """Return the leading estimator's groups, or its totals."""
    depth = len(outline.analysis.request.split)
    wanted = [
        record["estimator"] == outline.estimator and (len(record["group"]) > depth) == groups
        for record in outline.analysis.records
    ]
    return outline.frame[wanted]


def _count(outline: Outline, rows: pd.DataFrame, names: tuple[str, ...]) -> int:
    return len(rows.drop_duplicates(outline.columns(names)))


def _of_latest_year(outline: Outline, rows: pd.DataFrame) -> pd.DataFrame:
    if outline.time is None:
        return rows
    year = outline.latest[0].values[outline.analysis.request.split.index(outline.time)]
    return rows[rows[outline.columns((outline.time,))[0]] == year]


def _missing_years(outline: Outline) -> str:
    years = sorted({int(year) for part in outline.analysis.parts if (year := outline.year_of(part))})
    missing = sorted(set(range(years[0], years[-1])) - set(years))
    yearly = any(later - earlier == 1 for earlier, later in pairwise(years))
    return f"There are no data for {listing(missing)}." if missing and yearly else ""


def _series(outline: Outline, rows: pd.DataFrame, panels: tuple[str, ...], caption: str) -> Block:
    assert outline.time is not None
    x, *columns = outline.columns((outline.time, *panels))
    named = with_interval(rows, outline.interval, outline.conditional)
    count = _count(outline, rows, panels) if panels else 1
    return outline.easel.picture(
        lambda figure: plots.series(named, x, panels=columns, hide_below=outline.least or None, figure=figure),
        lambda width: series_layout(count, width)[1],
        f"Line chart of the estimates by {joined((outline.time, *panels))}. A table below holds the figures.",
        caption,
    )


def _forest(outline: Outline, rows: pd.DataFrame, names: tuple[str, ...]) -> Block:
    options: dict[str, Any] = {"most": _MOST_IN_A_PLOT, "hide_below": outline.least or None}
    named = with_interval(rows, outline.interval, outline.conditional)
    return outline.easel.picture(
        lambda figure: plots.groups(named, outline.columns(names), ax=figure.add_subplot(), **options),
        forest_height(min(len(rows), _MOST_IN_A_PLOT)) + 0.2,
        f"Chart of the estimates by {joined(names)}. The table below holds the figures.",
        "The bar is the number seen, and the dot the estimated total. An arrow marks a limit beyond the chart.",
    )


def _grid(outline: Outline, names: Sequence[str], caption: str) -> Grid:
    records = [record for record in outline.analysis.records if len(record["group"]) == len(names)]
    # Every estimator of one group together, the leading one first.
    order = {group: at for at, group in enumerate(dict.fromkeys(tuple(one["group"].values()) for one in records))}
    records.sort(key=lambda one: (order[tuple(one["group"].values())], one["estimator"] != outline.estimator))
    several = len(records) > len(order)
    rows = [(", ".join(map(str, one["group"].values())) + f" ({one['estimator']})" * several, one) for one in records]
    used = dict.fromkeys(one["estimator"] for one in records)
    key = ", ".join(f"{name}: {estimator_title(name)}" if several else estimator_title(name) for name in used)
    return estimates_grid(
        f"{caption} ({key})", ", ".join(names), rows, outline.interval, outline.conditional, outline.least
    )
