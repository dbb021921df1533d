"""One model, fitted to many tables of the same shape."""

from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mse import status as statuses
from mse.arguments import DEFAULT_ESTIMATOR, confidence
from mse.design.models import resolve
from mse.errors import MSEError
from mse.intervals.closed_forms import CLOSED_FORMS, interval_name
from mse.intervals.totals import total_limits
from mse.methods.loglinear.fixed_model import estimator_for
from mse.modifiers import Estimator, Modifier
from mse.parallel import map_tasks
from mse.solvers.strata import Plan, estimate
from mse.table.core import Table, check_table
from mse.table.gaps import require_complete

_TASK_ENTRIES = 1 << 19


def fit_many(
    table: Table,
    counts: ArrayLike,
    model: str,
    estimator: str | Modifier = DEFAULT_ESTIMATOR,
    *,
    interval: str = "log",
    confidence_level: float = 0.95,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Estimate many tables that have the same lists and strata, under one model.

    Parameters
    ----------
    table : Table
        Gives the lists and the strata; its own counts are not used.
    counts : array-like
        A row for each table, with a column for each row of ``table.to_frame()``.
    model, estimator
        As for `fit`.
    interval : {"log", "lognormal", "wald"}
    confidence_level : float
    executor : concurrent.futures.Executor, optional
    progress : bool, optional
        By default, long work shows a bar on a terminal.

    Returns
    -------
    DataFrame
        observed, estimate, se, lower, upper and status of each table's total. A table without an estimate has its
        status and spoils no other.

    Examples
    --------
    >>> import mse
    >>> table = mse.datasets.load("two_list_seber_p107")
    >>> mse.fit_many(table, [[20, 60, 40], [0, 60, 40]], "IND", estimator="ml")[["estimate", "status"]].round()
       estimate    status
    0     240.0        ok
    1       inf  infinite
    """
    require_complete(check_table(table), "fit_many")
    resolved = resolve(model, table.lists, table.covariates)
    plan, chosen = Plan.of(table, resolved), estimator_for(resolved, estimator)
    chosen.check(plan.setting)
    rows = _checked(counts, table)
    method = interval_name(interval, CLOSED_FORMS)
    work = partial(_totals, plan, chosen, method, confidence(confidence_level))
    step = max(_TASK_ENTRIES // plan.cost(chosen), 1)
    starts = range(0, len(rows), step)
    tasks = (rows[start : start + step].reshape(-1, *table.counts.shape) for start in starts)
    observed, status = np.empty(len(rows), dtype=np.int64), np.empty(len(rows), dtype=np.int8)
    columns: dict[str, np.ndarray] = {
        "observed": observed,
        **{name: np.empty(len(rows)) for name in ("estimate", "se", "lower", "upper")},
    }
    outcomes = map_tasks(work, tasks, total=len(starts), executor=executor, progress=progress, label="Fitting")
    for start, outcome in zip(starts, outcomes, strict=True):
        for column, values in zip([*columns.values(), status], outcome, strict=True):
            column[start : start + step] = values
    index = counts.index if isinstance(counts, pd.DataFrame) else None
    return pd.DataFrame({**columns, "status": pd.Categorical.from_codes(status, statuses.NAMES)}, index, copy=False)


def _totals(plan: Plan, estimator: Estimator, method: str, level: float, counts: np.ndarray) -> list[Any]:
    sums, observed = estimate(plan, counts, estimator).sums(), np.einsum("tsc->t", counts, dtype=float)[:, None]
    lower, upper = total_limits(plan, counts, sums, np.zeros(counts.shape[1], dtype=np.intp), method, level)
    return [column[:, 0] for column in (observed, observed + sums.unobserved, sums.se, lower, upper, sums.status)]


def _checked(counts: ArrayLike, table: Table) -> np.ndarray:
    shape = f"Give a row for each table, with {table.counts.size} counts in the order of table.to_frame()."
    try:
        rows = np.asarray(counts)
        rows = rows if rows.dtype.kind in "iuf" else rows.astype(float)
    except (TypeError, ValueError) as error:
        raise MSEError(f"counts is not an array of numbers ({error}). {shape}") from error
    if rows.ndim != 2 or rows.shape[1] != table.counts.size:
        raise MSEError(f"counts has the shape {rows.shape}. {shape}")
    step = max(_TASK_ENTRIES // rows.shape[1], 1)
    for start in range(0, len(rows), step):
        part = rows[start : start + step]
        bad = part < 0
        if part.dtype.kind == "f":
            bad |= ~np.isfinite(part) | (np.floor(part) != part)
        if bad.any():
            row, column = np.argwhere(bad)[0]
            raise MSEError(
                f"counts[{start + row}, {column}] is {part[row, column]}, and a count is a whole number of at least 0. "
                "Correct it, or leave that table out."
            )
    return rows
