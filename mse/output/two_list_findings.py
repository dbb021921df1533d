"""What the commands ``two-lists`` and ``plan`` print."""

from collections.abc import Iterable, Sequence

import pandas as pd

from mse.arguments import confidence
from mse.notes import Kind, Note, gravest_first
from mse.output import two_list_text as text
from mse.output.formats import Findings
from mse.output.text import bullets, sections
from mse.table.core import Table
from mse.two_lists.designs import Design
from mse.two_lists.distributions import TooManyTerms
from mse.two_lists.limits import interval_key
from mse.two_lists.pair_estimate import Estimate
from mse.two_lists.pair_notes import interval_notes
from mse.two_lists.pairs import pairwise, pairwise_notes
from mse.two_lists.planning import Plan
from mse.two_lists.properties import estimators_of, exact
from mse.two_lists.sensitivity import dependence_sensitivity, overlap_sensitivity


def of_estimates(
    results: Sequence[Estimate], interval: str, level: float, change: int | None, ratios: Sequence[float], preamble: str
) -> Findings:
    """Set several estimators of one study side by side, with the sensitivity of Chapman's or else of the first."""
    method = interval_key(interval)
    rows = _stacked(result.tidy(method, level) for result in results)
    notes = gravest_first([*(note for result in results for note in result.notes), *interval_notes(rows, method)])
    chosen = next((result for result in results if result.estimator == "chapman"), results[0])
    varied = {}
    if change:
        varied["overlap_sensitivity"] = overlap_sensitivity(chosen, change, interval=method, confidence_level=level)
    if ratios:
        varied["dependence_sensitivity"] = dependence_sensitivity(chosen, ratios, confidence_level=level)
    grids = [text.sensitivity_text(frame, method, level) for frame in varied.values()]
    whole = sections(preamble, text.estimates_text(rows, chosen.lists, method, level, ()), *grids, bullets(notes))
    return Findings(whole, {"estimates": rows, **varied}, notes, _records(rows))


def of_pairs(table: Table, estimators: Sequence[str], interval: str, level: float, preamble: str) -> Findings:
    """Give the estimate of every pair of a table's lists."""
    method = interval_key(interval)
    rows = pairwise(table, estimator=estimators, interval=method, confidence_level=level)
    notes = [*pairwise_notes(table, rows), *interval_notes(rows, method)]
    whole = sections(preamble, text.pairwise_text(rows, method, level), bullets(notes))
    return Findings(whole, {"estimates": rows}, notes, _records(rows))


def of_plans(plans: Sequence[Plan]) -> Findings:
    """Give the plan of each estimator."""
    rows, notes = _stacked(plan.tidy() for plan in plans), gravest_first(note for plan in plans for note in plan.notes)
    return Findings(text.plans_text(rows, notes), {"plans": rows}, notes)


def of_design(
    design: Design,
    estimators: Sequence[str],
    given_overlap: bool,
    intervals: Sequence[str],
    level: float,
    precision: float | None,
) -> Findings:
    """Give the exact properties of a design, with the central range that holds the estimate at this level."""
    found = [exact(design, key, given_overlap=given_overlap) for key in estimators_of(design, estimators)]
    notes = gravest_first(note for one in found for note in one.notes)
    tail = round((1 - confidence(level)) / 2, 15)
    try:
        rows = _stacked(one.tidy([tail, 0.5, 1 - tail], intervals, level) for one in found)
    except TooManyTerms as error:
        if intervals:
            raise
        rows = _stacked(one.tidy() for one in found)
        notes += (Note(Kind.OTHER, f"The quantiles are left out. {error}"),)
    if precision is not None:
        rows = rows.assign(precision=precision, chance=[one.within(precision) for one in found])
    return Findings(text.properties_text(design, rows, notes), {"properties": rows}, notes)


def _records(rows: pd.DataFrame) -> dict[str, object]:
    """Give JSON the records of ``mse estimate``, whose ``group`` is empty for a total."""
    records = rows.to_dict("records")
    return {"estimates": [{"model": row["model"], "estimator": row["estimator"], "group": {}} | row for row in records]}


def _stacked(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames, ignore_index=True)
