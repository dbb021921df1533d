"""A whole analysis: several estimators, groups, and each year or other part of a table on its own."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from mse.arguments import Seed, confidence, seed_sequence, whole_number
from mse.comparison.searches import Search, is_search
from mse.comparison.selection import select_each
from mse.design.models import resolve
from mse.errors import listing
from mse.fitting import check_people
from mse.modifiers import applicable
from mse.parallel import spread
from mse.resampling import Draws, resample
from mse.result.core import WALD_NOTE, Result, make_result
from mse.result.fit import Fit
from mse.result.limits import RESAMPLED, interval_method, labelled
from mse.solvers.strata import Plan
from mse.table.core import Table, covariate_names, group_strata
from mse.table.lists import list_totals

_MEASURES = ("observed", "unobserved", "estimate", "se", "lower", "upper", "status")
_FIT = ("deviance", "df", "aic", "bic")


@dataclass(frozen=True)
class Request:
    """The options of an analysis. ``model`` is a model, a search, or None for the default search."""

    model: str | None = None
    estimator: Any = "gc"
    by: tuple[str, ...] = ()
    split: tuple[str, ...] = ()
    interval: str = "log"
    confidence_level: float = 0.95
    criterion: str = "aic"
    rules: dict[str, Any] = field(default_factory=dict)
    n_resamples: int = 1000
    rng: Seed = None


@dataclass(frozen=True)
class Part:
    """One part of a split, or the whole table.

    Attributes
    ----------
    values : tuple
        Of the covariates that split the table.
    table : Table
    results : tuple of Result
        One for each estimator; none if nobody was seen.
    draws : dict
        The resamples of each estimator that has some.
    records : list of dict
        For each estimator the total and then the groups, each with its ``group``.
    notes : tuple of str
    """

    values: tuple[Any, ...]
    table: Table
    results: tuple[Result, ...]
    draws: dict[str, Draws]
    records: list[dict[str, Any]]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Analysis:
    """What the commands and the report show."""

    table: Table
    request: Request
    parts: tuple[Part, ...]

    @classmethod
    def of(cls, result: Result, interval: str = "log", confidence_level: float = 0.95) -> "Analysis":
        """Present one result."""
        request = Request(result.model, interval=interval_method(interval), confidence_level=confidence_level)
        return cls(result.table, request, (_present(request, (), [result], None, None, None),))

    @cached_property
    def records(self) -> list[dict[str, Any]]:
        """Every part's records, whose ``group`` holds the part's values too."""
        return [
            record | {"group": dict(zip(self.request.split, part.values, strict=True)) | record["group"]}
            for part in self.parts
            for record in part.records
        ]

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """The table's notes, then each other note once, with the parts that it is about."""
        about: dict[str, list[str]] = {}
        for part in self.parts:
            for note in part.notes:
                about.setdefault(note, []).append(" ".join(map(str, part.values)))
        if not self.request.split:
            return tuple(about)
        prefix = " ".join(self.request.split)
        named = [
            note if len(parts) == len(self.parts) > 1 else f"{prefix} {listing(parts, 20)}: {note}"
            for note, parts in about.items()
        ]
        return (*self.table.notes, *named)

    def frame(self) -> pd.DataFrame:
        """Return the records as one tidy table. A total has None in the columns of the groups."""
        names = self.request.split + self.request.by
        values = [tuple(record["group"].get(name) for name in names) for record in self.records]
        columns = pd.DataFrame(self.records).drop(columns="group").astype({"df": "Int64"})
        return labelled(names, values, dict(columns.items()))


def leading(results: Sequence[Result]) -> Result:
    """Return the result that a summary speaks of: the default estimator's if it is there, and else the first."""
    return next((result for result in results if result.estimator == "gc"), results[0])


def analyse(table: Table, request: Request, executor: Executor | None = None, progress: bool | None = None) -> Analysis:
    """Carry out a request."""
    check_people(table)
    split = covariate_names(table, request.split)
    request = replace(
        request,
        split=split,
        by=tuple(name for name in covariate_names(table, request.by) if name not in split),
        interval=interval_method(request.interval),
        confidence_level=confidence(request.confidence_level),
        n_resamples=whole_number("The number of resamples", request.n_resamples),
    )
    root = seed_sequence(request.rng)
    if not split:
        return Analysis(table, request, (_analyse_part(request, executor, progress, ((), table, root)),))
    tables = noted_parts(table, split)
    tasks = zip(tables, tables.values(), root.spawn(len(tables)), strict=True)
    work = partial(_analyse_part, request, None, False)
    parts = list(spread(work, tasks, total=len(tables), executor=executor, progress=progress, label="Parts"))
    names = list(dict.fromkeys(result.estimator for part in parts for result in part.results))
    return Analysis(table, request, tuple(part if part.results else _unseen(part, names) for part in parts))


def _analyse_part(
    request: Request, executor: Executor | None, progress: bool | None, task: tuple[Any, Table, Seed]
) -> Part:
    values, table, rng = task
    if table.observed == 0:
        return Part(values, table, (), {}, [], table.notes)
    if is_search(request.model, request.rules):
        search = Search.of(table, request.model, request.criterion, **request.rules)
        results = select_each(table, search, request.estimator, executor, progress)
    else:
        model = resolve(request.model, table.lists, table.covariates)
        estimators = applicable(request.estimator, Plan.of(table, model).setting)
        results = [make_result(Fit.make(table, model, one)) for one in estimators]
    return _present(request, values, results, rng, executor, progress)


def noted_parts(table: Table, split: Sequence[str]) -> dict[tuple[Any, ...], Table]:
    """Split a table, and note on each part if it has nobody, or nobody on a list."""
    return {values: replace(part, notes=_gaps(part)) for values, part in table.split(split).items()}


def _gaps(table: Table) -> tuple[str, ...]:
    if table.observed == 0:
        return ("Nobody was seen, so there is no estimate.",)
    totals = list_totals(table)
    return tuple(
        f"Nobody is on the list {name!r}." for name, total in zip(table.lists, totals, strict=True) if not total
    )


def _present(
    request: Request, values: Any, results: list[Result], rng: Seed, executor: Executor | None, progress: bool | None
) -> Part:
    table, draws, records = results[0].table, {}, []
    notes = [note for result in results for note in result._warnings]
    notes += [
        note
        for result in results
        for note in result.notes
        if result is leading(results) or not _of_choice(result, note)
    ]
    for result in results:
        if request.interval in RESAMPLED and np.isfinite(result.estimate):
            draws[result.estimator] = resample(result, request.n_resamples, rng, executor, progress)
            notes += draws[result.estimator].notes
        records += _records(request, result, draws.get(result.estimator))
    if len(results) > 1 or request.split:
        for at, record in enumerate(records):
            first = records[at % (len(records) // len(results))]["estimate"]
            record["relative_difference"] = record["estimate"] / first - 1 if 0 < first < np.inf else np.nan
    if request.interval == "wald" and any(record["lower"] < record["observed"] for record in records):
        notes.append(WALD_NOTE)
    if request.interval == "profile" and any(result.estimator != "ml" for result in results):
        notes.append("The profile interval uses the unmodified counts, so it is the same for every estimator.")
    return Part(values, table, tuple(results), draws, records, tuple(dict.fromkeys(notes)))


def _of_choice(result: Result, note: str) -> bool:
    return result.selection is not None and note in result.selection.notes


def _records(request: Request, result: Result, draws: Draws | None) -> list[dict[str, Any]]:
    records, level = [], request.confidence_level
    for names in dict.fromkeys([(), request.by]):
        groups, values = group_strata(result.table, names)
        found = result._columns(groups, "log" if request.interval in RESAMPLED else request.interval, level, warn=False)
        if request.interval in RESAMPLED:
            missing = np.full((2, len(values)), np.nan)
            found["lower"], found["upper"] = draws._limits(groups, request.interval, level) if draws else missing
        fit = {name: np.nan if names else getattr(result, name) for name in _FIT}
        for group, *row in zip(values, *(column.tolist() for column in found.values()), strict=True):
            head = {"model": result.model, "estimator": result.estimator, "group": dict(zip(names, group, strict=True))}
            records.append(head | dict(zip(found, row, strict=True)) | fit)
    return records


def _unseen(part: Part, estimators: list[str]) -> Part:
    """Give a part in which nobody was seen its rows all the same."""
    blank = dict.fromkeys(_MEASURES + _FIT, np.nan) | {"observed": 0, "status": "undetermined"}
    return replace(part, records=[{"model": "", "estimator": name, "group": {}} | blank for name in estimators])
