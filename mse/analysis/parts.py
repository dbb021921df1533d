"""What an analysis found: the results of each part of the table, and of each series."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mse.analysis.records import Record, group_of, published_limits
from mse.analysis.request import Request
from mse.analysis.series import FITTED_APART, SeparatePeriods
from mse.methods.bootstrap import Draws
from mse.methods.changes import changes
from mse.methods.exhibits import Exhibit, side_by_side
from mse.methods.result import Estimate
from mse.notes import Note, gravest_first
from mse.table.core import Table
from mse.table.groups import group_name, labelled
from mse.wording import listing

# Each field that a record gains from the recommended method, and the field that it is taken from.
_RECOMMENDED = {
    "recommended": "estimate",
    "recommended_lower": "lower",
    "recommended_upper": "upper",
    "recommended_status": "status",
}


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
        return next((result for result in self.leads if result.applies), self.leads[0])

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
        own = (result.method.name, result.title)
        return next(one for one in self.records if (one["method"], one["title"]) == own and not one["group"])

    def methods_frame(self) -> pd.DataFrame:
        """Return the table of `mse.compare_methods`."""
        rows = []
        for result in self.leads:
            total = self.total_of(result)
            figures = (total["estimate"], *published_limits(total))
            rows.append((result.method.name, *figures, total["status"], str(result.obstacle or "")))
        return pd.DataFrame(rows, columns=["method", "estimate", "lower", "upper", "status", "reason"])


@dataclass(frozen=True)
class Series:
    """One method's ``result`` for all periods, in the part with these ``values`` of any other splits."""

    values: tuple[Any, ...]
    result: Estimate

    @property
    def joint(self) -> bool:
        """Whether the periods were fitted together, so that the notes and exhibits belong to the whole series."""
        return not isinstance(self.result, SeparatePeriods)


@dataclass(frozen=True)
class Analysis:
    """What the commands, the report and the browser page show. The leading method's ``series`` come first."""

    table: Table
    request: Request
    parts: tuple[Part, ...]
    series: tuple[Series, ...] = ()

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
        choice, records = self.request.choice, self.records
        if choice.recommended:
            first = choice.methods[0].name
            recommended = {group_of(record): record for record in records if record["method"] == first}
            records = [
                record | _recommended_fields(recommended.get(group_of(record)))
                for record in records
                if record["method"] != first
            ]
        hidden = {"title", "too_narrow"} if choice.named else {"title", "too_narrow", "method", "interval"}
        return [{name: value for name, value in record.items() if name not in hidden} for record in records]

    @cached_property
    def changes(self) -> list[Record]:
        """Each period over the one before, for totals and then for groups: group, ratio, lower, upper and method.

        ``before`` is the earlier period. Beside the recommended method, the search gives no changes.
        """
        request, found = self.request, []
        for series in self.series:
            place = dict(zip(request.split, series.values, strict=False))
            for by in dict.fromkeys([(), request.by]):
                for change in changes(series.result, by, request.confidence_level):
                    found.append(change | {"group": place | change["group"], "method": series.result.method.name})
        return found

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        """The table's notes, then each other note once, with the parts that it is about."""
        split = self.request.split
        if not split:
            return self.parts[0].notes
        of_series = [(one.values, [*one.result.caveats()] if one.joint else [FITTED_APART]) for one in self.series]
        said = {note for _, notes in of_series for note in notes}
        of_parts = [(part.values, [own for own in part.notes if own.without_place not in said]) for part in self.parts]
        return (*self.table.notes, *gravest_first([*_placed(split[:-1], of_series), *_placed(split, of_parts)]))

    @property
    def warnings(self) -> list[Note]:
        """The warnings of every result, each with its part."""
        split = self.request.split
        results = [(series.values, series.result) for series in self.series if series.joint]
        results += [(part.values, result) for part in self.parts for result in part.results]
        return [note.about(group_name(split[: len(at)], at)) for at, result in results for note in result.warnings]

    def frame(self, records: list[Record] | None = None) -> pd.DataFrame:
        """Return the `output_records`, or some others, as one table. A total has None in the groups' columns."""
        names, records = self.request.split + self.request.by, records or self.output_records
        values = [tuple(record["group"].get(name) for name in names) for record in records]
        columns = pd.DataFrame(records).drop(columns="group")
        if "df" in columns:
            columns = columns.astype({"df": "Int64"})
        last = [name for name in _RECOMMENDED if name in columns]
        return labelled(names, values, {name: columns[name] for name in [*columns.columns.drop(last), *last]})


def variants_of(result: Estimate, results: Sequence[Estimate]) -> list[Estimate]:
    """Return the results of the same method."""
    return [other for other in results if other.method.name == result.method.name]


def leading(variants: Sequence[Estimate]) -> Estimate:
    """Return the variant of the default estimator if it is there, and else the first."""
    return next((result for result in variants if result.estimator == "gc"), variants[0])


def _recommended_fields(record: Record | None) -> dict[str, Any]:
    if record is None:
        return dict.fromkeys(_RECOMMENDED, np.nan) | {"recommended_status": None}
    return {name: record[source] for name, source in _RECOMMENDED.items()}


def _placed(names: Sequence[str], notes: Sequence[tuple[tuple[Any, ...], Any]]) -> list[Note]:
    """Give each note once, after the places that have it, unless several places all have it."""
    places: dict[Note, dict[str, None]] = {}
    for values, own in notes:
        for note in own:
            places.setdefault(note, {})[" ".join(map(str, values))] = None
    n_places = len({values for values, _ in notes})
    return [
        note if not names or len(found) == n_places > 1 else note.about(f"{' and '.join(names)} {listing(found, 20)}")
        for note, found in places.items()
    ]
