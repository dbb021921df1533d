"""What reproduces a page: the instruction, the inputs' checksums, the seed and the versions."""

import os
import platform
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import PurePath
from typing import Any

import numpy as np

from mse import __version__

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


def python_call(source: str, output: str, keywords: Mapping[str, Any]) -> str:
    """Write the call of `mse.report`, given its first argument as code.

    >>> print(python_call("table", "report.html", {"model": "IND", "by": ("sex",)}))
    import mse
    mse.report(table, 'report.html', model='IND', by=['sex'])
    """
    arguments = [source, repr(output), *(f"{name}={code(value)}" for name, value in keywords.items())]
    numpy = "import numpy\n" * any(isinstance(value, np.random.SeedSequence) for value in keywords.values())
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
