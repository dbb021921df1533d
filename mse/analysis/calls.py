"""The public functions that apply any method."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import pandas as pd

from mse.analysis.holdout import run_check
from mse.analysis.request import RECOMMENDED, Request, choose_methods
from mse.analysis.running import analyse, fit_whole
from mse.arguments import DEFAULT_ESTIMATOR, Seed, several, whole_number
from mse.errors import MSEError
from mse.methods.bootstrap import Draws, resample
from mse.methods.contract import Work
from mse.methods.registry import check_applies, make_method
from mse.methods.result import Estimate
from mse.modifiers import Modifier
from mse.notes import issue_warnings
from mse.table.core import Table, check_people
from mse.table.groups import covariate_names, free_name


def estimate(
    table: Table,
    method: str = RECOMMENDED,
    *,
    series: str | None = None,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> Estimate:
    """Estimate the size of a population, by default with the recommended method.

    Parameters
    ----------
    table : Table
    method : {"multilevel", "search", "graphs", "latent-classes", "sample-coverage"}
        After a search, `interval` holds only if the selected model is right. `tidy` also gives the range to publish.
    series : str, optional
        The covariate whose values are periods. The multilevel model fits them together, so adding a period revises
        the earlier ones; other methods fit each alone. The result's `by` gives each period, and `change` the changes.
        Its `estimate`, `interval` and `tidy` are of the sum over all periods, which counts a person in each of them.
    rng : int, SeedSequence or Generator, optional
        For a method that draws random numbers. One seed gives one result, on any number of workers.
    executor, progress
        As for `select`.
    **settings
        The method's own, such as ``prior_scale=2`` or ``missing="category"``.

    Examples
    --------
    >>> import mse
    >>> result = mse.estimate(mse.datasets.load("hepatitis_a_taiwan"))
    >>> result.observed, result.status, [round(limit) for limit in result.interval()]
    (271, 'ok', [561, 1966])
    """
    if str(method).strip().casefold() == "all" or not isinstance(method, str):
        raise MSEError("mse.estimate takes the name of one method. To set several side by side, use compare_methods.")
    chosen = make_method(method, settings)
    result = fit_whole(chosen, table, series, Work(rng, executor, progress))
    issue_warnings(result.warnings)
    return result


def compare_methods(
    table: Table,
    methods: str | Sequence[str] = "all",
    *,
    confidence_level: float = 0.95,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Estimate the population by several methods, side by side.

    Parameters
    ----------
    table : Table
    methods : str or sequence of str
    confidence_level : float
    rng, executor, progress, **settings
        As for `estimate`. A setting goes to every method that has it.

    Returns
    -------
    DataFrame
        A row for each method: method, estimate, lower, upper, status and reason. The limits of the search are its range
        over models. The reason says why a method does not apply, or that it did not converge.

    Examples
    --------
    >>> import mse
    >>> mse.compare_methods(mse.datasets.load("spina_bifida_ny"), ["multilevel", "search"])["method"].tolist()
    ['multilevel', 'search']
    """
    choice = choose_methods(several(methods) or "all", settings=settings)
    analysis = analyse(table, Request(choice, confidence_level=confidence_level, rng=rng), executor, progress)
    issue_warnings(analysis.warnings)
    return analysis.parts[0].methods_frame()


def check(
    table: Table,
    methods: str | Sequence[str] = "all",
    *,
    confidence_level: float = 0.95,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Test the methods on a table of four or more lists, by estimating the known size of each list from the others.

    People on a list are easier to find than those on none, so a method that passes can still miss the population.

    Parameters
    ----------
    table, methods, confidence_level, rng, executor, progress, **settings
        As for `compare_methods`. Covariates are summed over.

    Returns
    -------
    DataFrame
        A row for each list that can be held out and each method: held_out, true_size, method, estimate, lower, upper,
        covered, status and reason. ``covered`` is missing where the method does not apply.

    Examples
    --------
    >>> import mse
    >>> mse.check(mse.datasets.load("kosovo"), "multilevel")[["held_out", "true_size"]].head(1)
      held_out  true_size
    0      EXH       1910
    """
    choice = choose_methods(several(methods) or "all", settings=settings)
    return run_check(table, choice, confidence_level, rng, executor, progress).frame


def fit_each(
    table: Table,
    split: str | Sequence[str],
    model: str | None = None,
    estimator: str | Modifier | Sequence[str | Modifier] = DEFAULT_ESTIMATOR,
    *,
    method: str | Sequence[str] | None = None,
    by: str | Sequence[str] | None = None,
    interval: str = "log",
    confidence_level: float = 0.95,
    criterion: str = "aic",
    max_order: int | None = None,
    force: str | Sequence[str] | None = None,
    forbid: str | Sequence[str] | None = None,
    missing: str | None = None,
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
    missing : {"category", "model"}, optional
        As for `fit`. By default each method treats a blank covariate in its own way.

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
    choice = choose_methods(method, model, estimator, criterion, rules, {} if missing is None else {"missing": missing})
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
    estimator: str | Modifier = DEFAULT_ESTIMATOR,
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
