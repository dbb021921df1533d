"""The ``mse`` command. Its modules hold no statistics, and import the heavy packages only when they run."""

import warnings
from importlib import import_module
from typing import Any

import click

from mse._version import __version__
from mse.errors import MSEError, MSEWarning

# Each is the `command` of the module with its name.
_COMMANDS = ("estimate", "describe", "check", "compare", "report", "two-lists", "plan", "simulate", "horvitz-thompson")


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = import_module(f"mse.commands.{cmd_name.replace('-', '_')}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings():
                # Every warning is also a note of its result, and the commands print those.
                warnings.simplefilter("ignore", MSEWarning)
                return super().invoke(ctx)
        except MSEError as error:
            raise _BadInput(str(error)) from error
        except KeyboardInterrupt:
            click.echo("\nInterrupted.", err=True)
            ctx.exit(130)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="mse")
def main() -> None:
    """Estimate the size of a hidden population from overlapping lists.

    Start with: mse estimate FILE
    """
