"""Carry out a request: each method, on each part of the table, for the total and for groups."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mse.analysis.parts import Analysis, Part, Record, leading, variants_of
from mse.analysis.request import Choice, Request
from mse.arguments import Seed, confidence, seed_sequence, whole_number
from mse.intervals.closed_forms import RESAMPLED, interval_name
from mse.methods.bootstrap import Draws
from mse.methods.contract import Work
from mse.methods.registry import check_applies
from mse.methods.result import WALD_NOTE, Estimate
from mse.notes import Kind, Note, gravest_first
from mse.parallel import map_tasks
from mse.table.core import Table, check_people
from mse.table.groups import covariate_names, group_strata
from mse.table.lists import list_totals

_NO_FIGURES = dict.fromkeys(("observed", "unobserved", "estimate", "se", "lower", "upper"), np.nan)
_SAME_PROFILE = Note(
    Kind.INTERVAL, "The profile interval uses the unmodified counts, so it is the same for every estimator."
)


def analyse(table: Table, request: Request, executor: Executor | None = None, progress: bool | None = None) -> Analysis:
    """Carry out a request."""
    request = _checked(table, request)
    root = seed_sequence(request.rng)
    if not request.split:
        return Analysis(table, request, (_analyse_part(request, executor, progress, ((), table, root)),))
    tables = noted_parts(table, request.split)
    tasks = zip(tables, tables.values(), root.spawn(len(tables)), strict=True)
    work = partial(_analyse_part, request, None, False)
    parts = list(map_tasks(work, tasks, total=len(tables), executor=executor, progress=progress, label="Parts"))
    seen = next(part for part in parts if part.results)
    return Analysis(table, request, tuple(part if part.results else _with_blank_records(part, seen) for part in parts))


def present(result: Estimate, interval: str | None, level: float, by: Sequence[str] = ()) -> Analysis:
    """Return the analysis that consists of one result."""
    request = Request(Choice((result.method,)), tuple(by), interval=result.offered(interval), confidence_level=level)
    request = _checked(result.table, request)
    return Analysis(result.table, request, (_part(request, (), result.table, [result], Work()),))


def noted_parts(table: Table, split: Sequence[str]) -> dict[tuple[Any, ...], Table]:
    """Split a table, and note on each part if it has nobody, or nobody on a list."""
    return {values: replace(part, notes=tuple(_empty_lists(part))) for values, part in table.split(split).items()}


def _checked(table: Table, request: Request) -> Request:
    check_people(table)
    split = covariate_names(table, request.split)
    return replace(
        request,
        split=split,
        by=tuple(name for name in covariate_names(table, request.by) if name not in split),
        interval=None if request.interval is None else interval_name(request.interval),
        confidence_level=confidence(request.confidence_level),
        n_resamples=whole_number("The number of resamples", request.n_resamples),
    )


def _empty_lists(table: Table) -> Iterator[Note]:
    if table.observed == 0:
        yield Note(Kind.NOBODY_SEEN, "Nobody was seen, so there is no estimate.")
        return
    for name, total in zip(table.lists, list_totals(table), strict=True):
        if not total:
            yield Note(Kind.ODD_LIST, f"Nobody is on the list {name!r}.")


def _analyse_part(
    request: Request, executor: Executor | None, progress: bool | None, task: tuple[Any, Table, Seed]
) -> Part:
    values, table, rng = task
    if table.observed == 0:
        return Part(values, table, (), {}, [], table.notes)
    for method in request.choice.methods:
        check_applies(method, table)
    work = Work(rng, executor, progress)
    results = [result for method in request.choice.methods for result in method.fit_variants(table, work)]
    return _part(request, values, table, results, work)


def _part(request: Request, values: Any, table: Table, results: list[Estimate], work: Work) -> Part:
    """Give the results their intervals, records and notes."""
    if request.interval != "log" and not any(request.interval in result.intervals for result in results):
        # This refuses an interval that no result offers. The log interval is what is asked for by default.
        results[0].offered(request.interval)
    notes, draws = list(_notes(results)), {}
    records: list[Record] = []
    for result in results:
        interval = request.interval if request.interval in result.intervals else result.intervals[0]
        resamples = None
        if interval in RESAMPLED and np.isfinite(result.estimate):
            resamples = result.draws(request.n_resamples, work)
        if resamples is not None:
            draws[result] = resamples
            notes += resamples.notes
        records += _records(request, result, str(interval), resamples)
    if len(results) > 1 or request.split:
        _add_relative_differences(records)
    if any(record["interval"] == "wald" and record["lower"] < record["observed"] for record in records):
        notes.append(WALD_NOTE)
    if any(record["interval"] == "profile" and record["estimator"] != "ml" for record in records):
        notes.append(_SAME_PROFILE)
    return Part(values, table, tuple(results), draws, records, gravest_first(notes))


def _notes(results: list[Estimate]) -> Iterator[Note]:
    """Give every result's notes. Variants share their choice of model, so only the leading one speaks of it."""
    for result in results:
        leads = result is leading(variants_of(result, results))
        yield from (note for note in result.notes if leads or note.kind is not Kind.MODEL_CHOICE)


def _records(request: Request, result: Estimate, interval: str, draws: Draws | None) -> Iterator[Record]:
    for names in dict.fromkeys([(), request.by]):
        groups, values = group_strata(result, names)
        columns = result.columns(groups, interval, request.confidence_level, draws)
        statistics = dict.fromkeys(result.statistics, np.nan) if names else result.statistics
        for group, *row in zip(values, *(column.tolist() for column in columns.values()), strict=True):
            figures = dict(zip(columns, row, strict=True)) | statistics
            yield _record(result, result.model, dict(zip(names, group, strict=True)), figures, interval)


def _record(result: Estimate, model: str, group: dict[str, Any], figures: dict[str, Any], interval: str) -> Record:
    head = {"method": result.method.name, "title": result.title, "model": model, "estimator": result.estimator}
    return head | {"group": group} | figures | {"interval": interval}


def _add_relative_differences(records: list[Record]) -> None:
    """Set each estimate against the first one of the same group."""
    firsts: dict[tuple[Any, ...], float] = {}
    for record in records:
        first = firsts.setdefault(tuple(record["group"].values()), record["estimate"])
        record["relative_difference"] = record["estimate"] / first - 1 if 0 < first < np.inf else np.nan


def _with_blank_records(part: Part, like: Part) -> Part:
    """Give a part in which nobody was seen the rows that another part has."""
    blank = _NO_FIGURES | {"observed": 0, "status": "undetermined"}
    records = [
        _record(result, "", {}, blank | dict.fromkeys(result.statistics, np.nan), like.total_of(result)["interval"])
        for result in like.results
    ]
    return replace(part, records=records)
