"""``mse describe``: a view of the table before any model."""

import click

from mse.commands.options import Destination, comma_separated, output_options
from mse.commands.reading import Source, reading_options


@click.command("describe")
@reading_options
@click.option(
    "--split",
    multiple=True,
    callback=comma_separated,
    metavar="COLUMN",
    help="A covariate, such as the year, in each of whose groups the same id may come.",
)
@output_options
def command(source: Source, split: list[str], form: str | None, output: str | None) -> None:
    """Show how a file was read, with totals and overlaps.

    CSV output is the table of pattern counts, which every other command reads. JSON and xlsx hold that table and the
    description.
    """
    from mse.output.descriptions import preamble
    from mse.output.formats import Findings
    from mse.output.text import sections

    destination = Destination(form, output, source.files)
    table = source.table(split=split)
    view = table.describe()
    tables = {
        "cells": table.to_frame(),
        "lists": view.lists,
        "overlaps": view.overlaps,
        "by_number_of_lists": view.by_number_of_lists,
    }
    if table.covariates:
        tables |= {"strata": view.strata, "sparse_strata": view.sparse_strata}
    for name in ("blanks", "blanks_by_group", "not_operating", "interval_counts"):
        if len(getattr(view, name)):
            tables[name] = getattr(view, name)
    notes = [*table.notes, *view.assumptions]
    fields = {"observed": table.observed, "roles": table.roles}
    destination.deliver(Findings(sections(preamble(table), str(view)), tables, notes, fields))
