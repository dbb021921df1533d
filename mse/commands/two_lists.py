"""``mse two-lists``."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from mse.commands.options import Destination, comma_separated, confidence_option, output_options
from mse.commands.reading import Source, reading_options
from mse.errors import MSEError

if TYPE_CHECKING:
    from mse.output.formats import Findings
    from mse.table.core import Table

_COUNTS = ("first", "second", "both")
_USUAL_CHANGE = 3


@click.command("two-lists")
@click.option("--first", type=int, metavar="N1", help="The people on the first list, those on both included.")
@click.option("--second", type=int, metavar="N2", help="The people on the second list, those on both included.")
@click.option("--both", type=int, metavar="M", help="The people on both lists.")
@click.option("--extra", type=int, metavar="N3", help="In the combined design, the draws after an overlap of 0.")
@click.option("--pair", multiple=True, callback=comma_separated, metavar="A,B", help="Use two of the file's lists.")
@click.option(
    "--estimator",
    "estimators",
    multiple=True,
    callback=comma_separated,
    metavar="NAME",
    help="ml (Lincoln-Petersen), chapman, bailey or hybrid; all, for those four; or inverse or combined, for samples "
    "drawn that way. Repeatable. By default all, and chapman for a table of pairs.",
)
@click.option(
    "--interval", default="log", show_default=True, metavar="METHOD", help="log, lognormal, wald, profile or exact."
)
@confidence_option
@click.option("--sensitivity", is_flag=True, help="Also vary the overlap, and the odds ratio between the lists.")
@click.option("--change", type=click.IntRange(min=1), metavar="K", help="Vary the overlap by up to K either way.")
@click.option("--odds-ratio", "ratios", type=float, multiple=True, metavar="R", help="Assume this one. Repeatable.")
@output_options
@reading_options
def command(source: Source, form: str | None, output: str | None, **options: Any) -> None:
    """Estimate from two lists, or from every pair of a table's lists.

    Give --first, --second and --both, or a FILE. A file of three or more lists gives the estimate of every pair.
    """
    destination = Destination(form, output, source.files)
    _check_source(source, options)
    if destination.form == "csv" and (options["sensitivity"] or options["change"] or options["ratios"]):
        raise MSEError("Sensitivity adds tables that csv has no place for. Write text, JSON or xlsx.")
    table = source.table() if source.files else None
    found = _findings(table, options)
    destination.deliver(replace(found, fields={**found.fields, "roles": table.roles if table else ()}))


# Unlike the other commands, this one can do without a file.
for _parameter in command.params:
    if _parameter.name == "files":
        _parameter.required, _parameter.metavar = False, "[FILE]..."


def _check_source(source: Source, options: dict[str, Any]) -> None:
    given = [f"--{name}" for name in (*_COUNTS, "extra") if options[name] is not None]
    missing = [f"--{name}" for name in _COUNTS if options[name] is None]
    if source.files:
        if given:
            raise MSEError(f"{given[0]} gives a count, and so does the file {source.files[0]}. Give one or the other.")
        if len(options["pair"]) not in (0, 2):
            raise MSEError(f"--pair is {','.join(options['pair'])}. Name two lists, with a comma between them.")
    elif missing:
        raise MSEError(f"Missing {', '.join(missing)}. Give --first N1 --second N2 --both M, or a FILE.")
    elif options["pair"] or source.options:
        name = "pair" if options["pair"] else next(iter(source.options)).replace("_", "-")
        raise MSEError(f"--{name} is for reading a file, and none was given. Leave it out, or give a FILE.")


def _findings(table: "Table | None", options: dict[str, Any]) -> "Findings":
    from mse.output import two_list_findings as findings
    from mse.output.descriptions import preamble
    from mse.two_lists import estimate, estimate_pair
    from mse.two_lists.formulas import CLASSICAL, estimator_keys
    from mse.two_lists.sensitivity import ODDS_RATIOS

    wanted, interval, level = options["estimators"], options["interval"], options["confidence_level"]
    keys = estimator_keys(wanted or "all", ("combined",) if options["extra"] else CLASSICAL)
    change, ratios = options["change"], options["ratios"]
    if options["sensitivity"]:
        change, ratios = change or _USUAL_CHANGE, ratios or ODDS_RATIOS
    if table is None:
        counts = [options[name] for name in _COUNTS]
        results = [estimate(*counts, estimator=key, extra=options["extra"]) for key in keys]
        return findings.of_estimates(results, interval, level, change, ratios, "")
    if options["pair"] or len(table.lists) == 2:
        results = [estimate_pair(table, *options["pair"], estimator=key) for key in keys]
        return findings.of_estimates(results, interval, level, change, ratios, preamble(table))
    if change or ratios:
        raise MSEError(f"Sensitivity is for one pair, and the file has {len(table.lists)} lists. Add --pair A,B.")
    return findings.of_pairs(table, wanted or ["chapman"], interval, level, preamble(table))
