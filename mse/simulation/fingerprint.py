"""A digest of what a study computes, by which a checkpoint knows its own.

A digest that changes makes users' checkpoints useless, so settings at their defaults are left out: adding one then
changes none.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import partial
from numbers import Real
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

from mse.methods.contract import Method
from mse.modifiers import Estimator
from mse.modifiers.estimator import _UsersModifier
from mse.simulation.cell_shares import Cells
from mse.simulation.estimators import entries
from mse.simulation.study import Study


def digest(value: Any) -> str:
    """Return the SHA-256 of plain data."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def fingerprint(study: Study) -> str:
    """Digest all of a study but its seed, its replications and its treatment of failures."""
    estimators = {name: entry for name, (entry, _) in entries(study.estimators).items()}
    settings = [study.name, study.scenarios, study.grid, study.covariates, study.models, estimators]
    settings += [study.interval, study.confidence_level, study.exact]
    if study.by or study.series or study.gaps:
        settings += [study.by, study.series, study.gaps]
    return digest(_plain(settings, ()))


def _plain(value: Any, within: tuple[int, ...]) -> Any:
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Real):
        # The last digits of a fitted probability can differ between machines.
        return f"{float(value):.0f}" if float(value).is_integer() else f"{float(value):.12g}"
    if id(value) in within:
        return "recursion"
    parts = _parts(value)
    return [_plain(part, (*within, id(value))) for part in parts]


def _parts(value: Any) -> list[Any]:
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, list | tuple | range):
        return list(value)
    if isinstance(value, np.ndarray):
        return value.ravel().tolist()
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, Estimator):
        return [value.modify.function if isinstance(value.modify, _UsersModifier) else value.title]
    if isinstance(value, Method):
        return [value.name, _changed_fields(value)]
    if isinstance(value, Cells):
        strata = [list(map(str, each)) for each in value.blank.strata]
        return [value.blank.covariates, strata, value.shares, value.model]
    if isinstance(value, FunctionType):
        return _function(value)
    if isinstance(value, CodeType):
        return [value.co_code.hex(), value.co_consts, value.co_names]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if hasattr(value, "rvs") and hasattr(value, "dist"):
        return [value.dist.name, value.args, value.kwds]
    if is_dataclass(value) and type(value).__module__.startswith("mse."):
        return [type(value).__name__, _changed_fields(value)]
    # Of any other object, the code that calling it runs and the plain values that it holds.
    held = {name: item for name, item in getattr(value, "__dict__", {}).items() if _fixed(item)}
    call = vars(type(value)).get("__call__")
    return [getattr(value, "__name__", type(value).__name__), held, call if isinstance(call, FunctionType) else None]


def _changed_fields(value: Any) -> dict[str, Any]:
    found = {}
    for each in sorted(fields(value), key=lambda each: each.name):
        default = each.default if each.default_factory is MISSING else each.default_factory()
        if default is MISSING or _plain(getattr(value, each.name), ()) != _plain(default, ()):
            found[each.name] = getattr(value, each.name)
    return found


def _function(function: FunctionType) -> list[Any]:
    """A function's code, with the constants and the functions of its own module that it refers to."""
    if (function.__module__ or "").startswith("mse."):
        return [function.__name__]
    kept = {
        name: item
        for name, item in sorted(variables_of(function).items())
        if _fixed(item) or (isinstance(item, FunctionType) and item.__module__ == function.__module__)
    }
    return [function.__code__, function.__defaults__, function.__kwdefaults__, kept]


def variables_of(function: FunctionType) -> dict[str, Any]:
    """Return the global and the enclosing variables that a function refers to."""
    used = {name: function.__globals__[name] for name in names_in(function.__code__) if name in function.__globals__}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            used[name] = cell.cell_contents
        except ValueError:
            continue
    return used


def names_in(code: CodeType) -> set[str]:
    """Return the global names and the attributes that some code uses."""
    return set(code.co_names).union(*(names_in(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def _fixed(value: Any) -> bool:
    """Lists and the like are left out: a function may be filling one as it runs. `Reads` watches those."""
    return isinstance(value, str | Real) or (isinstance(value, tuple) and all(map(_fixed, value)))
