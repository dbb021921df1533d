"""``mse report``."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mse.commands.grouped_help import GroupedCommand
from mse.commands.modelling import analysis_options, read_settings, run_analysis
from mse.commands.options import comma_separated, say, tell
from mse.commands.reading import Source, reading_options

if TYPE_CHECKING:
    from mse.reporting.provenance import Origin

# They change no figure, and a cluster's address is not for a published page.
_NOT_REPEATED = ("jobs", "scheduler", "no_progress")


@click.command("report", cls=GroupedCommand)
@reading_options
@analysis_options
@click.option(
    "--hide-below",
    type=click.IntRange(min=1),
    metavar="N",
    help="Hide counts below N, 0 included, in tables, plots and notes. They can often still be worked out.",
)
@click.option("--title", metavar="TEXT", help="The heading of the page.")
@click.option("--output", "-o", required=True, metavar="FILE", help="The page to write, such as report.html.")
def command(source: Source, hide_below: int | None, title: str | None, output: str, **options: Any) -> None:
    """Write the estimate as one web page to hand on.

    The analysis is that of mse estimate. The page loads nothing from outside, and holds no person's row.
    """
    from mse.reporting.page import check_ready, render
    from mse.saving import write_whole

    check_ready(output, source.files, hide_below)
    analysis = run_analysis(source, options)
    page = render(analysis, _origin(source, output, analysis.request.rng), title, hide_below)
    if output == "-":
        say(page, nl=False)
    else:
        write_whole(output, page)
    # The author sees every note in full, those that the page withholds too.
    tell(analysis.table.roles, analysis.notes)


def _origin(source: Source, output: str, seed: Any) -> "Origin":
    """Write the command again from its parsed options, with the seed that was used and without folders."""
    from mse.reporting.provenance import Origin, shorten

    context, checksums = click.get_current_context(), source.checksums()
    names = shorten(checksums)
    files = [
        "-" if file == "-" else f"./{names[file]}" if names[file][0] == "-" else names[file] for file in source.files
    ]
    words, values = ["mse", "report", *files], context.params | {"seed": seed, "output": Path(output).name}
    for option in context.command.params:
        name = str(option.name)
        given = context.get_parameter_source(name) is not click.core.ParameterSource.DEFAULT or name == "seed"
        if isinstance(option, click.Option) and given and name not in _NOT_REPEATED and values[name] is not None:
            words += _option_words(option, values[name])
    piped = ", with the same table on standard input" if "-" in source.files else ""
    return Origin(
        f"Run in the folder of the input{piped}, this command makes the page again:",
        shlex.join(words),
        {names[name]: checksum for name, checksum in checksums.items()},
        names,
    )


def _option_words(option: click.Option, value: Any) -> list[str]:
    flag = max(option.opts, key=len)
    if option.is_flag:
        return [flag]
    if option.callback is read_settings:
        return [word for name, setting in value.items() for word in (flag, f"{name}={setting}")]
    if option.callback is comma_separated:
        quoted = ('"' + name.replace('"', '""') + '"' if {",", '"'} & set(name) else name for name in value)
        return [flag, ",".join(quoted)]
    return [word for item in (value if option.multiple else [value]) for word in (flag, str(item))]
