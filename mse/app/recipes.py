"""The command and the Python that give the same result as the page."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from mse.reading.layouts.readings import as_arguments
from mse.reporting.provenance import code

_FLAGS = {"rng": "seed", "settings": "setting"}


def command(name: str, files: Sequence[str], keywords: Mapping[str, Any]) -> str:
    """Write a command for a POSIX shell.

    >>> print(command("estimate", ["-my file.csv"], {"by": ["a,b", "$c"], "count": False, "bins": {"age": [18, 30]}}))
    mse estimate './-my file.csv' --by '"a,b",$c' --no-count --bins age=18,30
    """
    options = as_arguments({_FLAGS.get(key, key): value for key, value in keywords.items() if value is not None})
    return " ".join(map(_quoted, ["mse", name, *map(_path, files), *options]))


def recommended_in_python(files: Sequence[str], options: Mapping[str, Any], keywords: Mapping[str, Any]) -> str:
    """Write the calls that print the recommended estimate and its groups."""
    own = {name: keywords.get(name) for name in ("series", "missing")}
    level = {"confidence_level": keywords.get("confidence_level")}
    lines = [
        _reading(files, options),
        f"result = {_call('mse.estimate', ['table'], own)}",
        f"print({_call('result.summary', [], level)})",
    ]
    groups = [name for name in [own["series"], *keywords.get("by", ())] if name is not None]
    if groups:
        lines.append(f"print({_call('result.by', [code(list(dict.fromkeys(groups)))], level)}.to_string())")
    return "\n".join(lines)


def report_in_python(files: Sequence[str], keywords: Mapping[str, Any]) -> str:
    """Write the call that makes the report of any analysis."""
    return f"import mse\n{_call('mse.report', [_source(files), code('report.html')], keywords)}"


def check_in_python(files: Sequence[str], options: Mapping[str, Any], keywords: Mapping[str, Any]) -> str:
    """Write the calls that print the hold-out check."""
    own = {"methods" if name == "method" else name: value for name, value in keywords.items()}
    return f"{_reading(files, options)}\nprint({_call('mse.check', ['table'], own)}.to_string())"


def plan_in_python(keywords: Mapping[str, Any]) -> str:
    """Write the call that prints a plan."""
    return f"import mse\nprint({_call('mse.two_lists.plan_sizes', [], keywords)})"


def _quoted(word: str) -> str:
    """Quote a word. A control character, which could steer a terminal, is written as an escape."""
    if word.isprintable():
        return shlex.quote(word)
    plain = [chr(byte) if chr(byte).isalnum() and byte < 128 else f"\\{byte:03o}" for byte in word.encode()]
    return f"$'{''.join(plain)}'"


def _path(name: str) -> str:
    return f"./{name}" if name.startswith(("-", "~")) else name


def _source(files: Sequence[str]) -> str:
    return code(list(map(_path, files)) if len(files) > 1 else _path(files[0]))


def _reading(files: Sequence[str], options: Mapping[str, Any]) -> str:
    return f"import mse\ntable = {_call('mse.read_table', [_source(files)], options)}"


def _call(function: str, arguments: Sequence[str], keywords: Mapping[str, Any]) -> str:
    """Write a call. The settings of methods are keywords like the others."""
    flat = {name: value for name, value in keywords.items() if name != "settings"} | keywords.get("settings", {})
    named = [f"{name}={code(value)}" for name, value in flat.items() if value is not None]
    return f"{function}({', '.join([*arguments, *named])})"
