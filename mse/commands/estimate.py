"""``mse estimate``."""

from typing import Any

import click

from mse.commands.modelling import analysis_options, run_analysis
from mse.commands.options import Destination, output_options
from mse.commands.reading import Source, reading_options


@click.command("estimate")
@reading_options
@analysis_options
@click.option("--details", is_flag=True, help="Also give each cell's fitted count, residual and additions.")
@output_options
def command(source: Source, details: bool, form: str | None, output: str | None, **options: Any) -> None:
    """Estimate how many people are on no list.

    FILE holds a row for each person, or for each pattern with its count. Without --model, a model is selected, and
    the output leads with the range over the well-supported ones.
    """
    destination = Destination(form, output, source.files)
    analysis = run_analysis(source, options)

    from mse.output.estimates import findings

    destination.deliver(findings(analysis, details))
