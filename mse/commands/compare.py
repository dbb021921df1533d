"""``mse compare``."""

from typing import Any

import click

from mse.commands.modelling import estimator_option, search_options
from mse.commands.options import Destination, confidence_option, output_options, worker_options
from mse.commands.reading import Source, preamble, reading_options


@click.command("compare")
@reading_options
@click.option(
    "--model",
    "models",
    multiple=True,
    metavar="MODEL",
    help="A name or a formula; repeatable. Or a search: all (the default), stepwise or overlap.",
)
@estimator_option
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
    from mse.comparison import compare, likelihood_ratio_test
    from mse.output.comparisons import findings
    from mse.parallel import open_executor

    destination, table = Destination(form, output, source.files), source.table()
    tests = [likelihood_ratio_test(table, *pair) for pair in pairs]
    with open_executor(jobs, scheduler) as executor:
        wanted = models[0] if len(models) == 1 else models or "all"
        ranked = compare(table, wanted, estimators or "gc", executor=executor, **options)
    destination.deliver(findings(table, ranked, tests, preamble(table), options["confidence_level"], top))
