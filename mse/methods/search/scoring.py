"""The fit and the estimates of many models."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import fields
from functools import partial
from typing import Any, TypeVar

import numpy as np

from mse.arrays import Indices
from mse.methods.search.candidates import Hierarchical
from mse.modifiers import Estimator, find
from mse.parallel import map_tasks
from mse.solvers.likelihood import Scores, scores
from mse.solvers.strata import Plan, estimate
from mse.solvers.sums import Sums
from mse.table.core import Table

Columns = TypeVar("Columns", Scores, Sums)

_TASK_CELLS = 1 << 17


def score(table: Table, models: Hierarchical, counts: np.ndarray | None = None) -> Scores:
    """Fit each model to the unmodified counts: the table's own, or a table for each model."""

    def one(plan: Plan, y: np.ndarray) -> Scores:
        found = estimate(plan, y, find("ml"), errors=False, fitted=True)
        return scores(y[:1] if counts is None else y, found.fitted, plan.rank, found.sums().status[:, 0])

    return _each_plan(one, table, models, counts)


def estimate_each(
    table: Table,
    models: Hierarchical,
    estimator: Estimator,
    counts: np.ndarray | None = None,
    groups: Indices | None = None,
    errors: bool = True,
) -> Sums:
    """Apply an estimator under each model."""
    return _each_plan(lambda plan, y: estimate(plan, y, estimator, errors=errors).sums(groups), table, models, counts)


def survey(
    table: Table,
    models: Hierarchical,
    estimators: Sequence[Estimator],
    executor: Executor | None,
    progress: bool | None,
) -> tuple[Scores, list[Sums]]:
    """Score each model on the table, and apply each estimator under it."""
    together = models.together(table)
    step = task_size(table) if together else 1
    starts = range(0, len(models), step)
    tasks = (models.take(np.arange(start, min(start + step, len(models)))) for start in starts)
    work = partial(_survey_part, table, estimators)
    parts = list(map_tasks(work, tasks, total=len(starts), executor=executor, progress=progress, label="Models"))
    scored, *sums = (joined(column) for column in zip(*parts, strict=True))
    return scored, sums


def task_size(table: Table) -> int:
    """Return how many fits of a table make one piece of work."""
    return max(_TASK_CELLS // table.counts.size, 1)


def joined(parts: Iterable[Columns], order: Any = slice(None)) -> Columns:
    """Join columns end to end, and then pick or reorder their entries."""
    pieces = list(parts)
    names = [field.name for field in fields(pieces[0])]
    return type(pieces[0])(*(np.concatenate([getattr(piece, name) for piece in pieces])[order] for name in names))


def _survey_part(table: Table, estimators: Sequence[Estimator], models: Hierarchical) -> list[Any]:
    return [score(table, models), *(estimate_each(table, models, estimator) for estimator in estimators)]


def _each_plan(
    work: Callable[[Plan, np.ndarray], Columns], table: Table, models: Hierarchical, counts: np.ndarray | None
) -> Columns:
    places, parts = [], []
    for at, plan in models.plans(table):
        y = np.broadcast_to(table.counts, (len(at), *table.counts.shape)) if counts is None else counts[at]
        places.append(at)
        parts.append(work(plan, y))
    return joined(parts, np.argsort(np.concatenate(places)))
