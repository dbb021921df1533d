"""What the user's own functions in a study read, so that a checkpoint does not resume from rows of other data.

Lists, arrays, frames and objects are hashed, through the user's other functions, classes and modules. What cannot be
followed, such as a file or a connection, is named as unchecked.
"""

import dis
import hashlib
import re
import sys
from collections import deque
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import fields, is_dataclass
from datetime import date
from enum import Enum
from functools import partial
from numbers import Number
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from mse.methods.contract import Method
from mse.modifiers import Estimator
from mse.simulation.estimators import entries
from mse.simulation.fingerprint import digest, names_in, variables_of
from mse.simulation.method_trials import OnMethod
from mse.simulation.people import Population
from mse.simulation.study import Study

# These compute from their arguments alone, but for the names in _READERS.
_COMPUTING = {"mse", "numpy", "scipy", "pandas", "statsmodels", "builtins", "math", "statistics", "warnings"}
_COMPUTING |= {"abc", "collections", "dataclasses", "fractions", "functools", "itertools", "operator", "typing"}
_READERS = re.compile(
    r"open|input|eval|exec|globals|getattr|__import__|read(_\w+)?|load\w*|fromfile|genfromtxt|memmap|ExcelFile|HDFStore"
)
_SCALARS = (type(None), str, bytes, Number, range, slice, date, Enum, np.generic, np.dtype, re.Pattern)


class Reads:
    """What the functions of some studies read now.

    Attributes
    ----------
    functions : list of str
        Where the studies hold code of the user's.
    hashes : dict
        The hash of each thing that they read, by a name for people.
    unchecked : set of str
        The things that have no hash.
    """

    def __init__(self, studies: Sequence[Study]) -> None:
        self.functions: list[str] = []
        self.hashes: dict[str, str] = {}
        self.unchecked: set[str] = set()
        for study in studies:
            for owner, value in _users_code(study):
                self._owner = owner if len(studies) == 1 else f"{owner} of {study.name!r}"
                self._followed: set[int] = set()
                self.functions.append(self._owner)
                self._record(self._owner, value)

    def forget_changed(self, now: "Reads") -> None:
        """Give up the hashes of what changed while the study ran: a function may keep a log or a cache there."""
        changed = {name for name, before in self.hashes.items() if now.hashes.get(name) != before}
        self.hashes = {name: before for name, before in self.hashes.items() if name not in changed}
        self.unchecked |= changed

    def _record(self, name: str, value: Any, attributes: Set[str] = frozenset()) -> None:
        content = self._content(value, name, attributes, ())
        self.hashes[name] = digest([self.hashes.get(name), content])

    def _content(self, value: Any, name: str, attributes: Set[str], within: tuple[int, ...]) -> Any:
        """Reduce a value to plain data. Of a module, only the ``attributes`` that the code names are taken."""
        if isinstance(value, _SCALARS):
            # numpy's repr of a number differs between its versions.
            return repr(value.item() if isinstance(value, np.generic) else value)
        if isinstance(value, np.ndarray) and type(value) is np.ndarray and not value.dtype.hasobject:
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        if id(value) in within:
            return "recursion"
        parts = self._parts(value, attributes)
        if parts is None:
            self.unchecked.add(name)
            return None
        content = [self._content(part, name, attributes, (*within, id(value))) for part in parts]
        return sorted(map(digest, content)) if isinstance(value, Set) else content

    def _parts(self, value: Any, attributes: Set[str]) -> list[Any] | None:
        """Return what a value holds, or None if that cannot be told."""
        if isinstance(value, Mapping):
            return list(value.items()) if isinstance(value, dict) else None
        if isinstance(value, list | tuple | deque | Set | bytearray):
            return list(value)
        if isinstance(value, np.ndarray):
            return [value.tolist()]
        if isinstance(value, pd.DataFrame):
            return [value.index, *((name, column.to_numpy()) for name, column in value.items())]
        if isinstance(value, pd.Series | pd.Index | pd.Categorical):
            return [np.asarray(value), getattr(value, "index", None)]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names]
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, BuiltinFunctionType) and not isinstance(value.__self__, ModuleType | None):
            return [value.__name__, value.__self__]
        if isinstance(value, staticmethod | classmethod | property):
            return [value.fget if isinstance(value, property) else value.__func__]
        origin, wrapped = _origin(value), getattr(value, "__dict__", {}).get("__wrapped__")
        if _origin(wrapped) == "user" and not (origin == "user" and isinstance(value, FunctionType)):
            return [wrapped]
        if origin != "user":
            return self._of_library(value) if origin == "computing" else None
        if isinstance(value, FunctionType):
            return self._of_function(value)
        if isinstance(value, ModuleType):
            return [(name, vars(value)[name]) for name in sorted(attributes) if name in vars(value)]
        if isinstance(value, type):
            own = {name: item for name, item in vars(value).items() if not name.startswith(("__", "_abc_"))}
            return [own, vars(value).get("__call__"), value.__bases__]
        return [type(value), vars(value)] if hasattr(value, "__dict__") else None

    def _of_library(self, value: Any) -> list[Any] | None:
        if isinstance(value, ModuleType) or (callable(value) and hasattr(value, "__name__")):
            name = value.__name__.rpartition(".")[2]
            return None if _READERS.fullmatch(name) else [name]
        if hasattr(value, "rvs") and hasattr(value, "dist"):
            return [value.dist.name, value.args, value.kwds]
        return [getattr(value, each.name) for each in fields(value)] if is_dataclass(value) else None

    def _of_function(self, function: FunctionType) -> list[Any]:
        """Record each variable that a function reads under its own name, and return the function's own parts."""
        if id(function) not in self._followed:
            self._followed.add(id(function))
            names = names_in(function.__code__)
            for name, value in sorted(variables_of(function).items()):
                self._record(f"{name} in {self._owner}", value, names)
            outside = [*filter(_READERS.fullmatch, names), *_imports(function.__code__)]
            self.unchecked.update(f"{name} in {self._owner}" for name in outside)
        return [function.__code__, function.__defaults__, function.__kwdefaults__, vars(function)]


def _users_code(study: Study) -> Iterator[tuple[str, Any]]:
    """Give each function or method that the user wrote, after its place in the study."""
    for name, (entry, _) in entries(study.estimators).items():
        held = [entry.method, *vars(entry.method).values()] if isinstance(entry, OnMethod) else [entry]
        for value in held:
            value = value.modify if isinstance(value, Estimator) else value
            value = getattr(value, "function", value) if _origin(value) == "computing" else value
            if (callable(value) or isinstance(value, Method)) and not _module_name(value).startswith("mse."):
                yield f"the estimator {name}", value
    for name, scenario in study.scenarios.items():
        if isinstance(scenario, Population):
            own = [(effect.shape, effect.arguments) for effect in scenario.effects if callable(effect.shape)]
            samplers = [given for given in scenario.covariates.values() if not isinstance(given, Mapping)]
            own += [given for given in samplers if callable(given) or _origin(given) != "computing"]
            if own:
                yield f"the scenario {name!r}", own


def _module_name(value: Any) -> str:
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, FunctionType):
        # A decorator may have copied the __module__ of another function.
        return str(value.__globals__.get("__name__"))
    return str(getattr(value, "__module__", None) or type(value).__module__)


def _origin(value: Any) -> str:
    """Say who wrote a value's code: the ``user``, a ``computing`` library, or an ``other`` library."""
    name = _module_name(value)
    package = name.partition(".")[0]
    if package in _COMPUTING or package.lstrip("_") in _COMPUTING:
        return "computing"
    installed = re.search("(site|dist)-packages", getattr(sys.modules.get(name), "__file__", None) or "")
    return "other" if installed or package in sys.stdlib_module_names else "user"


def _imports(code: CodeType) -> Iterator[str]:
    """Name the modules that some code imports as it runs, but for the computing libraries."""
    for step in dis.get_instructions(code):
        if step.opname == "IMPORT_NAME" and step.argval.partition(".")[0] not in _COMPUTING:
            yield step.argval
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _imports(inner)
