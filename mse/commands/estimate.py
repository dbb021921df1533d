"""``mse estimate``."""

import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from mse.commands.grouped_help import GroupedCommand
from mse.commands.modelling import analysis_options, run_analysis
from mse.commands.options import Destination, output_options, say
from mse.commands.reading import Source, reading_options

if TYPE_CHECKING:
    from mse.analysis.parts import Analysis


@click.command("estimate", cls=GroupedCommand)
@reading_options
@analysis_options
@click.option("--details", is_flag=True, help="Also give each cell's fitted count, residual and additions.")
@output_options
def command(source: Source, details: bool, form: str | None, output: str | None, **options: Any) -> None:
    """Estimate how many people are on no list.

    FILE holds a row for each person, or for each pattern with its count. Without --model or --method, the output leads
    with the recommended estimate, and shows the selected log-linear model beside it.
    """
    destination = Destination(form, output, source.files)

    from mse.output.estimate_text import opening_text
    from mse.output.estimates import findings

    shown = ""

    def show_answer(first: "Analysis") -> None:
        nonlocal shown
        if all(part.lead.applies for part in first.parts if part.results):
            shown = opening_text(first)
        if shown:
            say(shown)

    watched = destination.form == "text" and destination.path is None and sys.stdout.isatty()
    found = findings(run_analysis(source, options, show_answer if watched else None), details)
    destination.deliver(replace(found, text=found.text.removeprefix(f"{shown}\n")))
