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
from mse.methods.loglinear.model_result import Result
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
        As for `fit_each`, but a split is optional. The page leads with gc if it is among the estimators, and else with
        the first.
    rng : int, SeedSequence or Generator, optional
        If a bootstrap needs a seed and has none, one is drawn. The page states it.
    hide_below : int, optional
        Hide every count below this, 0 included, and the estimates of groups with fewer people seen. A hidden count can
        often be worked out from the others; see the manual.
    title : str, optional
    executor, progress
        As for `select`.
    **reading
        For a file, the options of `read_table`. The columns of ``by`` and ``split`` count as covariates.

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
    inputs, output = _inputs(source, reading), Path(output)
    check_ready(output, [one.name for one in inputs], hide_below)
    groups, parts = (tuple(map(str, several(names))) for names in (by, split))
    table = source
    if inputs:
        covariates = [*several(reading.get("covariates")), *groups]
        table = read_table(inputs, **{**reading, "covariates": covariates, "split": parts})
    rules = {"max_order": max_order, "force": force, "forbid": forbid}
    choice = choose_methods(method, model, estimator, criterion, rules)
    request = Request(choice, groups, parts, interval, confidence_level, n_resamples, rng).seeded()
    analysis = analyse(table, request, executor, progress)
    keywords: dict[str, Any] = {"model": model, "estimator": estimator, "by": groups or None, "split": parts or None}
    keywords |= {"interval": interval, "confidence_level": confidence_level, "criterion": criterion, **rules}
    keywords |= {
        "n_resamples": n_resamples,
        "rng": request.rng,
        "method": method,
        "hide_below": hide_below,
        "title": title,
    }
    defaults = inspect.signature(report).parameters
    given = {name: value for name, value in keywords.items() if code(value) != code(defaults[name].default)}
    write_whole(output, render(analysis, python_origin(table, inputs, output.name, reading | given), title, hide_below))
    issue_warnings(analysis.warnings)
    return output


def _inputs(source: Any, reading: dict[str, Any]) -> list[Input]:
    """Return the files to read; a table has none."""
    known = [*inspect.signature(read_table).parameters][1:]
    for name in reading:
        if name not in known:
            raise unknown("option", name, [*[*inspect.signature(report).parameters][2:-1], *known])
        if isinstance(source, Table):
            raise MSEError(f"{name} says how to read a file, and this table is already read. Give it to read_table.")
    if isinstance(source, Table):
        return []
    if isinstance(source, Result):
        raise MSEError("A report makes its own analysis. Give result.table, and the model and estimator as options.")
    if isinstance(source, pd.DataFrame) or not (files := source if isinstance(source, list | tuple) else [source]):
        raise MSEError("Expected an mse.Table or a file. For a DataFrame, use mse.Table.from_frame.")
    return [Input(one) for one in files]
