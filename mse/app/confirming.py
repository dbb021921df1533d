"""Step 2: read the data with the user's settings, and show what was read."""

import inspect
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from mse import plots
from mse.app.bringing import Data
from mse.app.controls import EVERY_SETTING, Fields, keywords_of
from mse.app.views import view
from mse.arguments import several
from mse.errors import MSEError
from mse.plots.pictures import Picture
from mse.reading.files import Settings, read_rows
from mse.reading.files.cell_text import text
from mse.reading.layouts.readings import Reading, UnsettledReading
from mse.reading.read import find_reading, read_table
from mse.reporting.elements import Element, Grid, Notes
from mse.table.core import Table
from mse.wording import joined, people

_OF_READING = set(inspect.signature(read_table).parameters)
_ROLES = ("lists", "count", "id", "list_column", "detected", "pattern")
_ROWS_SHOWN = 5


@dataclass(frozen=True)
class Preview:
    """What step 2 shows, with the file's ``columns`` and those of them that are ``free`` of a role."""

    html: str
    columns: tuple[str, ...]
    free: tuple[str, ...]


def read(data: Data, fields: Fields) -> tuple[Reading, dict[str, Any]]:
    """Return the reading that the user chose, and the keywords of `mse.report` that ask for it and for the rest."""
    keywords = keywords_of(EVERY_SETTING, fields)
    try:
        return _find(data, keywords, fields), keywords
    except UnsettledReading as doubt:
        chosen = _chosen(doubt, fields)
        if chosen is None:
            raise MSEError(f"{doubt.cause} Answer the question in step 2.") from None
        return chosen, keywords | chosen.keywords


def reading_options(keywords: dict[str, Any]) -> dict[str, Any]:
    """Return the keywords for `mse.read_table`, where groups and periods are covariates too."""
    options = {name: value for name, value in keywords.items() if name in _OF_READING}
    options["covariates"] = list(dict.fromkeys([*several(options.get("covariates")), *keywords.get("by", ())]))
    options["split"] = list(dict.fromkeys([*several(options.get("split")), *several(keywords.get("series"))]))
    return {name: value for name, value in options.items() if value != []}


def preview(data: Data, fields: Fields) -> Preview:
    """Show the first rows, and then the reading, the readings to choose from, or the fault."""
    keywords: dict[str, Any] = {}
    reading, doubt, fault = None, None, ""
    try:
        keywords = keywords_of(EVERY_SETTING, fields)
        reading = _find(data, keywords, fields)
        rows = reading.first_rows
    except UnsettledReading as error:
        reading, doubt, rows = _chosen(error, fields), error, error.readings[0].first_rows
    except MSEError as error:
        fault, rows = str(error), _first_rows(data, keywords)
    html = view(
        "preview",
        data=data,
        rows=rows.head(_ROWS_SHOWN),
        fault=fault,
        doubt=doubt,
        parts=reading_options(keywords).get("split"),
        reading=reading,
        elements=list(_summary(reading.table)) if reading else [],
    )
    likely = reading or (doubt.readings[0] if doubt else None)
    roles = keywords | ({"lists": likely.table.lists} | likely.keywords if likely else {})
    taken = [column for role in _ROLES for column in several(roles.get(role) or None)]
    return Preview(html, tuple(rows.columns), tuple(name for name in rows.columns if name not in taken))


def _find(data: Data, keywords: dict[str, Any], fields: Fields) -> Reading:
    """Find the reading. An earlier answer that still changes the table stays on offer, though the doubt has gone."""
    options = reading_options(keywords)
    reading = find_reading(data.inputs(), **options)
    earlier = json.loads("".join(fields.get("reading", ())) or "{}")
    if not earlier or earlier.keys() & options.keys():
        return reading
    try:
        other = find_reading(data.inputs(), **options, **earlier)
    except MSEError:
        return reading
    if other.table == reading.table:
        return reading
    offer = replace(other, keywords=earlier, condition="my earlier answer still holds")
    raise UnsettledReading("You answered a question here before you changed the settings.", [offer])


def _chosen(doubt: UnsettledReading, fields: Fields) -> Reading | None:
    return next((one for one in doubt.readings if json.dumps(one.keywords) in fields.get("reading", ())), None)


def _first_rows(data: Data, keywords: dict[str, Any]) -> pd.DataFrame:
    """Return the first rows of a file that gives no table, so that the user can name the roles of its columns."""
    try:
        form = {name: keywords[name] for name in ("header_row", "encoding", "separator") if name in keywords}
        (_, rows), *_ = read_rows(data.inputs(), Settings(tuple(keywords.get("sheet", ())), **form), bool)
    except MSEError:
        return pd.DataFrame()
    return rows.frame.head(_ROWS_SHOWN).astype(object).map(text)


def _summary(table: Table) -> Iterator[Element]:
    described = table.describe()
    roles = [*table.roles, *([f"Covariates: {joined(table.covariates)}."] if table.covariates else [])]
    if roles:
        yield Notes("The roles of the columns", roles)
    rows = [[name, people(total), people(alone)] for name, total, alone in described.lists.to_numpy()]
    footnote = "" if table.upper is None else "Hidden counts are taken at their lower limits."
    yield Grid("The people on each list", ["List", "People", "On no other list"], rows, footnote)
    yield Picture(
        lambda figure: plots.overlap(table, most=15, figure=figure),
        f"Bar chart of the people on each combination of the lists {joined(table.lists)}.",
        "The overlaps. Each bar counts the people who are on the lists with a black dot beneath it, and on no other.",
    )
