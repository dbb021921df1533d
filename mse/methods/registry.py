"""The methods that users can name."""

import pkgutil
from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

from mse import methods
from mse.arguments import choice
from mse.errors import MSEError, unknown
from mse.methods.contract import Method
from mse.table.core import Table, check_people
from mse.wording import joined

MethodClass = TypeVar("MethodClass", bound=type[Method])

registered: dict[str, type[Method]] = {}


def register(method: MethodClass) -> MethodClass:
    """Offer a method by its name, in every function and command."""
    registered[method.name] = method
    return method


def known_methods() -> dict[str, type[Method]]:
    """Return the methods by name, in the order in which they stand side by side."""
    _import_methods()
    return dict(sorted(registered.items(), key=lambda item: item[1].position))


def find_method(name: object) -> type[Method]:
    """Return the method with this name."""
    known = known_methods()
    return known[choice("method", name.replace("_", "-") if isinstance(name, str) else name, known)]


def settings_of(method: type[Method]) -> list[str]:
    """Name the settings of a method."""
    return [field.name for field in fields(method)]


def make_method(name: object, settings: Mapping[str, Any]) -> Method:
    """Return the method with this name and these settings."""
    method = find_method(name)
    for setting in settings:
        if setting not in settings_of(method):
            raise unknown(f"setting of {method.name}", setting, settings_of(method))
    return method(**settings)


def check_applies(method: Method, table: Table) -> None:
    """Refuse a table that a method is not made for, and name the methods that are."""
    check_people(table)
    objection = method.objection(table)
    if objection is not None:
        others = [name for name, other in known_methods().items() if other().objection(table) is None]
        remedy = f"The methods that apply: {joined(others)}." if others else "No other method applies either."
        raise MSEError(f"The method {method.name} {objection}. {remedy}")


@cache
def _import_methods() -> None:
    for module in pkgutil.iter_modules(methods.__path__, f"{methods.__name__}."):
        import_module(module.name)
