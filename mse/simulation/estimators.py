"""Which kind each of a study's estimators is."""

import inspect
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from mse.arguments import several
from mse.errors import MSEError
from mse.methods.contract import Method
from mse.methods.registry import known_methods, make_method
from mse.modifiers import Estimator, find, registered
from mse.simulation.functions import HorvitzThompson, OnPeople, OnTable
from mse.simulation.method_trials import OnMethod
from mse.simulation.setting_checks import keys_of, label
from mse.wording import listing

Entry: TypeAlias = Estimator | OnTable | OnPeople | OnMethod


def entries(wanted: Any) -> dict[str, tuple[Entry, bool]]:
    """Return each estimator by its name, and whether it was asked for by name and not only by ``all``."""
    if isinstance(wanted, Mapping) and not {"estimator", "method"} & set(wanted):
        wanted = [replace(_entry(one), name=label("an estimator", name)) for name, one in wanted.items()]
    found: dict[str, tuple[Entry, bool]] = {}
    for one in [wanted] if isinstance(wanted, Mapping) else several(wanted):
        every = isinstance(one, str) and one.strip().lower() == "all"
        for entry in registered.values() if every else [_entry(one)]:
            before, named = found.get(str(entry.name), (entry, False))
            if before != entry:
                raise MSEError(f"Two estimators are called {entry.name!r}. Name each, as in {{'mine': function}}.")
            found[str(entry.name)] = entry, named or not every
    if not found:
        raise MSEError("No estimator was given. Name one, such as gc.")
    return found


def _entry(given: Any) -> Entry:
    if isinstance(given, Estimator | OnTable | OnPeople):
        return given
    if isinstance(given, Method):
        return OnMethod(given, given.name)
    if isinstance(given, Mapping) and "method" in given:
        method = make_method(given["method"], {key: given[key] for key in given if key not in ("method", "name")})
        return OnMethod(method, label("an estimator", given.get("name", method.name)))
    if callable(given):
        return _by_signature(given)
    settings = {"estimator": given}
    if isinstance(given, Mapping):
        settings = keys_of("estimator", given, ("estimator",), ("name", "covariates"))
    if re.sub("[^a-z]", "", str(settings["estimator"]).lower()) == "horvitzthompson":
        if "covariates" not in settings:
            raise MSEError(
                "horvitz-thompson needs covariates of its own, or it is just Lincoln-Petersen. Give it as "
                """{ estimator = "horvitz-thompson", covariates = ["age"] }, or as such a dict in Python."""
            )
        covariates = tuple(dict.fromkeys(map(str, several(settings["covariates"]))))
        return OnPeople(HorvitzThompson(covariates), settings.get("name", "horvitz-thompson"))
    try:
        found = find(settings["estimator"])
    except MSEError as error:
        if isinstance(given, str) and given.strip().lower().replace("_", "-") in known_methods():
            return _entry({"method": given})
        methods = listing(known_methods())
        raise MSEError(f"{error} A study also takes all, horvitz-thompson and the methods {methods}.") from None
    if "covariates" in settings:
        raise MSEError(f"Only horvitz-thompson has covariates of its own. For {found.name}, give them to the study.")
    return replace(found, name=label("an estimator", settings.get("name", found.name)))


def _by_signature(function: Any) -> Entry:
    takes = {count for count in (1, 3) if _accepts(function, count)}
    if takes == {3}:
        return find(function)
    if takes == {1}:
        return OnTable(function)
    raise MSEError(
        f"Cannot tell which kind of estimator {getattr(function, '__name__', function)!r} is. A modifier takes exactly "
        "(design, counts, x0). Wrap a function of the table in OnTable, and a function of the people in OnPeople."
    )


def _accepts(function: Any, count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(count))
    except (TypeError, ValueError):
        return False
    return True
