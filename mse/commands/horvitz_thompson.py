"""``mse horvitz-thompson``."""

import secrets
from dataclasses import replace

import click

from mse.commands.modelling import by_option
from mse.commands.options import (
    Destination,
    comma_separated,
    confidence_option,
    output_options,
    seed_option,
    worker_options,
)
from mse.commands.reading import Source, reading_options


@click.command("horvitz-thompson")
@reading_options
@by_option
@click.option(
    "--continuous", multiple=True, callback=comma_separated, metavar="X,Y", help="Covariates that get a smooth curve."
)
@click.option(
    "--categorical",
    multiple=True,
    callback=comma_separated,
    metavar="X,Y",
    help="Covariates whose values are categories, even if they are numbers.",
)
@click.option(
    "--interval",
    type=click.Choice(["bootstrap", "log"], case_sensitive=False),
    default="bootstrap",
    show_default=True,
    help="From the percentiles of resamples, or from the standard error.",
)
@confidence_option
@click.option(
    "--resamples", type=click.IntRange(min=1), default=500, show_default=True, metavar="R", help="For the bootstrap."
)
@click.option("--details", is_flag=True, help="In JSON and xlsx, also give the fitted chances of being seen.")
@seed_option
@worker_options
@output_options
def command(
    source: Source,
    by: list[str],
    continuous: list[str],
    categorical: list[str],
    interval: str,
    confidence_level: float,
    resamples: int,
    details: bool,
    seed: int | None,
    jobs: int,
    scheduler: str | None,
    form: str | None,
    output: str | None,
) -> None:
    """Estimate from two lists and continuous covariates.

    FILE holds a row for each person. Each counts for one over their chance of being seen, which an additive model of
    the covariates gives. Among --covariates, text and whole numbers with at most 20 values are categories, and other
    numbers get a smooth curve; --continuous and --categorical settle it.
    """
    destination = Destination(form, output, source.files)

    from mse.analysis.running import present
    from mse.arguments import confidence
    from mse.errors import MSEError
    from mse.methods.horvitz_thompson import horvitz_thompson
    from mse.output.estimates import findings
    from mse.parallel import open_executor

    level = confidence(confidence_level)
    if details and destination.form not in ("json", "xlsx"):
        raise MSEError(f"--details adds a table that {destination.form} has no place for. Write JSON or xlsx.")
    seed = secrets.randbelow(10**6) if seed is None else seed
    table = source.table(extra_covariates=[*continuous, *categorical, *by])
    with open_executor(jobs, scheduler) as executor:
        result = horvitz_thompson(
            table,
            continuous=continuous,
            categorical=categorical,
            drop_missing=source.options.get("drop_missing", False),
            n_resamples=resamples if interval == "bootstrap" else 0,
            rng=seed,
            executor=executor,
        )

    analysis = present(result, None, level, by)
    request = replace(analysis.request, n_resamples=resamples, rng=seed)
    destination.deliver(findings(replace(analysis, request=request), details))
