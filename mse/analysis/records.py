"""A result's figures for each group, as records, and the limits among them that may be published."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from mse.intervals.closed_forms import RESAMPLED
from mse.methods.bootstrap import Draws
from mse.methods.result import Estimate
from mse.table.groups import group_strata

# The fields of docs/output.md for one result and one group, with its method, title, interval and too_narrow.
Record: TypeAlias = dict[str, Any]


def records_of(
    result: Estimate, by: Sequence[str], interval: str, level: float, draws: Draws | None = None
) -> Iterator[Record]:
    """Give the record of the total, and then those of the groups."""
    for names in dict.fromkeys([(), tuple(by)]):
        groups, values = group_strata(result, names)
        columns = result.columns(groups, interval, level, draws)
        columns["too_narrow"] = result.too_narrow(groups, interval, level)
        statistics = dict.fromkeys(result.statistics, np.nan) if names else result.statistics
        for group, *row in zip(values, *(column.tolist() for column in columns.values()), strict=True):
            figures = dict(zip(columns, row, strict=True)) | statistics
            yield _record(result, result.model, dict(zip(names, group, strict=True)), figures, interval)


def nobody_seen(like: Estimate, interval: str) -> Record:
    """Return the record of a part in which nobody was seen, with the fields that another part's result has."""
    figures: dict[str, Any] = {"observed": 0}
    figures |= dict.fromkeys(("unobserved", "estimate", "se", "lower", "upper"), np.nan)
    figures |= {"status": "undetermined", "too_narrow": False} | dict.fromkeys(like.statistics, np.nan)
    return _record(like, "", {}, figures, interval)


def with_relative_differences(records: list[Record]) -> list[Record]:
    """Set each estimate against the first one of the same group."""
    firsts: dict[tuple[Any, ...], float] = {}
    compared = []
    for record in records:
        first = firsts.setdefault(group_of(record), record["estimate"])
        difference = record["estimate"] / first - 1 if 0 < first < np.inf else np.nan
        compared.append(record | {"relative_difference": difference})
    return compared


def group_of(record: Record) -> tuple[Any, ...]:
    """Return the values of a record's group."""
    return tuple(record["group"].values())


def misleading_interval(record: Record) -> bool:
    """Say whether a record's limits must never be offered to publish: they are impossible, or far too narrow."""
    if record["interval"] in RESAMPLED:
        return bool(record["status"] == "zero" or record["lower"] == record["upper"])
    if record["interval"] == "profile":
        return bool(record["status"] == "zero" or record.get("too_narrow"))
    return bool(record["lower"] < record["observed"])


def published_limits(record: Record) -> tuple[float, float]:
    """Return the limits to publish: after a search the range over models, and never a misleading interval."""
    if "range_lower" in record:
        return record["range_lower"], record["range_upper"]
    return (np.nan, np.nan) if misleading_interval(record) else (record["lower"], record["upper"])


def _record(result: Estimate, model: str, group: dict[str, Any], figures: dict[str, Any], interval: str) -> Record:
    head = {"method": result.method.name, "title": result.title, "model": model, "estimator": result.estimator}
    return head | {"group": group} | figures | {"interval": interval}
