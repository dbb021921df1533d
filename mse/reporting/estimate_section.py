"""The section with every estimate: the totals, the groups and the changes, in the tables that the text has too."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import pandas as pd

from mse import plots
from mse.analysis.parts import leading, variants_of
from mse.analysis.records import group_of
from mse.intervals.closed_forms import RESAMPLED, interval_title
from mse.notes import Kind
from mse.output.estimate_tables import estimate_tables
from mse.plots.estimate_frames import NOT_CONVERGED, with_legend
from mse.plots.pictures import Picture
from mse.plots.timeline import moment
from mse.reporting.elements import Element, Notes, grid_of
from mse.reporting.outline import Outline, whole
from mse.wording import joined, listing, percent, plural

_MOST_IN_A_PLOT = 20
_MOST_PANELS = 12
_MOST_NOTES = 100
_NO_FIGURES = {
    "infinite": "No finite estimate",
    "undetermined": "The counts do not determine an estimate",
    "not applicable": "The method does not apply",
    NOT_CONVERGED: "The fit did not converge",
}


def estimates(outline: Outline) -> Iterator[Element]:
    """Give the plots of the leading result, the tables of all results, and the notes on the parts."""
    analysis, request = outline.analysis, outline.analysis.request
    apart = tuple(name for name in request.split if name != request.series)
    if apart:
        yield f"Each {joined(apart)} was analysed on its own."
    if request.split:
        yield f"The totals by {joined(request.split)} must not be added up: a person can be in several."
    if set(request.split) - {outline.time}:
        yield _groups_picture(outline, request.split)
    if request.by:
        yield "Groups come from the same fit as their total, and add up to it but for rounding. Their limits do not."
        yield _groups_picture(outline, request.split + request.by)
    if not request.split:
        yield from _estimators_picture(outline)
    small = {group_of(record) for record in analysis.records if record["observed"] < outline.least}
    for exhibit in estimate_tables(analysis):
        grid = grid_of(exhibit, partial(_instead_of_figures, outline, small))
        yield replace(grid, caption=grid.caption or "The total")
    if any(record["status"] == "zero" and group_of(record) not in small for record in analysis.records):
        yield "The status zero means that the counts are too sparse to show who was missed, not that nobody was."
    notes = _notes(outline)
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"{plural(len(notes) - _MOST_NOTES, 'more note')}: mse estimate prints them all."]
    if notes:
        yield Notes("Notes on these figures", notes)


def series_picture(outline: Outline, names: tuple[str, ...]) -> Picture:
    """Draw the leading result over the periods, in a panel for each group of the other covariates."""
    frame, columns = _rows(outline, names)
    x = columns[names.index(str(outline.time))]
    panels = [column for column in columns if column != x]
    caption = "Each panel has its own scale." if panels else "Each year is estimated on its own."
    if any(part.lead.chosen for part in outline.shown):
        caption += " A jump can come from a change in the chosen model."
    return Picture(
        lambda figure: plots.series(frame, x, panels=panels, hide_below=outline.least or None, figure=figure),
        f"Line chart of the estimates by {joined(names)}. A table holds the figures.",
        caption + missing_years(outline),
    )


def missing_years(outline: Outline) -> str:
    """Name the years that a yearly series skips, in a sentence to follow another."""
    years = sorted({int(year) for year in map(moment, outline.periods) if year and year > 1000})
    if not any(later - earlier == 1 for earlier, later in pairwise(years)):
        return ""
    missing = sorted(set(range(years[0], years[-1])) - set(years))
    return f" There are no data for {listing(missing)}." if missing else ""


def _groups_picture(outline: Outline, names: tuple[str, ...]) -> Picture:
    frame, columns = _rows(outline, names)
    if outline.time:
        time = columns[names.index(outline.time)]
        if len(frame.drop_duplicates([column for column in columns if column != time])) <= _MOST_PANELS:
            return series_picture(outline, names)
        frame = frame[frame[time] == outline.period_of(outline.latest[0])]
    options: dict[str, Any] = {"most": _MOST_IN_A_PLOT, "hide_below": outline.least or None}
    return Picture(
        lambda figure: plots.groups(frame, columns, ax=figure.add_subplot(), **options),
        f"Chart of the estimates by {joined(names)}. A table holds the figures.",
        "The bar is the number seen, and the dot the estimated total. An arrow marks a limit beyond the chart.",
    )


def _estimators_picture(outline: Outline) -> Iterator[Picture]:
    (part,) = outline.shown
    for lead in part.leads:
        totals = [part.total_of(result) for result in variants_of(lead, part.results)]
        if len(totals) > 1:
            frame = _with_legend(outline, pd.DataFrame(totals).drop(columns=["group", "method", "title"]), lead.chosen)
            yield Picture(
                lambda figure, frame=frame: plots.estimators(frame, ax=figure.add_subplot()),  # type: ignore[misc]
                "Chart of each estimator's total with its interval. A table holds the figures.",
                "One model under each estimator. Where they differ much, the counts are small for the model.",
            )


def _rows(outline: Outline, names: tuple[str, ...]) -> tuple[pd.DataFrame, list[str]]:
    """Return the leading result's rows for the groups of some covariates, and the columns that hold those."""
    analysis, lead = outline.analysis, outline.in_detail[0].lead
    results = [(part, variants_of(lead, part.results)) for part in outline.shown]
    unconverged = {part.values for part, own in results if leading(own).applies and whole(leading(own)).obstacle}
    depth = len(analysis.request.split)
    records = [
        record | {"status": NOT_CONVERGED} if group_of(record)[:depth] in unconverged else record
        for record in analysis.records
        if (record["method"], record["title"], len(record["group"])) == (lead.method.name, lead.title, len(names))
    ]
    frame = analysis.frame(records).drop(columns=["method", "title"])
    return _with_legend(outline, frame, lead.chosen), list(frame.columns[: len(names)])


def _with_legend(outline: Outline, frame: pd.DataFrame, chosen: bool) -> pd.DataFrame:
    interval = frame["interval"].iloc[-1]
    name = f"{percent(outline.level)} {interval_title(interval)}"
    # A bootstrap chooses anew in each resample, so its interval is not that of the chosen model.
    return with_legend(frame, name, chosen and interval not in RESAMPLED, outline.analysis.table)


def _instead_of_figures(outline: Outline, small: set[tuple[Any, ...]], row: Mapping[Any, Any]) -> str:
    """Say why a row of estimates or of changes shows no figures. If it may show them, say nothing."""
    groups = [tuple(row["group"].values() if "group" in row else row["values"])]
    if "before" in row:
        groups.append(tuple((row["group"] | {outline.time: row["before"]}).values()))
    if small.intersection(groups):
        return f"Hidden: fewer than {outline.least:,} seen"
    if row.get("shown_status") not in _NO_FIGURES:
        return ""
    return f"{_NO_FIGURES[row['shown_status']]} ({row['observed']:,} seen)" if row["observed"] else "Nobody was seen"


def _notes(outline: Outline) -> list[str]:
    """Return the notes of every part of a split. Without a split, return those that belong to no result."""
    analysis = outline.analysis
    if not analysis.request.split:
        return outline.rendered(note for note in analysis.notes if note.kind is Kind.INTERVAL)
    parts = []
    for part in analysis.parts:
        hidden = part.notes if part.table.observed < outline.least else part.table.notes if outline.least else ()
        notes = (note for note in part.notes if note not in hidden and note.kind is not Kind.AFTER_SELECTION)
        parts.append(replace(part, notes=tuple(notes)))
    in_detail = [part.values[:-1] for part in outline.in_detail]
    shown = {part.values[:-1] for part in outline.shown}.difference(in_detail)
    series = tuple(one for one in analysis.series if one.values in shown)
    return outline.rendered(replace(analysis, parts=tuple(parts), series=series).notes)
