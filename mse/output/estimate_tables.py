"""The tables of an analysis as people see them, in the text and on a page."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mse.analysis.parts import Analysis
from mse.analysis.records import Record, group_of, misleading_interval, published_limits
from mse.analysis.refusals import NOT_APPLICABLE
from mse.analysis.request import RECOMMENDED
from mse.analysis.verdicts import change_limits, signed
from mse.intervals.closed_forms import RESAMPLED, interval_title
from mse.methods.exhibits import Column, Exhibit
from mse.wording import limits, number, people, percent

RANGE_FOOTNOTE = "The interval of the selected model is its range over the well-supported models."


def estimate_tables(analysis: Analysis) -> Iterator[Exhibit]:
    """Give the totals, the groups and the changes."""
    request, records = analysis.request, _labelled(analysis)
    totals = [record for record in records if len(record["group"]) == len(request.split)]
    if request.split:
        yield _groups_table(analysis, totals, request.split)
    else:
        one_model = len(request.choice.methods) == 1 and totals[0]["estimator"] != totals[0]["method"]
        heading = "Estimator" if one_model else "Method"
        yield _table("", totals, [Column(heading, str, "label"), *_figures(analysis, totals)], _footnote(totals))
    changes = [change for change in analysis.changes if len(change["group"]) == len(request.split)]
    if changes:
        yield _changes_table(analysis, changes, request.split)
    groups = [record for record in records if len(record["group"]) > len(request.split)]
    if not request.choice.recommended:
        groups = [record for record in groups if record["status"] != NOT_APPLICABLE]
    if groups:
        yield _groups_table(analysis, groups, request.split + request.by)
    changes = [change for change in analysis.changes if len(change["group"]) > len(request.split)]
    if changes:
        yield _changes_table(analysis, changes, request.split + request.by)


def _labelled(analysis: Analysis) -> list[Record]:
    """Give each record the label of its row, and let its status tell of a fit that did not converge."""
    choice, labelled = analysis.request.choice, []
    titles = {method.name: method.title for method in choice.methods}
    if len(titles) > 1 and RECOMMENDED in titles:
        titles[RECOMMENDED] += " (recommended)"
    for part in analysis.parts:
        unconverged = {(one.method.name, one.title) for one in part.results if one.applies and one.obstacle}
        for record in part.records:
            label = titles[record["method"]] if len(titles) > 1 else record["title"]
            if len(titles) > 1 and record["estimator"] != record["method"]:
                label += f" ({record['estimator']})"
            status = "not converged" if (record["method"], record["title"]) in unconverged else record["status"]
            group = dict(zip(analysis.request.split, part.values, strict=True)) | record["group"]
            labelled.append(record | {"label": label, "group": group, "shown_status": status})
    return labelled


def _groups_table(analysis: Analysis, records: list[Record], names: Sequence[str]) -> Exhibit:
    """Lay out groups, with the results for each group together."""
    by_group: dict[tuple[Any, ...], list[Record]] = {}
    for record in records:
        by_group.setdefault(group_of(record), []).append(record)
    labels = list(dict.fromkeys(record["label"] for record in records))
    title, columns = f"By {', '.join(names)}", _group_columns(names)
    if analysis.request.choice.recommended and len(labels) == 2 and analysis.request.interval in (None, "log"):
        return _beside_selected(analysis, title, columns, by_group)
    rows = [
        record | {"values": group if position == 0 else [""] * len(group)}
        for group, own in by_group.items()
        for position, record in enumerate(own)
    ]
    if len(labels) == 1:
        title += f" ({records[0]['estimator']})"
    elif len(analysis.request.choice.methods) == 1:
        columns.append(Column("Estimator", str, "estimator"))
    else:
        columns.append(Column("Method", str, "label"))
    return _table(title, rows, [*columns, *_figures(analysis, rows)], _footnote(rows))


def _beside_selected(
    analysis: Analysis, title: str, columns: list[Column], by_group: dict[tuple[Any, ...], list[Record]]
) -> Exhibit:
    """Give each group one row: the recommended figure, and then the selected model's."""
    recommended, rows = analysis.request.choice.methods[0].name, []
    for group, own in by_group.items():
        ours = next((record for record in own if record["method"] == recommended), None)
        selected = next((record for record in own if record["method"] != recommended), None)
        rows.append({"values": group, "observed": own[0]["observed"], "ours": ours, "selected": selected})
    estimator = next(row["selected"]["estimator"] for row in rows if row["selected"])
    columns += [
        Column("Seen", people, "observed"),
        Column("Recommended", _total_or_status, "ours"),
        Column(f"{percent(analysis.request.confidence_level)} interval", _published, "ours"),
        Column(f"Selected model ({estimator})", _total_or_status, "selected"),
        Column("Range over models", _published, "selected"),
    ]
    return _table(title, rows, columns)


def _changes_table(analysis: Analysis, changes: list[Record], names: Sequence[str]) -> Exhibit:
    columns = _group_columns(names)
    if len({change["method"] for change in changes}) > 1:
        columns.append(Column("Method", str, "title"))
    columns += [
        Column("Against", str, "before"),
        Column("Change", signed, "ratio"),
        Column(f"{percent(analysis.request.confidence_level)} interval", change_limits, "lower", "upper"),
        Column("The data show", str, "verdict"),
    ]
    titles = {method.name: method.title for method in analysis.request.choice.methods}
    rows = [
        change | {"values": group_of(change), "title": titles[change["method"]], "verdict": _verdict(change)}
        for change in changes
    ]
    return _table(f"Changes by {', '.join(names)}", rows, columns)


def _figures(analysis: Analysis, records: list[Record]) -> list[Column]:
    """Choose the columns of figures that these records need."""
    request, level = analysis.request, percent(analysis.request.confidence_level)
    chosen = any(result.chosen for part in analysis.parts for result in part.results)
    own_interval = f"{level} {interval_title(records[-1]['interval'])}"
    if chosen and records[-1]["interval"] not in RESAMPLED:
        own_interval = f"{own_interval.removesuffix(' interval')} if model right"
    columns = [
        Column("Seen", people, "observed"),
        Column("Unseen", people, "unobserved"),
        Column("Total", people, "estimate"),
        Column("SE", lambda se: number(se) if se < 10 else people(se), "se"),
    ]
    if len(request.choice.methods) > 1:
        columns.append(Column(f"{level} interval", _published, "record"))
        if chosen and request.interval not in (None, "log"):
            columns.append(Column(f"{level} {interval_title(str(request.interval))}", _asked_of_search, "record"))
    else:
        if chosen:
            columns.append(Column("Range over models", _published, "record"))
        columns.append(Column(own_interval, _own_limits, "record"))
        first = records[0]["estimator"]
        if any(record["estimator"] != first for record in records):
            columns.append(Column(f"vs {first}", lambda record: _difference(record, first), "record"))
    if any(record["shown_status"] != "ok" for record in records):
        columns.append(Column("Status", str, "shown_status"))
    return columns


def _table(title: str, rows: list[dict[str, Any]], columns: list[Column], explanation: str = "") -> Exhibit:
    cells = [
        row | {"record": row} | {f"group {at}": value for at, value in enumerate(row.get("values", ()))} for row in rows
    ]
    return Exhibit("", pd.DataFrame(cells, dtype=object), title, explanation, columns)


def _group_columns(names: Sequence[str]) -> list[Column]:
    return [Column(name, str, f"group {at}") for at, name in enumerate(names)]


def _footnote(records: list[Record]) -> str:
    several_methods = len({record["method"] for record in records}) > 1
    return RANGE_FOOTNOTE if several_methods and any("range_lower" in record for record in records) else ""


def _verdict(change: Record) -> str:
    if np.isnan(change["lower"]):
        return "nothing"
    return "a rise" if change["lower"] > 1 else "a fall" if change["upper"] < 1 else "no clear change"


def _total_or_status(record: Record | None) -> str:
    if record is None:
        return "-"
    return people(record["estimate"]) if record["shown_status"] == "ok" else str(record["shown_status"])


def _published(record: Record | None) -> str:
    return "-" if record is None else limits(*published_limits(record))


def _own_limits(record: Record) -> str:
    return "not usable" if misleading_interval(record) else limits(record["lower"], record["upper"])


def _asked_of_search(record: Record) -> str:
    return _own_limits(record) if "range_lower" in record else ""


def _difference(record: Record, first: str) -> str:
    difference = record.get("relative_difference", np.nan)
    return f"{difference:+z.1%}" if record["estimator"] != first and np.isfinite(difference) else ""
