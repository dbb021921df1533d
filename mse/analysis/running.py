"""Carry out a request: each method, on each part of the table, for the total and for groups."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from mse.analysis.breaks import break_warnings
from mse.analysis.parts import Analysis, Part, Series, leading, variants_of
from mse.analysis.records import Record, nobody_seen, records_of, with_relative_differences
from mse.analysis.refusals import Refusal, fit_or_refuse
from mse.analysis.request import Choice, Request
from mse.analysis.series import Period, SeparatePeriods
from mse.arguments import Seed, confidence, seed_sequence, whole_number
from mse.errors import MSEError
from mse.intervals.closed_forms import RESAMPLED, interval_name
from mse.methods.contract import Method, Work
from mse.methods.registry import check_applies
from mse.methods.result import WALD_NOTE, Estimate
from mse.notes import Kind, Note, gravest_first
from mse.parallel import map_tasks
from mse.progress import stage
from mse.table.core import Table, check_people
from mse.table.gaps import absent_lists, split_warnings
from mse.table.groups import covariate_names, group_strata
from mse.table.lists import at_most, list_totals
from mse.table.periods import periods_of

# Tables by their values of the covariates that split them.
Tables: TypeAlias = Mapping[tuple[Any, ...], Table]

_NOBODY = Note(Kind.NOBODY_SEEN, "Nobody was seen, so there is no estimate.")
_SAME_PROFILE = Note(
    Kind.INTERVAL, "The profile interval uses the unmodified counts, so it is the same for every estimator."
)


def analyse(
    table: Table,
    request: Request,
    executor: Executor | None = None,
    progress: bool | None = None,
    early: Callable[[Analysis], None] | None = None,
) -> Analysis:
    """Carry out a request. ``early`` gets the analysis by the first method, while the others are still to come."""
    request = _checked(table, request)
    work = Work(seed_sequence(request.rng), executor, progress)
    table = _with_warnings(table, request)
    tables, wholes = _parts_and_series(table, request)
    by_method: list[Analysis] = []
    for method in request.choice.methods:
        if early is not None and len(by_method) == 1:
            early(by_method[0])
        with stage(method.title, progress=progress):
            by_method.append(_apply(method, table, request, tables, wholes, work))
    results = [result for one in by_method for part in one.parts for result in part.results]
    _check_answered(request, results)
    return _together(table, request, by_method)


def fit_whole(method: Method, table: Table, series: str | None, work: Work) -> Estimate:
    """Return one method's estimate for a table, or for the series that it holds."""
    check_people(table)
    request = _checked(table, Request(Choice((method,)), series=series))
    table = _with_warnings(table, request)
    if series is None:
        check_applies(method, table)
        return method.fit(table, work)
    tables, wholes = _parts_and_series(table, request)
    joint = _fit_together(method, wholes[()], str(request.series), work)
    return joint or _apply(method, table, request, tables, wholes, work).series[0].result


def present(result: Estimate, interval: str | None, level: float, by: Sequence[str] = ()) -> Analysis:
    """Return the analysis that consists of one result."""
    table, choice = result.table, Choice((result.method,))
    request = _checked(table, Request(choice, tuple(by), (), result.offered(interval), level, series=result.series))
    if result.series is None:
        return Analysis(table, request, (_part(request, (), table, [result], Work()),))
    tables, _ = _parts_and_series(table, request)
    if isinstance(result, SeparatePeriods):
        parts = [_part(request, at, own, [result.periods[at[0]]], Work()) for at, own in tables.items()]
    else:
        parts = [_period(request, at, own, result) for at, own in tables.items()]
    return Analysis(table, request, tuple(_with_blank_records(parts)), (Series((), result),))


def noted_parts(table: Table, split: Sequence[str]) -> dict[tuple[Any, ...], Table]:
    """Split a table, and note on each part if it has nobody, or nobody on a list."""
    return {values: replace(part, notes=tuple(_empty_lists(part))) for values, part in table.split(split).items()}


def _checked(table: Table, request: Request) -> Request:
    check_people(table)
    series = None if request.series is None else covariate_names(table, str(request.series))[0]
    split = [name for name in covariate_names(table, request.split) if name != series]
    if series is not None:
        split.append(series)
    return replace(
        request,
        split=tuple(split),
        series=series,
        by=tuple(name for name in covariate_names(table, request.by) if name not in split),
        interval=None if request.interval is None else interval_name(request.interval),
        confidence_level=confidence(request.confidence_level),
        n_resamples=whole_number("The number of resamples", request.n_resamples),
    )


def _with_warnings(table: Table, request: Request) -> Table:
    """Add the warnings on the breaks in a table, and on what this split does to it."""
    notes = split_warnings(table, request.split) if request.split else []
    notes += break_warnings(table, request.split, request.series)
    return replace(table, notes=(*table.notes, *notes)) if notes else table


def _parts_and_series(table: Table, request: Request) -> tuple[Tables, Tables]:
    """Return the table of each part, and that of each series of parts."""
    if not request.split:
        return {(): table}, {}
    tables = noted_parts(table, request.split)
    if request.series is None:
        return tables, {}
    periods = periods_of(table, request.series)
    ordered = replace(table, orders={**table.orders, request.series: tuple(periods)})
    wholes = ordered.split(request.split[:-1]) if len(request.split) > 1 else {(): ordered}
    in_order = {(*at, period): tables[*at, period] for at in wholes for period in periods if (*at, period) in tables}
    several_periods = {at for at in wholes if sum((*at, period) in tables for period in periods) > 1}
    return in_order, {at: whole for at, whole in wholes.items() if at in several_periods and whole.observed}


def _empty_lists(table: Table) -> Iterator[Note]:
    if table.observed == 0:
        yield _NOBODY
        return
    for name, total in zip(table.lists, list_totals(at_most(table)), strict=True):
        if not total and name not in absent_lists(table):
            yield Note(Kind.ODD_LIST, f"Nobody is on the list {name!r}.")


def _apply(method: Method, table: Table, request: Request, tables: Tables, wholes: Tables, work: Work) -> Analysis:
    """Analyse every part by one method. The periods of a series are fitted together if the method can do that."""
    is_recommended = request.choice.recommended and method is request.choice.methods[0]
    choice = replace(request.choice, methods=(method,), recommended=False)
    request = replace(request, choice=choice, interval=None if is_recommended else request.interval)
    if not request.split:
        return Analysis(table, request, (_fit_part(request, work.executor, work.progress, ((), table, work.rng)),))
    joint = {at: _fit_together(method, whole, str(request.series), work) for at, whole in wholes.items()}
    seeds = dict(zip(tables, seed_sequence(work.rng).spawn(len(tables)), strict=True))
    tasks = [(values, own, seeds[values]) for values, own in tables.items() if joint.get(values[:-1]) is None]
    fit_alone = partial(_fit_part, request, None, False)
    alone = map_tasks(fit_alone, tasks, total=len(tasks), executor=work.executor, progress=work.progress, label="Parts")
    found = {part.values: part for part in alone}
    parts = [found.get(at) or _period(request, at, own, joint[at[:-1]]) for at, own in tables.items()]
    series = [Series(at, joint.get(at) or _separate(method, whole, parts, at, request)) for at, whole in wholes.items()]
    return Analysis(table, request, tuple(_with_blank_records(parts)), tuple(series))


def _fit_together(method: Method, table: Table, series: str, work: Work) -> Estimate | None:
    return method.fit_series(table, series, work) if method.objection(table) is None else None


def _fit_part(
    request: Request, executor: Executor | None, progress: bool | None, task: tuple[Any, Table, Seed]
) -> Part:
    values, table, rng = task
    (method,) = request.choice.methods
    work = Work(rng, executor, progress)
    results = fit_or_refuse(method, table, work, method.name in request.choice.optional) if table.observed else []
    return _part(request, values, table, results, work)


def _period(request: Request, values: tuple[Any, ...], table: Table, whole: Any) -> Part:
    return _part(request, values, table, [Period(table, whole.method, whole, values[-1])], Work())


def _separate(method: Method, whole: Table, parts: list[Part], values: tuple[Any, ...], request: Request) -> Estimate:
    periods = {
        part.values[-1]: part.lead if part.results else Refusal(part.table, method, _NOBODY)
        for part in parts
        if part.values[:-1] == values
    }
    return SeparatePeriods(whole, method, str(request.series), periods)


def _part(request: Request, values: Any, table: Table, results: list[Estimate], work: Work) -> Part:
    """Give one method's results their intervals, records and notes."""
    if table.observed == 0:
        return Part(values, table, (), {}, [], table.notes)
    # Variants share their choice of model, so only the leading one speaks of it.
    lead = leading(results)
    notes = [
        note for result in results for note in result.notes if result is lead or note.kind is not Kind.MODEL_CHOICE
    ]
    records: list[Record] = []
    draws = {}
    for result in results:
        interval = str(request.interval) if request.interval in result.intervals else result.intervals[0]
        resamples = None
        if interval in RESAMPLED and np.isfinite(result.estimate):
            resamples = result.draws_for(interval, request.n_resamples, work)
        if resamples is not None:
            draws[result] = resamples
            notes += resamples.notes
        with stage(f"The {interval} interval", progress=work.progress):
            records += records_of(result, request.by, interval, request.confidence_level, resamples)
        for names in ((), request.by):
            notes += result.interval_notes(group_strata(result, names)[0], interval, request.confidence_level)
    if any(record["interval"] == "wald" and record["lower"] < record["observed"] for record in records):
        notes.append(WALD_NOTE)
    if any(record["interval"] == "profile" and record["estimator"] != "ml" for record in records):
        notes.append(_SAME_PROFILE)
    return Part(values, table, tuple(results), draws, records, gravest_first(notes))


def _with_blank_records(parts: list[Part]) -> Iterator[Part]:
    """Give each part in which nobody was seen the rows that another part has."""
    like = next(part for part in parts if part.results)
    blank = [nobody_seen(result, like.total_of(result)["interval"]) for result in like.results]
    return (part if part.results else replace(part, records=blank) for part in parts)


def _check_answered(request: Request, results: list[Estimate]) -> None:
    """Refuse a table that no method takes, and an interval that none offers. The log interval is only the default."""
    refusals = [result.reason for result in results if isinstance(result, Refusal)]
    if len(refusals) == len(results):
        raise MSEError(" ".join(dict.fromkeys(refusals)))
    asked = results
    if request.choice.recommended:
        asked = variants_of(results[-1], results)
    asked = [result for result in asked if result.applies]
    if asked and request.interval != "log" and not any(request.interval in result.intervals for result in asked):
        asked[0].offered(request.interval)


def _together(table: Table, request: Request, by_method: list[Analysis]) -> Analysis:
    """Set the analyses of several methods side by side."""
    parts = [_joined(request, own) for own in zip(*(one.parts for one in by_method), strict=True)]
    answered = [one for one in by_method if any(result.applies for part in one.parts for result in part.results)]
    series = [series for one in (answered[:1] if request.choice.recommended else answered) for series in one.series]
    return Analysis(table, request, tuple(parts), tuple(series))


def _joined(request: Request, parts: Sequence[Part]) -> Part:
    """Join what each method found in one part. A note says which method it is about, unless that is the first."""
    first = parts[0]
    n_apart = len(first.records) if request.choice.recommended else 0
    records = [record for part in parts for record in part.records]
    compared = parts[1:] if request.choice.recommended else parts
    if first.results and (request.split or sum(len(part.results) for part in compared) > 1):
        records[n_apart:] = with_relative_differences(records[n_apart:])
    notes = list(first.notes)
    for method, part in zip(request.choice.methods[1:], parts[1:], strict=True):
        own = [note for note in part.notes if note not in first.notes]
        notes += [note if note.kind is Kind.NOT_APPLICABLE else note.about(method.title) for note in own]
    results = tuple(result for part in parts for result in part.results)
    draws = {result: own for part in parts for result, own in part.draws.items()}
    return Part(first.values, first.table, results, draws, records, tuple(notes))
