"""The fit and the estimates of many models."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import fields
from functools import partial
from typing import Any, TypeVar

import numpy as np

from mse.arrays import Floats, Indices
from mse.methods.search.candidates import Hierarchical
from mse.modifiers import Estimator, find
from mse.parallel import map_tasks
from mse.solvers.likelihood import Scores, scores
from mse.solvers.strata import estimate
from mse.solvers.sums import Sums
from mse.table.core import Table

Columns = TypeVar("Columns", Scores, Sums)

_TASK_CELLS = 1 << 18
_MOST_TASK_CELLS = 1 << 22
_FEWEST_IN_A_TASK = 64


def score(table: Table, models: Hierarchical, counts: np.ndarray | None = None, near: Floats | None = None) -> Scores:
    """Fit each model to the unmodified counts: the table's own, or others.

    Those, and the fitted counts ``near`` that the fits start from, are given for each model or once for all.
    """
    places, parts = [], []
    for at, plan in models.plans(table):
        y = _of_models(table.counts[None] if counts is None else counts, at)
        found = estimate(plan, _repeated(y, at), find("ml"), errors=False, fitted=True, near=_of_models(near, at))
        places.append(at)
        parts.append(scores(y, found.fitted, plan.rank, found.sums().status[:, 0]))
    return joined(parts, np.argsort(np.concatenate(places)))


def starting_points(table: Table, models: Hierarchical, counts: np.ndarray, near: Floats | None) -> Floats | None:
    """Return positive fitted counts of each model on its own table, or None where a start would save no time."""
    if not models.large(table):
        return None
    points = np.empty(counts.shape)
    for at, plan in models.plans(table):
        points[at] = estimate(plan, counts[at], find("ml"), errors=False, fitted=True, near=_of_models(near, at)).fitted
    # A cell that is fitted at zero keeps its earlier value, or gets a share of one person.
    return np.where(points > 0, points, 1 / table.counts.size if near is None else near)


def estimate_each(
    table: Table,
    models: Hierarchical,
    estimator: Estimator,
    counts: np.ndarray | None = None,
    groups: Indices | None = None,
    errors: bool = True,
) -> Sums:
    """Apply an estimator under each model, to the table or to counts for each model."""
    parts = [
        _estimate_part(table, models.take(at), estimator, None if counts is None else counts[at], groups, errors)
        for at in in_tasks(len(models), task_size(table))
    ]
    return joined(parts)


def _estimate_part(
    table: Table,
    models: Hierarchical,
    estimator: Estimator,
    counts: np.ndarray | None,
    groups: Indices | None,
    errors: bool,
) -> Sums:
    places, parts = [], []
    for at, plan in models.plans(table, estimator.own_fits):
        near = None
        if counts is None and len(at) > 4 and models.large(table):
            near = starting_points(table, models.take(at).typical(), table.counts[None], None)
        places.append(at)
        y = _repeated(table.counts[None], at) if counts is None else counts[at]
        parts.append(estimate(plan, y, estimator, errors=errors, near=near).sums(groups))
    return joined(parts, np.argsort(np.concatenate(places)))


def survey(
    table: Table,
    models: Hierarchical,
    estimators: Sequence[Estimator],
    executor: Executor | None,
    progress: bool | None,
) -> tuple[Scores, list[Sums]]:
    """Score each model on the table, and apply each estimator under it."""
    if models.scores is not None and not estimators:
        return models.scores, []
    together = models.together(table, any(estimator.own_fits for estimator in estimators)).all()
    places = in_tasks(len(models), task_size(table) if together else 1)
    tasks = (models.take(at) for at in places)
    work = partial(_survey_part, table, estimators)
    parts = list(map_tasks(work, tasks, total=len(places), executor=executor, progress=progress, label="Models"))
    scored, *sums = (joined(column) for column in zip(*parts, strict=True))
    return scored, sums


def task_size(table: Table) -> int:
    """Return how many fits of a table make one piece of work."""
    cells = table.counts.size
    return max(_TASK_CELLS // cells, min(_FEWEST_IN_A_TASK, _MOST_TASK_CELLS // cells))


def in_tasks(count: int, size: int) -> list[Indices]:
    """Cut the positions of some models into even parts of at most this size."""
    return np.array_split(np.arange(count), -(-count // size))


def joined(parts: Iterable[Columns], order: Any = slice(None)) -> Columns:
    """Join columns end to end, and then pick or reorder their entries."""
    pieces = list(parts)
    names = [field.name for field in fields(pieces[0])]
    return type(pieces[0])(*(np.concatenate([getattr(piece, name) for piece in pieces])[order] for name in names))


def _survey_part(table: Table, estimators: Sequence[Estimator], models: Hierarchical) -> list[Any]:
    scored = score(table, models) if models.scores is None else models.scores
    return [scored, *(estimate_each(table, models, estimator) for estimator in estimators)]


def _of_models(values: Any, models: Indices) -> Any:
    return values if values is None or len(values) == 1 else values[models]


def _repeated(counts: np.ndarray, models: Indices) -> np.ndarray:
    return np.broadcast_to(counts, (len(models), *counts.shape[1:]))
