"""Options that several commands share, and the delivery of their output."""

import codecs
import csv
import os
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from mse.errors import MSEError
from mse.progress import paused, stage
from mse.saving import check_destination, open_stream, write_whole

if TYPE_CHECKING:
    from mse.output.formats import Findings

Function = TypeVar("Function", bound=Callable[..., Any])

_FORMATS = ("text", "json", "csv", "xlsx")
# The key under which --bom reaches the Destination.
_BOM = "mse.bom"
_UNWRITTEN = ("xls", "ods", "parquet", "dta", "sav", "tsv", "html", "pdf")


def bundle(*decorators: Callable[[Any], Any]) -> Callable[[Function], Function]:
    """Join option decorators into one."""

    def apply(function: Function) -> Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def comma_separated(_context: click.Context, _option: click.Parameter, values: Iterable[str]) -> list[str]:
    """Read a repeatable option as names with commas between; a name that holds a comma goes in double quotes."""
    rows = csv.reader((" ".join(value.splitlines()) for value in values), skipinitialspace=True)
    return [name.strip() for row in rows for name in row if name.strip()]


output_options = bundle(
    click.option(
        "--format",
        "form",
        type=click.Choice(_FORMATS, case_sensitive=False),
        help="The output format. By default it follows the ending of --output, and else is text.",
    ),
    click.option("--output", "-o", metavar="FILE", help="Write to this file instead of standard output."),
    click.option(
        "--bom",
        is_flag=True,
        expose_value=False,
        callback=lambda context, _option, given: context.meta.update({_BOM: given}),
        help="Begin CSV with a byte-order mark, without which Excel misreads letters such as é.",
    ),
)

worker_options = bundle(
    click.option("--jobs", "-j", type=click.IntRange(min=1), default=1, metavar="N", help="Work in N processes."),
    click.option("--scheduler", metavar="ADDRESS", help="Work on the Dask cluster whose scheduler is at this address."),
)

confidence_option = click.option(
    "--confidence-level", type=float, default=0.95, show_default=True, metavar="LEVEL", help="The level of intervals."
)

seed_option = click.option(
    "--seed", type=click.IntRange(min=0), metavar="S", help="One seed gives one result, on any number of workers."
)


class Destination:
    """Where a command's findings go. Make it first, so that a bad destination is refused before the work."""

    def __init__(self, form: str | None, output: str | None, inputs: Iterable[str] = ()) -> None:
        self.path = None if output is None or output == "-" else os.path.expanduser(output)
        ending = Path(self.path or "").suffix.lower().removeprefix(".")
        self.form = form or (ending if ending in _FORMATS else "text")
        context = click.get_current_context(silent=True)
        self.start = codecs.BOM_UTF8 if context and context.meta.get(_BOM) else b""
        if self.start and self.form != "csv":
            raise MSEError(f"--bom is for CSV, but the output is {self.form}. Add --format csv, or leave out --bom.")
        if self.path is not None:
            check_destination(self.path, inputs)
            if (ending in _UNWRITTEN and form is None) or (ending == "xlsx" and self.form != "xlsx"):
                raise MSEError(
                    f"Cannot write {self.form} to {self.path}: its ending promises another format. "
                    "End the name in .txt, .json, .csv or .xlsx, to match."
                )
        elif self.form == "xlsx":
            raise MSEError("A workbook cannot go to standard output. Add --output FILE.xlsx.")

    def deliver(self, findings: "Findings") -> None:
        """Write the findings. CSV has no place for notes, so those and the inferred roles go to standard error."""
        from mse.output.formats import render

        with stage("Writing the output"):
            content = self.start + render(findings, self.form, self._is_terminal())
        if self.path is not None:
            write_whole(self.path, content)
        elif self.form == "text":
            encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
            say(content.decode().encode(encoding, "backslashreplace").decode(encoding), nl=False)
        else:
            say(content, nl=False)
        if self.form == "csv" or self.path is not None:
            tell(findings.fields.get("roles", ()), findings.notes)

    def _is_terminal(self) -> bool:
        if self.path is None:
            return sys.stdout is not None and sys.stdout.isatty()
        stream = open_stream(self.path)
        return stream is not None and os.isatty(stream)


def say(content: str | bytes, *, err: bool = False, nl: bool = True) -> None:
    """Print as ``click.echo`` does, without running into a progress bar."""
    with paused():
        click.echo(content, err=err, nl=nl)


def tell(roles: Iterable[str], notes: Iterable[str]) -> None:
    """Show on standard error how a file was read, and the notes."""
    from mse.output.text import paragraph

    for line in (*map(paragraph, roles), *(paragraph(note, "Note: ") for note in notes)):
        say(line, err=True)
