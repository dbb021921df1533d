"""``mse.report``."""

import inspect
import os
from collections.abc import Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import pandas as pd

from mse.analysis.request import Request, choose_methods
from mse.analysis.running import analyse
from mse.arguments import DEFAULT_ESTIMATOR, Seed, several
from mse.errors import MSEError, unknown
from mse.methods.contract import Work
from mse.methods.registry import known_methods, settings_of
from mse.methods.result import Estimate
from mse.modifiers import Modifier
from mse.notes import issue_warnings
from mse.reading.files import Input
from mse.reading.read import read_table
from mse.reporting.page import check_ready, render
from mse.reporting.provenance import code, python_origin
from mse.saving import write_whole
from mse.table.core import Table


def report(
    source: Any,
    output: str | os.PathLike[str],
    model: str | None = None,
    estimator: str | Modifier | Sequence[str | Modifier] = DEFAULT_ESTIMATOR,
    *,
    method: str | Sequence[str] | None = None,
    by: str | Sequence[str] | None = None,
    split: str | Sequence[str] | None = None,
    series: str | None = None,
    missing: str | None = None,
    interval: str = "log",
    confidence_level: float = 0.95,
    criterion: str = "aic",
    max_order: int | None = None,
    force: str | Sequence[str] | None = None,
    forbid: str | Sequence[str] | None = None,
    n_resamples: int = 1000,
    rng: Seed = None,
    hide_below: int | None = None,
    title: str | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    **reading: Any,
) -> Path:
    """Analyse a table, and write the findings as one HTML page that loads nothing from outside.

    Parameters
    ----------
    source : Table, path, open file, or a sequence of files
    output : path
        It is written whole or not at all, and never over a file of ``source``.
    model, estimator, by, split, interval, confidence_level, criterion, max_order, force, forbid, n_resamples
        As for `fit_each`, but a split is optional. With neither a model nor a method, the page leads with the
        recommended estimate, with the selected model beside it. Of several estimators, gc or else the first leads.
    method : str or sequence of str, optional
        These methods alone, or ``"all"``.
    series, missing : str, optional
        As for `estimate`.
    rng : int, SeedSequence or Generator, optional
        If the analysis needs a seed and has none, one is drawn. The page states it.
    hide_below : int, optional
        Hide every count below this, 0 included, and the estimates of groups with fewer people seen. A hidden count can
        often be worked out from the others; see the manual.
    title : str, optional
    executor, progress
        As for `select`.
    **reading
        A method's own settings, and for a file the options of `read_table`. The columns of ``by``, ``split`` and
        ``series`` count as covariates.

    Returns
    -------
    pathlib.Path
        Of the page.

    Examples
    --------
    >>> import mse, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = mse.report(mse.datasets.load("hepatitis_a_taiwan"), pathlib.Path(folder, "report.html"), "2PD")
    ...     "271 were seen on at least one list" in path.read_text(encoding="utf-8")
    True
    """
    if not isinstance(output, str | os.PathLike):
        raise MSEError(f"output is {output!r}; give the path of the page to write, such as 'report.html'.")
    rules = {"max_order": max_order, "force": force, "forbid": forbid}
    keywords: dict[str, Any] = {"model": model, "estimator": estimator, "method": method, "by": by, "split": split}
    keywords |= {"series": series, "missing": missing, "interval": interval, "confidence_level": confidence_level}
    keywords |= {"criterion": criterion, **rules, "n_resamples": n_resamples, "hide_below": hide_below, "title": title}
    options, settings = _options_and_settings(reading)
    inputs, output = _inputs(source, options), Path(output)
    check_ready(output, [one.name for one in inputs], hide_below)
    if missing is not None:
        settings["missing"] = missing
    choice = choose_methods(method, model, estimator, criterion, rules, settings, recommend=True)
    groups, parts = (tuple(map(str, several(names))) for names in (by, split))
    request = Request(choice, groups, parts, interval, confidence_level, n_resamples, rng, series=series).seeded()
    table = source
    if inputs:
        options |= {"covariates": [*several(options.get("covariates")), *groups], "split": [*parts, *several(series)]}
        table = read_table(inputs, **options)
    analysis = analyse(table, request, executor, progress)
    keywords |= {"by": groups or None, "split": parts or None, "rng": request.rng}
    defaults = inspect.signature(report).parameters
    given = {name: value for name, value in keywords.items() if code(value) != code(defaults[name].default)}
    origin = python_origin(table, inputs, output.name, reading | given)
    write_whole(output, render(analysis, origin, title, hide_below, Work(None, executor, progress)))
    issue_warnings(analysis.warnings)
    return output


def _options_and_settings(keywords: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Tell the options for reading a file from the settings of methods."""
    of_reading = list(inspect.signature(read_table).parameters)[1:]
    of_methods = [name for method in known_methods().values() for name in settings_of(method)]
    for name in keywords:
        if name not in of_reading + of_methods:
            own = list(inspect.signature(report).parameters)[2:-1]
            raise unknown("option", name, dict.fromkeys([*own, *of_reading, *of_methods]))
    options = {name: value for name, value in keywords.items() if name in of_reading}
    return options, {name: value for name, value in keywords.items() if name not in options}


def _inputs(source: Any, options: dict[str, Any]) -> list[Input]:
    """Return the files to read; a table has none."""
    if isinstance(source, Table) and options:
        name = next(iter(options))
        raise MSEError(f"{name} says how to read a file, and this table is already read. Give it to read_table.")
    if isinstance(source, Table):
        return []
    if isinstance(source, Estimate):
        raise MSEError("A report makes its own analysis. Give result.table, and the method or the model as an option.")
    files = source if isinstance(source, list | tuple) else [source]
    if isinstance(source, pd.DataFrame) or not files:
        raise MSEError("Expected an mse.Table or a file. For a DataFrame, use mse.Table.from_frame.")
    return [Input(one) for one in files]
