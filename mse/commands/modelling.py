"""The options that say what to estimate, shared by estimate, compare and report."""

import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from mse.commands.options import bundle, comma_separated, confidence_option, seed_option, worker_options

if TYPE_CHECKING:
    from mse.analysis.parts import Analysis
    from mse.analysis.request import Request
    from mse.commands.reading import Source

by_option = click.option(
    "--by",
    multiple=True,
    callback=comma_separated,
    metavar="X,Y",
    help="Also estimate each group of these columns.",
)
estimator_option = click.option(
    "--estimator",
    "estimators",
    multiple=True,
    callback=comma_separated,
    metavar="NAME",
    help="gc (the default), ac, ml, chapman, bailey, eb or rl; or all, for every one that applies. Repeatable.",
)

method_option = click.option(
    "--method",
    "methods",
    multiple=True,
    callback=comma_separated,
    metavar="NAME",
    help="Only this method: multilevel, search, graphs, latent-classes or sample-coverage; or all. Repeatable.",
)


def read_settings(_context: click.Context, _option: click.Parameter, texts: tuple[str, ...]) -> dict[str, Any]:
    """Read NAME=VALUE pairs. A value is a number, true or false, or else text."""
    settings = {}
    for text in texts:
        name, sign, value = (part.strip() for part in text.partition("="))
        if not (name and sign and value):
            raise click.BadParameter(f"{text!r} is not a name with a value. Write it as in prior_scale=2.")
        try:
            settings[name.replace("-", "_")] = json.loads(value.lower())
        except ValueError:
            settings[name.replace("-", "_")] = value
    return settings


setting_option = click.option(
    "--setting",
    "settings",
    multiple=True,
    callback=read_settings,
    metavar="NAME=VALUE",
    help="A method's own setting, such as prior_scale=2 or sweeps=200000. Repeatable.",
)

missing_option = click.option(
    "--missing",
    type=click.Choice(["model", "category"], case_sensitive=False),
    help="Treat a blank covariate as unknown (model) or as a category of its own. "
    "By default the recommended method and --method do the first, and --model the second.",
)
search_options = bundle(
    click.option(
        "--criterion",
        type=click.Choice(["aic", "bic"], case_sensitive=False),
        default="aic",
        show_default=True,
        help="What ranks the models.",
    ),
    click.option(
        "--max-order", type=int, metavar="N", help="Search terms of at most N variables; 2 allows pairs only."
    ),
    click.option("--force", multiple=True, metavar="TERM", help="Keep a term such as A:B in every model. Repeatable."),
    click.option("--forbid", multiple=True, metavar="TERM", help="Keep a term out of every model. Repeatable."),
    click.option(
        "--threshold", type=float, metavar="P", help="The overlap search adds pairs with a p-value below P (0.02)."
    ),
)

analysis_options = bundle(
    by_option,
    click.option(
        "--split",
        multiple=True,
        callback=comma_separated,
        metavar="X",
        help="Analyse each value of this column, such as the year, on its own.",
    ),
    click.option(
        "--series",
        metavar="COLUMN",
        help="The column of periods, such as the year. They are fitted together, and each change is estimated.",
    ),
    method_option,
    setting_option,
    missing_option,
    click.option(
        "--model",
        metavar="MODEL",
        help="A name (IND, 1PD, 2PD, 4PD, SAT, M0, 'Mth Chao', ...), a formula, or a search: all, stepwise or overlap. "
        "By default all models of up to four lists without covariates are searched, and others stepwise.",
    ),
    estimator_option,
    click.option(
        "--interval",
        default="log",
        show_default=True,
        metavar="METHOD",
        help="log, lognormal, wald, profile, bootstrap (percentile) or bca.",
    ),
    confidence_option,
    search_options,
    click.option(
        "--resamples",
        type=click.IntRange(min=1),
        default=1000,
        show_default=True,
        metavar="R",
        help="For the bootstrap.",
    ),
    seed_option,
    worker_options,
)


def run_analysis(
    source: "Source", options: dict[str, Any], early: Callable[["Analysis"], None] | None = None
) -> "Analysis":
    """Read the table and analyse it as `analysis_options` ask. A seed that is needed and not given is drawn."""
    from mse.analysis.running import analyse
    from mse.parallel import open_executor

    request = request_of(options)
    table = source.table(extra_covariates=request.by, split=[*request.split, *filter(None, [request.series])])
    with open_executor(options["jobs"], options["scheduler"]) as executor:
        return analyse(table, request, executor, early=early)


def request_of(options: dict[str, Any]) -> "Request":
    """Return the request that `analysis_options` stand for."""
    from mse.analysis.request import Request, choose_methods
    from mse.arguments import DEFAULT_ESTIMATOR

    rules = {name: options[name] for name in ("max_order", "force", "forbid", "threshold") if options[name] is not None}
    settings = {name: options[name] for name in ("missing",) if options[name] is not None} | options["settings"]
    search = options["model"], options["estimators"] or DEFAULT_ESTIMATOR, options["criterion"], rules
    return Request(
        choice=choose_methods(options["methods"], *search, settings, recommend=True),
        by=tuple(options["by"]),
        split=tuple(options["split"]),
        series=options["series"],
        interval=options["interval"],
        confidence_level=options["confidence_level"],
        n_resamples=options["resamples"],
        rng=options["seed"],
    ).seeded()
