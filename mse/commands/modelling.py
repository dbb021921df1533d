"""The options that say what to estimate, shared by estimate, compare and report."""

from typing import TYPE_CHECKING, Any

import click

from mse.commands.options import bundle, comma_separated, confidence_option, seed_option, worker_options

if TYPE_CHECKING:
    from mse.analysis.parts import Analysis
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
        "--method", "methods", multiple=True, callback=comma_separated, metavar="NAME", help="A method. Repeatable."
    ),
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


def run_analysis(source: "Source", options: dict[str, Any]) -> "Analysis":
    """Read the table and analyse it as `analysis_options` ask. A seed that is needed and not given is drawn."""
    from mse.analysis.request import Request, choose_methods
    from mse.analysis.running import analyse
    from mse.parallel import open_executor

    rules = {name: options[name] for name in ("max_order", "force", "forbid")}
    estimators = options["estimators"] or "gc"
    request = Request(
        choice=choose_methods(options["methods"], options["model"], estimators, options["criterion"], rules),
        by=tuple(options["by"]),
        split=tuple(options["split"]),
        interval=options["interval"],
        confidence_level=options["confidence_level"],
        n_resamples=options["resamples"],
        rng=options["seed"],
    ).seeded()
    table = source.table(extra_covariates=request.by, split=request.split)
    with open_executor(options["jobs"], options["scheduler"]) as executor:
        return analyse(table, request, executor)
