"""Program MARK's input: each statement is an encounter history, a frequency for each group, and any covariates.

MARK asks its user how many groups there are. Here the numbers must settle that, or else ``glabel`` statements.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from mse.errors import MSEError
from mse.notes import Kind, Note
from mse.reading.files.inputs import Input
from mse.reading.files.rows import Rows
from mse.wording import plural

MOST_BYTES = 5_000_000
_MOST_STATEMENTS = 200_000
_MOST_NUMBERS = 200
_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)
_STATEMENT = re.compile(r"^[ \t]*[0-9A-Za-z.]{2,}(?:[ \t]+-?[0-9.]+)+[ \t]*;[ \t]*$", re.MULTILINE)
_GROUP_LABEL = re.compile(r"glabel ?\( ?([0-9]{1,3}) ?\) ?= ?(.+)", re.IGNORECASE)
_PROCEDURE = re.compile(r"proc\s+(?:title|chmatrix)\b", re.IGNORECASE)
_FREQUENCY = re.compile(r"-?[0-9]{1,15}")


class _History(NamedTuple):
    line: int
    pattern: str
    numbers: list[str]


def looks_like_mark(start: str, inp: bool) -> bool:
    """Tell whether a file begins as MARK's input does. A name that ends in ``.inp`` needs less evidence.

    >>> looks_like_mark("/* mice */\\n011 6;\\n", False), looks_like_mark("A;B\\n011 6;\\n", False)
    (True, False)
    """
    rest = _COMMENT.sub(" ", start).strip()
    if re.match(r"glabel *\(", rest, re.IGNORECASE) or _PROCEDURE.match(rest):
        return True
    if inp:
        return "/*" in start or _STATEMENT.search(rest) is not None or re.match(r"[01]{2,}\s[^,]*;", rest) is not None
    return _STATEMENT.match(rest) is not None and re.match(r"[01]+\s", rest) is not None


def read_mark(given: Input, content: str) -> Rows:
    """Return a row for each history and group, under the columns ``ch``, ``group``, ``count`` and ``covariate 1``."""
    if len(content) > MOST_BYTES or content.count(";") > _MOST_STATEMENTS:
        raise MSEError(
            f"{given.name} is past the limit for MARK's input, which is {MOST_BYTES / 1e6:.0f} MB and "
            f"{_MOST_STATEMENTS:,} histories. Give each history once with its frequency, or save the table as CSV."
        )
    histories: list[_History] = []
    labels: dict[int, str] = {}
    for line, statement in _statements(given.name, content):
        label = _GROUP_LABEL.fullmatch(" ".join(statement.split()))
        if label:
            labels[int(label[1])] = label[2]
        elif _PROCEDURE.match(statement):
            stated = re.search(r"chmatrix\b.*\bgroups *= *([0-9]{1,3})\b", statement, re.IGNORECASE | re.DOTALL)
            if stated:
                labels.setdefault(int(stated[1]), f"group {stated[1]}")
        else:
            histories.append(_history(given.name, line, statement, histories[0] if histories else None))
    if not histories:
        raise MSEError(f"{given.name} holds no encounter history. Write one as: 011 6;")
    groups = max(labels, default=0) or _number_of_groups(given.name, histories)
    names = [labels.get(number, f"group {number}") for number in range(1, groups + 1)]
    covariates = [f"covariate {at + 1}" for at in range(len(histories[0].numbers) - groups)]
    records = [
        (history.line, history.pattern, name, count, *history.numbers[groups:])
        for history in histories
        for name, count in zip(names, _frequencies(given.name, history, groups), strict=True)
        if count
    ]
    frame = pd.DataFrame(records, columns=["line", "ch", "group", "count", *covariates], dtype=object)
    frame = frame.set_index("line").rename_axis(None).drop(columns=[] if groups > 1 else ["group"])
    for name in covariates:
        if set(frame[name]) <= {"0", "1"}:
            # Bare 0s and 1s could be taken for a list.
            frame[name] = "value " + frame[name]
    found = plural(groups, "group")
    if covariates:
        found += f" and {plural(len(covariates), 'covariate')}"
    template = "{file} was read as Program MARK's input, with {found}, into the columns: {columns}."
    note = Note(Kind.ROLES, template, file=given.origin, found=found, columns=", ".join(frame.columns))
    return Rows(given.origin, frame, inferred=(note,), decimal=".")


def _statements(origin: str, content: str) -> Iterator[tuple[int, str]]:
    """Yield each statement with the number of its first line."""

    def blank(comment: re.Match[str]) -> str:
        if not comment[1]:
            line = content.count("\n", 0, comment.start()) + 1
            raise MSEError(f"{origin}, row {line}: a comment is opened with /* and never closed. Close it with */.")
        return " " + "\n" * comment[0].count("\n")

    line = 1
    *statements, rest = _COMMENT.sub(blank, content).split(";")
    for statement in statements:
        if statement.strip():
            yield line + _leading_lines(statement), statement.strip()
        line += statement.count("\n")
    if rest.strip():
        raise _unended(origin, line + _leading_lines(rest))


def _leading_lines(statement: str) -> int:
    return statement.count("\n", 0, len(statement) - len(statement.lstrip()))


def _unended(origin: str, line: int) -> MSEError:
    return MSEError(f"{origin}, row {line}: the statement does not end in a semicolon. Add one.")


def _history(origin: str, line: int, statement: str, first: _History | None) -> _History:
    pattern, *numbers = statement.split(maxsplit=_MOST_NUMBERS + 1)
    place = f"{origin}, row {line}"
    if not re.fullmatch("[01]+", pattern):
        raise MSEError(f"{place}: {pattern[:40]!r} is no history of 0s and 1s. States and dots cannot be read.")
    # A statement may go on in the next line, but not with another history.
    if "\n" in statement and any(re.match(rf"\s*[01]{{{len(pattern)}}}\s", rest) for rest in statement.split("\n")[1:]):
        raise _unended(origin, line)
    if not 1 <= len(numbers) <= _MOST_NUMBERS:
        raise MSEError(f"{place}: a history takes 1 to {_MOST_NUMBERS} numbers after it. Write it as: 011 6;")
    if first and (len(pattern), len(numbers)) != (len(first.pattern), len(first.numbers)):
        raise MSEError(
            f"{place}: the history has {plural(len(pattern), 'digit')} and {plural(len(numbers), 'number')} after it, "
            f"but that in row {first.line} has {len(first.pattern)} and {len(first.numbers)}. Correct one of them."
        )
    return _History(line, pattern, numbers)


def _number_of_groups(origin: str, histories: list[_History]) -> int:
    """Say how many of the numbers are frequencies. The others are covariates."""
    width = len(histories[0].numbers)
    repeated = len({history.pattern for history in histories}) < len(histories)
    possible, animals, one_each = [], [0] * len(histories), False
    for groups, column in enumerate(zip(*(history.numbers for history in histories), strict=True), start=1):
        if not all(map(_FREQUENCY.fullmatch, column)):
            break
        animals = [so_far + abs(int(cell)) for so_far, cell in zip(animals, column, strict=True)]
        one_each = one_each or set(animals) == {1}
        if repeated and one_each:
            # Each statement is one animal, so no further number can be a frequency.
            return groups
        # Covariates belong to somebody.
        if groups == width or all(animals):
            possible.append(groups)
    if not possible:
        return 1
    # A summary, which gives each history once, has no covariates.
    is_summary = not repeated and possible[-1] == width and not one_each
    if len(possible) == 1 or is_summary:
        return possible[-1]
    raise MSEError(
        f"{origin}: cannot tell which of the {width} numbers after each history are frequencies, and which are "
        "covariates. Name every group at the top of the file, as in: glabel(1)=male; glabel(2)=female;"
    )


def _frequencies(origin: str, history: _History, groups: int) -> list[int]:
    cells, place = history.numbers[:groups], f"{origin}, row {history.line}"
    if len(cells) < groups or not all(map(_FREQUENCY.fullmatch, cells)):
        raise MSEError(f"{place}: the history needs {plural(groups, 'whole number')} after it, one for each group.")
    counts = [int(cell) for cell in cells]
    if min(counts) < 0:
        raise MSEError(
            f"{place}: a negative frequency marks animals that were not released, and so could not be seen again. "
            "Leave them out, and add their number to the estimate."
        )
    return counts
