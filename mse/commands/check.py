"""``mse check``."""

from typing import Any

import click

from mse.commands.grouped_help import GroupedCommand
from mse.commands.modelling import method_option, setting_option
from mse.commands.options import Destination, confidence_option, output_options, seed_option, worker_options
from mse.commands.reading import Source, reading_options


@click.command("check", cls=GroupedCommand)
@reading_options
@method_option
@setting_option
@confidence_option
@seed_option
@worker_options
@output_options
def command(source: Source, form: str | None, output: str | None, **options: Any) -> None:
    """Test the methods on a table of four or more lists.

    The people on one list are a population of known size. Each list is held out in turn and estimated from the
    others, by every method or by those that --method names. The output shows who held the truth.
    """
    destination = Destination(form, output, source.files)

    from mse.analysis.holdout import run_check
    from mse.analysis.request import Request, choose_methods
    from mse.output.check_findings import check_findings
    from mse.parallel import open_executor

    choice = choose_methods(options["methods"] or "all", settings=options["settings"])
    seed, table = Request(choice, rng=options["seed"]).seeded().rng, source.table()
    with open_executor(options["jobs"], options["scheduler"]) as executor:
        check = run_check(table, choice, options["confidence_level"], seed, executor)
    destination.deliver(check_findings(table, check, seed))
