"""An analysis as text for a person. It knows no method: each result says what it has to show."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mse.analysis.parts import Analysis, Part, Record, misleading_interval
from mse.intervals.closed_forms import RESAMPLED, interval_title
from mse.methods.exhibits import Column, Exhibit
from mse.methods.result import Estimate
from mse.output.text import bullets, column_grid, paragraph, sections
from mse.table.groups import group_name
from mse.wording import limits, number, people, percent


def analysis_text(analysis: Analysis, exhibits: Mapping[tuple[Any, ...], dict[Estimate, list[Exhibit]]]) -> str:
    """Write an analysis with the exhibits of each part, and its notes last."""
    if analysis.request.split:
        body = _split_text(analysis, exhibits)
    else:
        body = _single_text(analysis, analysis.parts[0], exhibits[()])
    return sections(*body, bullets(analysis.notes))


def _single_text(analysis: Analysis, part: Part, exhibits: dict[Estimate, list[Exhibit]]) -> Iterator[str]:
    request, lead = analysis.request, part.lead
    yield _headline(part.total_of(lead), lead.chosen, request.confidence_level)
    totals = [record for record in part.records if not record["group"]]
    heading = "Method" if len({record["method"] for record in totals}) > 1 else "Estimator"
    yield _estimates_grid(analysis, totals, [Column(heading, str, "title")])
    yield _groups_text(analysis, [record for record in part.records if record["group"]], request.by)
    if np.isfinite(lead.estimate):
        shares = ", ".join(f"{name} {share:.0%}" for name, share in lead.completeness.items())
        yield paragraph(shares, f"Completeness ({lead.estimator}): ")
    for result in part.leads:
        yield "\n".join(map(paragraph, result.describe(request.confidence_level)))
        yield from (_exhibit_text(exhibit, exhibit.title) for exhibit in exhibits[result])


def _split_text(analysis: Analysis, exhibits: Mapping[tuple[Any, ...], dict[Estimate, list[Exhibit]]]) -> Iterator[str]:
    request, depth = analysis.request, len(analysis.request.split)
    yield _groups_text(analysis, [one for one in analysis.records if len(one["group"]) == depth], request.split)
    groups = [record for record in analysis.records if len(record["group"]) > depth]
    yield _groups_text(analysis, groups, request.split + request.by)
    fitted = [part for part in analysis.parts if part.results]
    for results in zip(*(part.leads for part in fitted), strict=True):
        if not any(result.chosen for result in results):
            yield paragraph(results[0].describe(request.confidence_level)[0])
            continue
        places = [" ".join(map(str, part.values)) for part in fitted]
        models = [paragraph(result.model, f"  {place}: ") for result, place in zip(results, places, strict=True)]
        yield "\n".join([paragraph(f"{results[0].method.explanation} In each part:"), *models])
    for part in fitted:
        place = group_name(request.split, part.values)
        details = [exhibit for own in exhibits[part.values].values() for exhibit in own if exhibit.detail]
        yield from (_exhibit_text(exhibit, f"{exhibit.title}, {place}") for exhibit in details)


def _headline(total: Record, chosen: bool, level: float) -> str:
    """Give the figure to publish, or say that there is none."""
    if chosen and np.isfinite(total["range_lower"]):
        model_range = limits(total["range_lower"], total["range_upper"])
        return f"Population: {model_range} ({percent(level)} range over the well-supported models)"
    if total["status"] != "ok" or chosen or np.isnan(total["lower"]):
        return f"These counts cannot support a figure for the population. {people(total['observed'])} were seen."
    if misleading_interval(total):
        return f"Population: {people(total['estimate'])}. For an interval to publish, use the log interval."
    interval = f"{percent(level)} {interval_title(total['interval'])} {limits(total['lower'], total['upper'])}"
    return f"Population: {people(total['estimate'])} ({interval})"


def _groups_text(analysis: Analysis, records: list[Record], names: Sequence[str]) -> str:
    """Lay out groups, with the results for each group together."""
    by_group: dict[tuple[Any, ...], list[Record]] = {}
    for record in records:
        by_group.setdefault(tuple(record["group"].values()), []).append(record)
    rows = [
        record | {f"group {at}": "" if position else value for at, value in enumerate(group)}
        for group, own in by_group.items()
        for position, record in enumerate(own)
    ]
    labels = [Column(name, str, f"group {at}") for at, name in enumerate(names)]
    estimators = list(dict.fromkeys(record["estimator"] for record in records))
    if len(estimators) == 1:
        title = paragraph(f"By {', '.join(names)} ({estimators[0]})")
        return f"{title}\n{_estimates_grid(analysis, rows, labels)}"
    return _estimates_grid(analysis, rows, [*labels, Column("Estimator", str, "estimator")]) if rows else ""


def _estimates_grid(analysis: Analysis, records: list[Record], labels: list[Column]) -> str:
    chosen = any(result.chosen for part in analysis.parts for result in part.results)
    first, level = records[0]["estimator"], percent(analysis.request.confidence_level)
    intervals = {record["interval"] for record in records}
    heading = f"{level} {interval_title(records[0]['interval'] if len(intervals) == 1 else 'log')}"
    if chosen and len({record["method"] for record in records}) == 1 and intervals.isdisjoint(RESAMPLED):
        heading = f"{heading.removesuffix(' interval')} if model right"
    columns = [
        *labels,
        Column("Seen", people, "observed"),
        Column("Unseen", people, "unobserved"),
        Column("Total", people, "estimate"),
        Column("SE", lambda se: number(se) if se < 10 else people(se), "se"),
    ]
    if chosen:
        columns.append(Column("Range over models", limits, "range_lower", "range_upper"))
    columns.append(Column(heading, _interval_text, "record"))
    if any(record["estimator"] != first for record in records):
        columns.append(Column(f"vs {first}", lambda record: _difference_text(record, first), "record"))
    if any(record["status"] != "ok" for record in records):
        columns.append(Column("Status", str, "status"))
    blank = {"range_lower": np.nan, "range_upper": np.nan}
    return column_grid(columns, [blank | record | {"record": record} for record in records])


def _interval_text(record: Record) -> str:
    return "not usable" if misleading_interval(record) else limits(record["lower"], record["upper"])


def _difference_text(record: Record, first: str) -> str:
    difference = record.get("relative_difference", np.nan)
    return f"{difference:+z.1%}" if record["estimator"] != first and np.isfinite(difference) else ""


def _exhibit_text(exhibit: Exhibit, title: str) -> str:
    if not exhibit.columns:
        return ""
    table = column_grid(exhibit.columns, exhibit.frame.to_dict("records"))
    return "\n".join(filter(None, [paragraph(title), table, paragraph(exhibit.explanation)]))
