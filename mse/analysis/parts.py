"""What an analysis found: the results of each part of the table, as records."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import pandas as pd

from mse.analysis.request import Request
from mse.intervals.closed_forms import RESAMPLED
from mse.methods.bootstrap import Draws
from mse.methods.exhibits import Exhibit, side_by_side
from mse.methods.result import Estimate
from mse.notes import Note
from mse.table.core import Table
from mse.table.groups import group_name, labelled
from mse.wording import listing

# The fields of docs/output.md for one result and one group, and its result's method, title and interval.
Record: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Part:
    """One part of a split, or the whole table.

    Attributes
    ----------
    values : tuple
        Of the covariates that split the table.
    table : Table
    results : tuple of Estimate
        One for each method, or each variant of one; none if nobody was seen.
    draws : dict
        The resamples of each result that has some.
    records : list of Record
        For each result the total and then the groups.
    notes : tuple of Note
    """

    values: tuple[Any, ...]
    table: Table
    results: tuple[Estimate, ...]
    draws: dict[Estimate, Draws]
    records: list[Record]
    notes: tuple[Note, ...]

    @property
    def lead(self) -> Estimate:
        """The result that a summary speaks of."""
        return self.leads[0]

    @property
    def leads(self) -> list[Estimate]:
        """One result of each method."""
        return list(dict.fromkeys(leading(variants_of(result, self.results)) for result in self.results))

    def exhibits(self, level: float, details: bool) -> dict[Estimate, list[Exhibit]]:
        """Return each result's exhibits. Details with the same name are joined, and go with the leading variant."""
        found = {result: list(result.exhibits(level, details)) for result in self.results}
        kept = {result: [exhibit for exhibit in own if not exhibit.detail] for result, own in found.items()}
        for lead in self.leads:
            variants = [exhibit for result in variants_of(lead, self.results) for exhibit in found[result]]
            for name in (exhibit.name for exhibit in found[lead] if exhibit.detail):
                kept[lead].append(side_by_side([exhibit for exhibit in variants if exhibit.name == name]))
        return kept

    def total_of(self, result: Estimate) -> Record:
        """Return the record of a result's total."""
        return next(record for record in self.records if record["title"] == result.title and not record["group"])


@dataclass(frozen=True)
class Analysis:
    """What the commands and the report show."""

    table: Table
    request: Request
    parts: tuple[Part, ...]

    @cached_property
    def records(self) -> list[Record]:
        """Every part's records, whose ``group`` holds the part's values too."""
        return [
            record | {"group": dict(zip(self.request.split, part.values, strict=True)) | record["group"]}
            for part in self.parts
            for record in part.records
        ]

    @cached_property
    def output_records(self) -> list[Record]:
        """The records with the fields that programs get."""
        hidden = {"title"} if self.request.choice.named else {"title", "method", "interval"}
        return [{name: value for name, value in record.items() if name not in hidden} for record in self.records]

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        """The table's notes, then each other note once, with the parts that it is about."""
        places: dict[Note, list[str]] = {}
        for part in self.parts:
            for note in part.notes:
                places.setdefault(note, []).append(" ".join(map(str, part.values)))
        if not self.request.split:
            return tuple(places)
        prefix = " ".join(self.request.split)
        named = [
            note if len(parts) == len(self.parts) > 1 else note.about(f"{prefix} {listing(parts, 20)}")
            for note, parts in places.items()
        ]
        return (*self.table.notes, *named)

    @property
    def warnings(self) -> list[Note]:
        """The warnings of every result, each with its part."""
        return [
            note.about(group_name(self.request.split, part.values))
            for part in self.parts
            for result in part.results
            for note in result.warnings
        ]

    def frame(self, records: list[Record] | None = None) -> pd.DataFrame:
        """Return the `output_records`, or some others, as one table. A total has None in the groups' columns."""
        names, records = self.request.split + self.request.by, records or self.output_records
        values = [tuple(record["group"].get(name) for name in names) for record in records]
        columns = pd.DataFrame(records).drop(columns="group")
        if "df" in columns:
            columns = columns.astype({"df": "Int64"})
        return labelled(names, values, dict(columns.items()))


def variants_of(result: Estimate, results: Sequence[Estimate]) -> list[Estimate]:
    """Return the results of the same method."""
    return [other for other in results if other.method.name == result.method.name]


def leading(variants: Sequence[Estimate]) -> Estimate:
    """Return the variant of the default estimator if it is there, and else the first."""
    return next((result for result in variants if result.estimator == "gc"), variants[0])


def misleading_interval(record: Record) -> bool:
    """Say whether a record's limits must never be offered to publish: they are impossible, or far too narrow."""
    if record["interval"] in RESAMPLED:
        return bool(record["status"] == "zero" or record["lower"] == record["upper"])
    return bool(record["lower"] < record["observed"])
