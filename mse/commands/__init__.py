"""The ``mse`` command. Its modules hold no statistics, and import the heavy packages only when they run."""

import os
import warnings
from importlib import import_module
from typing import Any

import click

from mse._version import __version__
from mse.commands.interrupting import INTERRUPTED, prompt_interrupts
from mse.errors import MSEError, MSEWarning
from mse.progress import Console, listening, stage
from mse.wording import printable

# Each is the `command` of the module with its name.
_COMMANDS = (
    "estimate",
    "app",
    "describe",
    "check",
    "compare",
    "report",
    "two-lists",
    "plan",
    "simulate",
    "horvitz-thompson",
)


class _BadInput(click.ClickException):
    exit_code = 2


def _show_progress(context: click.Context, _option: click.Parameter, hidden: bool) -> None:
    context.with_resource(listening(None if hidden else Console()))
    if context.command.name != "app":
        # A stage without a name covers whatever work names none.
        context.with_resource(stage(""))


_PROGRESS_OPTION = click.Option(
    ["--no-progress"],
    is_flag=True,
    expose_value=False,
    callback=_show_progress,
    help="Do not show what long work is doing.",
)


class _Commands(click.Group):
    def main(self, *arguments: Any, **settings: Any) -> Any:
        # If pyarrow is installed, pandas uses it. Its own allocator takes 1 GB of addresses, which ulimit -v counts.
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        # On Windows, click would take the * of a formula for a pattern of file names.
        return super().main(*arguments, **{**settings, "windows_expand_args": False})

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = import_module(f"mse.commands.{cmd_name.replace('-', '_')}").command
        if _PROGRESS_OPTION not in command.params:
            command.params.append(_PROGRESS_OPTION)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with prompt_interrupts(), warnings.catch_warnings():
                # Every warning is also a note of its result, and the commands print those.
                warnings.simplefilter("ignore", MSEWarning)
                return super().invoke(ctx)
        except MSEError as error:
            raise _BadInput("\n".join(map(printable, str(error).split("\n")))) from error
        except MemoryError as error:
            raise click.ClickException(
                "The memory ran out. Allow the command 2 GB for each process, or use a smaller model or coarser "
                "covariates."
            ) from error
        except KeyboardInterrupt:
            click.echo("\nInterrupted.", err=True)
            ctx.exit(INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="mse")
def main() -> None:
    """Estimate the size of a hidden population from overlapping lists.

    Start with: mse estimate FILE
    """
