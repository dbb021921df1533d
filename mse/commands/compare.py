"""``mse compare``."""

from dataclasses import replace
from typing import Any

import click

from mse.commands.modelling import estimator_option, missing_option, search_options
from mse.commands.options import Destination, comma_separated, confidence_option, output_options, worker_options
from mse.commands.reading import Source, reading_options
from mse.errors import MSEError


@click.command("compare")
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
@estimator_option
@missing_option
@confidence_option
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
    estimators: list[str],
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
    from mse.methods.incomplete.routing import notes_on_gaps, unknown_covariates
    from mse.methods.search import compare, likelihood_ratio_test
    from mse.output.comparisons import findings, findings_by_part, no_findings
    from mse.output.descriptions import preamble
    from mse.parallel import open_executor
    from mse.table.groups import covariate_names

    destination, table = Destination(form, output, source.files), source.table(split=split)
    if not any("," in name for name in table.lists + table.covariates):
        models = tuple(name.strip() for model in models for name in model.split(","))
    wanted, names = models[0] if len(models) == 1 else models or "all", covariate_names(table, split)
    missing = options["missing"] = options["missing"] or "category"
    if pairs and unknown_covariates(table, missing):
        raise MSEError("The likelihood-ratio test is not offered with --missing model. Compare the models by AIC.")
    found = {}
    with open_executor(jobs, scheduler) as executor:
        for values, part in (noted_parts(table, names) if names else {(): table}).items():
            if part.observed:
                tests = [likelihood_ratio_test(part, *pair) for pair in pairs]
                ranked = compare(part, wanted, estimators or "gc", executor=executor, **options)
                part = replace(part, notes=(*part.notes, *notes_on_gaps(part, missing)))
                found[values] = findings(part, ranked, tests, preamble(part), options["confidence_level"], top)
            else:
                found[values] = no_findings(part)
    destination.deliver(findings_by_part(table, names, found, preamble(table)) if names else found[()])
