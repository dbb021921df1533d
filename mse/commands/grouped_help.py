"""Help that sets a command's many options under headings, with those that most people need first."""

import click

from mse.commands.reading import is_reading_option

_READING = "Reading the file (most files need none of these)"
_HEADINGS = {
    "Main options": "--covariates --by --series --bins --output",
    "Other methods and models": "--method --setting --model --estimator --split",
    "Incomplete registers": "--missing --not-operating --suppressed --drop-missing",
    _READING: "",
    "The search for a model": "--criterion --max-order --force --forbid --threshold",
    "Intervals": "--interval --confidence-level --resamples --seed",
    "Output and workers": "--format --details --bom --no-progress --jobs --scheduler",
}


class GroupedCommand(click.Command):
    """A command that reads a table. The options that it alone has stand under the first heading."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = {flag: option for option in self.get_params(ctx) for flag in option.opts if flag.startswith("--")}
        groups = {
            heading: [options.pop(flag) for flag in flags.split() if flag in options]
            for heading, flags in _HEADINGS.items()
        }
        first = next(iter(groups.values()))
        for option in options.values():
            (groups[_READING] if is_reading_option(option) else first).append(option)
        for heading, members in groups.items():
            rows = [row for row in (option.get_help_record(ctx) for option in members) if row]
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows, col_max=26)
