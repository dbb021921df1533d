"""The public functions that apply any method."""

from collections.abc import Sequence
from concurrent.futures import Executor

import pandas as pd

from mse.analysis.request import Request, choose_methods
from mse.analysis.running import analyse
from mse.arguments import Seed, whole_number
from mse.methods.bootstrap import Draws, resample
from mse.methods.contract import Work
from mse.methods.registry import check_applies
from mse.modifiers import Modifier
from mse.notes import issue_warnings
from mse.table.core import Table, check_people
from mse.table.groups import covariate_names, free_name


def fit_each(
    table: Table,
    split: str | Sequence[str],
    model: str | None = None,
    estimator: str | Modifier | Sequence[str | Modifier] = "gc",
    *,
    method: str | Sequence[str] | None = None,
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
    method : str or sequence of str, optional
        Methods to apply in place of a model.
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
    rules = {"max_order": max_order, "force": force, "forbid": forbid}
    choice = choose_methods(method, model, estimator, criterion, rules)
    groups, parts = covariate_names(table, by), covariate_names(table, split)
    request = Request(choice, groups, parts, interval, confidence_level, n_resamples, rng)
    analysis = analyse(table, request, executor, progress)
    issue_warnings(analysis.warnings)
    frame = analysis.frame()
    notes = ["" if record["group"] else " ".join(part.notes) for part in analysis.parts for record in part.records]
    frame[free_name("notes", frame.columns)] = notes
    return frame


def bootstrap(
    table: Table,
    model: str | None = None,
    estimator: str | Modifier = "gc",
    *,
    method: str | None = None,
    n_resamples: int = 1000,
    rng: Seed = None,
    criterion: str = "aic",
    max_order: int | None = None,
    force: str | Sequence[str] | None = None,
    forbid: str | Sequence[str] | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Draws:
    """Resample the estimated population, the unobserved included, and repeat the analysis on each resample.

    Parameters
    ----------
    table : Table
    model : str, optional
        A model, which stays fixed; or ``"all"``, ``"stepwise"`` or ``"overlap"``, to select anew in each resample.
        By default, the search that `select` takes.
    estimator : str or callable
    method : str, optional
        A method to repeat in place of a model.
    n_resamples : int
    rng : int, SeedSequence or Generator, optional
        One seed gives one result, on any number of workers.
    criterion, max_order, force, forbid, executor, progress
        As for `select`.

    Examples
    --------
    >>> import mse
    >>> draws = mse.bootstrap(mse.datasets.load("spina_bifida_ny"), "IND", n_resamples=500, rng=1)
    >>> lower, upper = draws.interval("bca")
    >>> len(draws.estimates), lower < draws.result.estimate < upper
    (500, True)
    """
    n_resamples, work = whole_number("n_resamples", n_resamples), Work(rng, executor, progress)
    rules = {"max_order": max_order, "force": force, "forbid": forbid}
    chosen = choose_methods(method, model, estimator, criterion, rules).methods[0]
    check_applies(chosen, table)
    result = chosen.fit(table, work)
    result.offered("bootstrap")
    issue_warnings(result.warnings)
    return resample(result, n_resamples, work)
