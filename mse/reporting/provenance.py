"""What reproduces a page: the instruction, the inputs' checksums, the seed and the versions."""

import hashlib
import os
import platform
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import PurePath
from typing import Any

import numpy as np

from mse._version import __version__
from mse.arguments import several
from mse.reading.files import Input
from mse.table.core import Table

_PACKAGES = ("numpy", "scipy", "pandas", "statsmodels", "matplotlib")


@dataclass(frozen=True)
class Origin:
    """Where a page came from.

    Attributes
    ----------
    advice, instruction : str
        How to make the page again, in words and as a command or a call.
    checksums : mapping of str to str
        The SHA-256 of each input, by the name that the page gives it.
    short_names : mapping of str to str
        That name for each path, which may tell more about a machine than a published page should.
    """

    advice: str
    instruction: str
    checksums: Mapping[str, str]
    short_names: Mapping[str, str] = field(default_factory=dict)


def shorten(paths: Iterable[str]) -> dict[str, str]:
    """Name files without their folders, but for as many as tell them apart.

    >>> list(shorten(["/home/me/2019/ids.csv", "/home/me/2020/ids.csv"]).values())
    ['2019/ids.csv', '2020/ids.csv']
    """
    pieces = {path: PurePath(os.path.abspath(path)).parts[1:] for path in paths}
    depth = 1
    while len({parts[-depth:] for parts in pieces.values()}) < len(set(pieces.values())):
        depth += 1
    return {path: "/".join(parts[-depth:]) for path, parts in pieces.items()}


def versions() -> str:
    """List the versions that a figure may depend on."""
    packages = (f"{name} {version(name)}" for name in _PACKAGES)
    return ", ".join([f"mse {__version__}", f"Python {platform.python_version()}", *packages])


def python_origin(table: Table, inputs: list[Input], output: str, keywords: Mapping[str, Any]) -> Origin:
    """Describe a call of `mse.report` on some files, or on a table if there are none."""
    modifiers = ", with your own modifier defined" if any(map(callable, several(keywords.get("estimator")))) else ""
    if not inputs:
        cells = table.to_frame().to_csv(index=False, lineterminator="\n").encode(errors="backslashreplace")
        return Origin(
            f"This page was made from a table in Python. Given the same table{modifiers}, this makes it again:",
            _python_call("table", output, keywords),
            {"the table as CSV": hashlib.sha256(cells).hexdigest()},
        )
    names, checksums = shorten(one.name for one in inputs), {}
    for one in inputs:
        with one.open() as file:
            checksums[names[one.name]] = hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]
    files = [names[one.name] for one in inputs]
    advice = f"Run in Python, in the folder of the input{modifiers}, this makes the page again:"
    source = code(files if len(files) > 1 else files[0])
    if not all(os.path.isfile(os.path.expanduser(one.name)) for one in inputs):
        advice = f"This page was made from a stream in Python. Given the same source{modifiers}, this makes it again:"
        source = "source"
    return Origin(advice, _python_call(source, output, keywords), checksums, names)


def _python_call(source: str, output: str, keywords: Mapping[str, Any]) -> str:
    """Write the call of `mse.report`, given its first argument as code.

    >>> print(_python_call("table", "report.html", {"model": "IND", "by": ("sex",)}))
    import mse
    mse.report(table, 'report.html', model='IND', by=['sex'])
    """
    arguments = [source, repr(output), *(f"{name}={code(value)}" for name, value in keywords.items())]
    numpy = "import numpy\n" if isinstance(keywords.get("rng"), np.random.SeedSequence) else ""
    return f"{numpy}import mse\nmse.report({', '.join(arguments)})"


def code(value: Any) -> str:
    """Write a value as Python. A function goes by its name, since its own repr holds an address in memory."""
    if isinstance(value, np.random.SeedSequence):
        entropy = np.array(value.entropy, dtype=object).tolist()
        return f"numpy.random.SeedSequence({code(entropy)}, spawn_key={code(value.spawn_key)})"
    if isinstance(value, np.generic):
        return repr(value.item())
    if callable(value):
        name = getattr(value, "__name__", "")
        return name if name.isidentifier() else "your_modifier"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{code(key)}: {code(item)}" for key, item in value.items()) + "}"
    if isinstance(value, Iterable) and not isinstance(value, str):
        return f"[{', '.join(map(code, value))}]"
    return repr(value)
