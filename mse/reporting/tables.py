"""Estimates as a table of the page, without those of groups that are too small to show."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mse.plots.hiding import count_text
from mse.reporting.blocks import Grid
from mse.reporting.words import NO_ESTIMATE, span
from mse.wording import people

MOST_ROWS = 600
ELSEWHERE = "mse estimate with the same options and --format csv gives every row."


def estimates_grid(
    caption: str,
    heading: str,
    rows: Sequence[tuple[str, Mapping[str, Any]]],
    interval: str,
    conditional: bool,
    least: int,
) -> Grid:
    """Lay out named records. ``conditional`` says that the model was chosen and the interval does not know it."""
    ranged = any(_range(record) not in ("", _interval(record)) for _, record in rows[:MOST_ROWS])
    own = f"{interval} if the model is right" if conditional else interval
    headers = [heading, "Seen", "Unseen", "Total", *["Range over models"] * ranged, own]
    body = [[name, *_cells(record, ranged, least)] for name, record in rows[:MOST_ROWS]]
    footnotes = []
    if any(row[2:3] == ["0*"] for row in body):
        footnotes.append("* The counts are too sparse to show who was missed. That does not mean that nobody was.")
    if len(rows) > MOST_ROWS:
        footnotes.append(f"These are the first {MOST_ROWS:,} of {len(rows):,} rows; {ELSEWHERE}")
    return Grid(caption, headers, body, " ".join(footnotes))


def _cells(record: Mapping[str, Any], ranged: bool, least: int) -> list[str]:
    seen = count_text(record["observed"], least)
    if record["observed"] < least:
        return [seen, "Hidden"]
    if record["status"] in NO_ESTIMATE:
        return [seen, NO_ESTIMATE[record["status"]] if record["observed"] else "Nobody was seen, so no estimate"]
    missed = "0*" if record["status"] == "zero" else people(record["unobserved"])
    return [seen, missed, people(record["estimate"]), *[_range(record) or "none"] * ranged, _interval(record) or "none"]


def _range(record: Mapping[str, Any]) -> str:
    return span(record.get("range_lower", np.nan), record.get("range_upper", np.nan))


def _interval(record: Mapping[str, Any]) -> str:
    return span(record["lower"], record["upper"])
