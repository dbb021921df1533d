"""What a user asks of an analysis, and the methods that answer it."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mse.arguments import Seed, seed_sequence, several
from mse.errors import MSEError, unknown
from mse.intervals.closed_forms import RESAMPLED, interval_name
from mse.methods.contract import Method
from mse.methods.loglinear.fixed_model import LogLinear
from mse.methods.registry import find_method, settings_of
from mse.methods.search.searches import is_search
from mse.methods.search.selecting import ModelSearch


@dataclass(frozen=True)
class Choice:
    """The methods to apply. ``named`` says that the user named them, so that each record names its method too."""

    methods: tuple[Method, ...]
    named: bool = False


@dataclass(frozen=True)
class Request:
    """The options of an analysis. A result that does not offer the ``interval`` gives its own."""

    choice: Choice
    by: tuple[str, ...] = ()
    split: tuple[str, ...] = ()
    interval: str | None = None
    confidence_level: float = 0.95
    n_resamples: int = 1000
    rng: Seed = None

    @property
    def random(self) -> bool:
        """Whether the analysis draws random numbers, so that it needs a seed that can be stated."""
        return self.interval in RESAMPLED or any(method.random for method in self.choice.methods)

    def seeded(self) -> "Request":
        """Return the request with a seed that can be stated, if it needs one, and else with none."""
        request = replace(self, interval=None if self.interval is None else interval_name(self.interval))
        if not request.random:
            return replace(request, rng=None)
        if self.rng is None:
            return replace(request, rng=secrets.randbelow(10**6))
        return replace(request, rng=seed_sequence(self.rng)) if isinstance(self.rng, np.random.Generator) else request


def choose_methods(
    names: str | Sequence[str] | None = None,
    model: str | None = None,
    estimator: Any = "gc",
    criterion: str = "aic",
    rules: Mapping[str, Any] | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Choice:
    """Turn the user's options into methods. Each of the ``settings`` goes to every method that has it."""
    rules, settings = dict(rules or {}), dict(settings or {})
    of_search = {"search": model, "estimator": estimator, "criterion": criterion, **rules}
    kinds = list(dict.fromkeys(find_method(name) for name in several(names)))
    if is_search(model, rules):
        kinds = kinds or [ModelSearch]
    elif kinds:
        raise MSEError(f"The model {model!r} and a method both say how to estimate. Give one of them.")
    else:
        kinds = [LogLinear]
    steered = model or several(estimator) != ["gc"] or criterion != "aic" or any(rules.values())
    if steered and not {ModelSearch, LogLinear} & set(kinds):
        raise MSEError(
            "An estimator, a criterion and the rules for terms steer the search, which is not among these methods. "
            "Leave them out, or add the method search."
        )
    known = [setting for kind in kinds for setting in settings_of(kind)]
    for setting in settings:
        if setting not in known:
            raise unknown("setting", setting, dict.fromkeys(known))
    given = {ModelSearch: of_search, LogLinear: {"model": model, "estimator": estimator}}
    methods = []
    for kind in kinds:
        own = {name: value for name, value in settings.items() if name in settings_of(kind)}
        methods.append(kind(**given.get(kind, {}) | own))
    return Choice(tuple(methods), named=bool(several(names)))
