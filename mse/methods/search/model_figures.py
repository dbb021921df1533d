"""The estimates and limits of many models, for the total and for groups. They are those that `mse.fit` gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from mse import status as statuses
from mse.arrays import Indices
from mse.design.models import Model
from mse.intervals.closed_forms import RESAMPLED, closed_limits
from mse.intervals.totals import total_limits
from mse.methods.contract import Work
from mse.methods.loglinear.fit import Fit
from mse.methods.loglinear.fixed_model import LogLinear
from mse.methods.loglinear.model_result import Result
from mse.methods.search.candidates import Hierarchical
from mse.methods.search.scoring import joined
from mse.modifiers import Estimator
from mse.parallel import map_tasks
from mse.solvers.likelihood import Scores
from mse.solvers.strata import Plan
from mse.solvers.sums import Sums
from mse.table.core import Table
from mse.table.groups import observed_in

# An array of (models, groups) under each of the names in FIELDS.
Figures: TypeAlias = dict[str, np.ndarray]
FIELDS = ("estimate", "se", "lower", "upper", "status")


@dataclass(frozen=True)
class Limits:
    """The interval that is wanted."""

    interval: str = "log"
    level: float = 0.95
    n_resamples: int = 1000


def figures_of_sums(table: Table, models: Hierarchical, sums: Sums, groups: Indices, limits: Limits) -> Figures:
    """Give the limits that have a formula to the estimates of models that were fitted together."""
    seen = observed_in(table, groups)
    lower, upper = closed_limits(seen, sums, limits.interval, limits.level)
    zero = np.flatnonzero((sums.status == statuses.ZERO).any(axis=1))
    if models.across(table):
        plans = ((np.array([at]), Plan.of(table, models.model(table, at))) for at in zero.tolist())
    else:
        plans = ((zero[at], plan) for at, plan in models.take(zero).plans(table))
    for at, plan in plans:
        counts = np.broadcast_to(table.counts, (len(at), *table.counts.shape))
        lower[at], upper[at] = total_limits(plan, counts, joined([sums], at), groups, limits.interval, limits.level)
    return dict(zip(FIELDS, (seen + sums.unobserved, sums.se, lower, upper, statuses.NAMES[sums.status]), strict=True))


def fit_one_by_one(
    table: Table,
    models: Sequence[Model],
    estimators: Sequence[Estimator],
    groupings: Sequence[Indices],
    limits: Limits,
    work: Work,
) -> tuple[Scores, list[Figures]]:
    """Fit models of any kind, with any interval. Return their scores, and each estimator's figures."""
    task = partial(_fit_model, table, estimators, groupings, limits, Work(work.rng, progress=False))
    found = list(
        map_tasks(task, models, total=len(models), executor=work.executor, progress=work.progress, label="Models")
    )
    by_estimator = zip(*(figures for _, figures in found), strict=True)
    return joined(scores for scores, _ in found), [join_figures(own, axis=0) for own in by_estimator]


def join_figures(parts: Sequence[Figures], axis: int) -> Figures:
    """Join the figures of more models (axis 0) or of more groups (axis 1)."""
    return {name: np.concatenate([np.atleast_2d(part[name]) for part in parts], axis) for name in FIELDS}


def _fit_model(
    table: Table,
    estimators: Sequence[Estimator],
    groupings: Sequence[Indices],
    limits: Limits,
    work: Work,
    model: Model,
) -> tuple[Scores, list[Figures]]:
    figures = []
    for estimator in estimators:
        result = Result(table, LogLinear(model.text, estimator), Fit.make(table, model, estimator, "batch"))
        interval, draws = result.offered(limits.interval), None
        if interval in RESAMPLED and np.isfinite(result.estimate):
            draws = result.draws_for(interval, limits.n_resamples, work)
        columns = [result.columns(groups, interval, limits.level, draws) for groups in groupings]
        figures.append(join_figures(columns, axis=1))
    return result.fit.scores, figures
