"""The files and reading options that every command on a table shares."""

import functools
import glob
import hashlib
import io
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import click

from mse.commands.options import bundle, comma_separated
from mse.errors import MSEError
from mse.progress import stage

if TYPE_CHECKING:
    from mse.reading.files import Input
    from mse.table.core import Table


def _names(flag: str, metavar: str, text: str) -> Callable[[Any], Any]:
    return click.option(flag, multiple=True, callback=comma_separated, metavar=metavar, help=text)


_OPTIONS = {
    "lists": _names("--lists", "A,B,C", "The lists, in order. By default, every column of marks."),
    "count": click.option(
        "--count", multiple=True, metavar="COLUMN", help="The column that counts people. Repeat it for one per group."
    ),
    "no_count": click.option("--no-count", is_flag=True, help="No column is a count: each row is one person."),
    "covariates": _names("--covariates", "X,Y", "The columns that form strata. Others are summed over."),
    "id": click.option("--id", metavar="COLUMN", help="The column that identifies a person."),
    "no_id": click.option("--no-id", is_flag=True, help="No column identifies a person, whatever its name."),
    "list_column": click.option("--list-column", metavar="COLUMN", help="In long rows, the column naming the list."),
    "detected": click.option(
        "--detected", metavar="COLUMN", help="In long rows, the column saying who is on the list."
    ),
    "no_detected": click.option("--no-detected", is_flag=True, help="Every long row puts its person on its list."),
    "unmatched": _names("--unmatched", "ID", "The id, such as 0, of every record that was matched to no other."),
    "no_unmatched": click.option("--no-unmatched", is_flag=True, help="Every id is one person, however frequent."),
    "layout": click.option("--layout", metavar="NAME", help="The only layout to try, such as wide, long or crosstab."),
    "totals": click.option("--totals", metavar="drop|keep", help="What to do with rows that may be totals of others."),
    "pattern": click.option("--pattern", metavar="COLUMN", help="The column of pattern strings, such as 011."),
    "present": _names("--present", "MARK", "The mark that means on a list; 'any' is every date, id or number."),
    "absent": _names("--absent", "MARK", "A mark that means a person is not on a list; 'blank' is the empty cell."),
    "thousands": click.option("--thousands", metavar="CHAR", help="The thousands separator in counts: . or ,"),
    "bins": click.option(
        "--bins", multiple=True, metavar="COLUMN=18,30", help="Cut a column of numbers into a covariate. Repeatable."
    ),
    "suppressed": click.option(
        "--suppressed", multiple=True, metavar="CODE=1-4", help="A code that stands in for a count, with its limits."
    ),
    "not_operating": click.option(
        "--not-operating", multiple=True, metavar="LIST:COLUMN=X,Y", help="The strata in which a list does not operate."
    ),
    "drop_missing": click.option("--drop-missing", is_flag=True, help="Leave out people with a blank covariate."),
    "cross": click.option("--cross", is_flag=True, help="Make a stratum of every combination of levels, seen or not."),
    "drop_list": _names("--drop-list", "LIST", "Leave out a list, and the people who are on no other."),
    "merge": click.option("--merge", multiple=True, metavar="[NAME=]A,B", help="Treat some lists as one. Repeatable."),
    "sheet": click.option("--sheet", multiple=True, help="A workbook's sheet. Repeat it for a sheet of ids per list."),
    "header_row": click.option("--header-row", type=int, metavar="N", help="The row of column names; 0 if none."),
    "encoding": click.option("--encoding", metavar="NAME", help="The encoding of a text file, such as cp1250."),
    "separator": click.option("--separator", metavar="CHAR", help="What separates cells: a character, tab or space."),
}


@dataclass(frozen=True)
class Source:
    """The files that the user named, and the keyword arguments of `mse.read_table` that their options stand for."""

    files: tuple[str, ...]
    options: Mapping[str, Any] = field(default_factory=dict)

    def table(self, extra_covariates: Sequence[str] = (), split: Sequence[str] = ()) -> "Table":
        """Read the table. ``split`` columns are covariates too, and an id may come once in each of their groups."""
        from mse.arguments import several
        from mse.reading.read import read_table

        covariates = [*self.options.get("covariates", ()), *several(extra_covariates)]
        with stage("Reading"):
            return read_table(self._inputs, **{**self.options, "covariates": covariates, "split": split})

    def checksums(self) -> dict[str, str]:
        """Return the SHA-256 of each file."""
        sums = {}
        for given in self._inputs:
            with given.open() as file:
                sums[given.name] = hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]
        return sums

    @functools.cached_property
    def _inputs(self) -> list["Input"]:
        # A pipe gives its bytes once, and both the table and its checksum need them.
        from mse.reading.files import Input

        if self.files.count("-") > 1:
            raise MSEError("Standard input (-) is named twice, but holds one file. Name the others by their paths.")
        return [Input(_standard_input() if name == "-" else name) for name in self.files]


def _standard_input() -> io.BytesIO:
    if sys.stdin is None or sys.stdin.isatty():
        raise MSEError("The file is -, but nothing is piped to standard input. Pipe a table in, or name a file.")
    buffer = io.BytesIO(sys.stdin.buffer.read())
    buffer.name = "standard input"
    return buffer


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the FILE... argument and the reading options, and hand them to the command as ``source``."""

    @functools.wraps(command)
    def with_source(*arguments: Any, files: tuple[str, ...], **others: Any) -> Any:
        options = {name: others.pop(name) for name in _OPTIONS}
        given = {name: value for name, value in options.items() if value not in (None, (), []) and value is not False}
        for role in ("count", "id", "detected", "unmatched"):
            if given.pop(f"no_{role}", False) and given.setdefault(role, False) is not False:
                raise MSEError(f"--{role} and --no-{role} contradict each other. Give one of them.")
        for name, parse in _MAPPINGS.items():
            if name in given:
                given[name] = parse(given[name])
        return command(*arguments, source=Source(_expanded(files), given), **others)

    return bundle(click.argument("files", metavar="FILE...", nargs=-1, required=True), *_OPTIONS.values())(with_source)


def is_reading_option(option: click.Parameter) -> bool:
    """Tell whether an option is one of `reading_options`."""
    return option.name in _OPTIONS


def _expanded(files: tuple[str, ...]) -> tuple[str, ...]:
    """Expand patterns such as *.csv on Windows, whose shells leave that to the program."""
    if sys.platform != "win32":
        return files
    found = ([] if os.path.exists(name) else sorted(glob.glob(os.path.expanduser(name))) for name in files)
    return tuple(path for name, paths in zip(files, found, strict=True) for path in paths or [name])


def _counts(names: Any) -> Any:
    return names[0] if names and len(set(names)) == 1 else names


def _merges(texts: Sequence[str]) -> dict[str, list[str]]:
    merges = {}
    for text in texts:
        name, _, members = text.partition("=") if "=" in text else ("", "", text)
        lists = _items(members)
        name = name.strip() or "_or_".join(lists)
        if name in merges:
            raise MSEError(f"--merge makes two lists called {name!r}. Give each its own name.")
        merges[name] = lists
    return merges


def _bins(texts: Sequence[str]) -> dict[str, list[str]]:
    return {name: _items(edges) for name, edges in _pairs("--bins", texts, "age=18,30,50").items()}


def _suppressed(texts: Sequence[str]) -> dict[str, str]:
    return _pairs("--suppressed", texts, "'*=1-4'")


def _not_operating(texts: Sequence[str]) -> dict[str, dict[str, list[str]]]:
    absences: dict[str, dict[str, list[str]]] = {}
    for text in texts:
        place, _, levels = text.partition("=")
        name, _, column = (part.strip() for part in place.rpartition(":"))
        if not (name and column and _items(levels)):
            raise MSEError(
                f"--not-operating is {text!r}; give a list, a column and levels, as in police:year=2011,2012."
            )
        absences.setdefault(name, {}).setdefault(column, []).extend(_items(levels))
    return absences


def _pairs(flag: str, texts: Sequence[str], example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name or not value:
            raise MSEError(f"{flag} is {text!r}; give a name, an equals sign and its value, as in {example}.")
        if name in pairs:
            raise MSEError(f"{flag} names {name!r} twice. Name it once.")
        pairs[name] = value
    return pairs


def _items(text: str) -> list[str]:
    return comma_separated(None, None, [text])  # type: ignore[arg-type]


_MAPPINGS: dict[str, Callable[[Sequence[str]], Any]] = {
    "count": _counts,
    "merge": _merges,
    "bins": _bins,
    "suppressed": _suppressed,
    "not_operating": _not_operating,
}
