"""Each year, or each other part of a table, analysed on its own."""

import warnings
from collections.abc import Sequence
from concurrent.futures import Executor

import pandas as pd

from mse.analysis import Request, analyse
from mse.arguments import Seed
from mse.errors import MSEWarning
from mse.fitting import check_people
from mse.modifiers import Modifier
from mse.table.core import Table, covariate_names, free_name, group_name


def fit_each(
    table: Table,
    split: str | Sequence[str],
    model: str | None = None,
    estimator: str | Modifier | Sequence[str | Modifier] = "gc",
    *,
    by: str | Sequence[str] | None = None,
    interval: str = "log",
    confidence_level: float = 0.95,
    criterion: str = "aic",
    max_order: int | None = None,
    force: str | Sequence[str] | None = None,
    forbid: str | Sequence[str] | None = None,
    n_resamples: int = 1000,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Analyse each year, or each other part of a table, on its own.

    Parameters
    ----------
    table : Table
    split : str or sequence of str
        The covariates whose values are analysed apart. The model does not name them.
    model : str, optional
        A model; or ``"all"``, ``"stepwise"`` or ``"overlap"``, for each part to select its own. By default, the
        search that `select` takes.
    estimator : str, callable or a sequence of them
        ``"all"`` gives each that applies.
    by : str or sequence of str, optional
        Covariates whose groups get rows beside each total. A total has None in their columns.
    interval, confidence_level, n_resamples, rng
        As for `Result.interval`.
    criterion, max_order, force, forbid, executor, progress
        As for `select`.

    Returns
    -------
    DataFrame
        A row for each part, estimator and group, with the columns of `Result.tidy`; ``relative_difference`` from the
        first estimator's figure; and on each total its ``notes``.

    Examples
    --------
    >>> import mse
    >>> table = mse.datasets.load("diabetes_clwyd")
    >>> mse.fit_each(table, "type", "IND", ["ml", "gc"])[["type", "estimator", "estimate"]].round(1)
        type estimator  estimate
    0  type1        ml    1354.5
    1  type1        gc    1354.5
    2  type2        ml    8954.1
    3  type2        gc    8953.4
    """
    check_people(table)
    names, rules = covariate_names(table, split), {"max_order": max_order, "force": force, "forbid": forbid}
    request = Request(
        model,
        estimator,
        covariate_names(table, by),
        names,
        interval,
        confidence_level,
        criterion,
        rules,
        n_resamples,
        rng,
    )
    analysis = analyse(table, request, executor, progress)
    frame, notes = analysis.frame(), []
    for part in analysis.parts:
        place = group_name(names, part.values)
        for warning in dict.fromkeys(warning for result in part.results for warning in result._warnings):
            warnings.warn(f"{place}: {warning}", MSEWarning, stacklevel=2)
        notes += ["" if record["group"] else " ".join(part.notes) for record in part.records]
    frame[free_name("notes", frame.columns)] = notes
    return frame
