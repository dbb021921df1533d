"""``mse compare``."""

import re
import secrets
from dataclasses import replace
from typing import Any

import click

from mse.commands.grouped_help import GroupedCommand
from mse.commands.modelling import by_option, estimator_option, missing_option, search_options
from mse.commands.options import (
    Destination,
    comma_separated,
    confidence_option,
    output_options,
    seed_option,
    worker_options,
)
from mse.commands.reading import Source, reading_options
from mse.errors import MSEError


@click.command("compare", cls=GroupedCommand)
@reading_options
@click.option(
    "--model",
    "models",
    multiple=True,
    metavar="MODEL",
    help="Names with commas between, or a formula; repeatable. Or a search: all (the default), stepwise or overlap.",
)
@click.option(
    "--split",
    multiple=True,
    callback=comma_separated,
    metavar="X",
    help="Compare the models for each value of this column, such as the year, on its own.",
)
@by_option
@estimator_option
@missing_option
@click.option(
    "--interval",
    default="log",
    show_default=True,
    metavar="METHOD",
    help="Of each model: log, lognormal, wald, profile, bootstrap (percentile) or bca.",
)
@confidence_option
@click.option(
    "--resamples", type=click.IntRange(min=1), default=1000, show_default=True, metavar="R", help="For the bootstrap."
)
@seed_option
@search_options
@click.option(
    "--test",
    "pairs",
    nargs=2,
    multiple=True,
    metavar="MODEL MODEL",
    help="Add the likelihood-ratio test of two nested models. Repeatable.",
)
@click.option(
    "--top", type=click.IntRange(min=1), default=15, show_default=True, metavar="N", help="Models shown in the text."
)
@worker_options
@output_options
def command(
    source: Source,
    models: tuple[str, ...],
    split: list[str],
    by: list[str],
    estimators: list[str],
    interval: str,
    resamples: int,
    seed: int | None,
    pairs: tuple[tuple[str, str], ...],
    top: int,
    jobs: int,
    scheduler: str | None,
    form: str | None,
    output: str | None,
    **options: Any,
) -> None:
    """Rank many models, each with its estimate."""
    from mse.analysis.running import noted_parts
    from mse.arguments import DEFAULT_ESTIMATOR
    from mse.intervals.closed_forms import RESAMPLED, interval_name
    from mse.methods.incomplete.routing import notes_on_gaps, unknown_covariates
    from mse.methods.search import compare, likelihood_ratio_test
    from mse.output.comparisons import Layout, findings, findings_by_part, no_findings
    from mse.output.descriptions import preamble
    from mse.parallel import open_executor
    from mse.table.groups import covariate_names

    destination, interval = Destination(form, output, source.files), interval_name(interval)
    table = source.table(extra_covariates=by, split=split)
    if not any("," in name for name in table.lists + table.covariates):
        # A comma inside square brackets belongs to a model such as [12,3].
        models = tuple(name.strip() for model in models for name in re.split(r",(?![^\[]*\])", model))
    wanted, names = models[0] if len(models) == 1 else models or "all", covariate_names(table, split)
    missing = options["missing"] = options["missing"] or "category"
    if pairs and unknown_covariates(table, missing):
        raise MSEError("The likelihood-ratio test is not offered with --missing model. Compare the models by AIC.")
    groups = tuple(name for name in covariate_names(table, by) if name not in names)
    layout = Layout(groups, interval, options["confidence_level"], top)
    seed = secrets.randbelow(10**6) if seed is None else seed
    options |= {"by": groups, "interval": interval, "n_resamples": resamples, "rng": seed}
    found = {}
    with open_executor(jobs, scheduler) as executor:
        for values, part in (noted_parts(table, names) if names else {(): table}).items():
            if part.observed:
                tests = [likelihood_ratio_test(part, *pair) for pair in pairs]
                ranked = compare(part, wanted, estimators or DEFAULT_ESTIMATOR, executor=executor, **options)
                part = replace(part, notes=(*part.notes, *notes_on_gaps(part, missing)))
                found[values] = findings(part, ranked, tests, preamble(part), layout)
            else:
                found[values] = no_findings(part)
    whole = findings_by_part(table, names, found, preamble(table)) if names else found[()]
    settings = {"interval": interval, "confidence_level": layout.level}
    if interval in RESAMPLED:
        settings |= {"resamples": resamples, "seed": seed}
        how = f"Each model's bootstrap took {resamples:,} resamples; seed {seed}."
        whole = replace(whole, text=f"{whole.text}\n\n{how}")
    destination.deliver(replace(whole, fields={**whole.fields, "settings": settings}))
