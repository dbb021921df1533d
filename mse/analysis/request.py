"""What a user asks of an analysis, and the methods that answer it."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mse.arguments import DEFAULT_ESTIMATOR, Seed, seed_sequence, several
from mse.errors import MSEError, unknown
from mse.intervals.closed_forms import RESAMPLED, interval_name
from mse.methods.contract import Method
from mse.methods.loglinear.fixed_model import LogLinear
from mse.methods.registry import find_method, known_methods, settings_of
from mse.methods.search.searches import is_search
from mse.methods.search.selecting import ModelSearch
from mse.wording import option

RECOMMENDED = "multilevel"


@dataclass(frozen=True)
class Choice:
    """The methods to apply.

    Attributes
    ----------
    methods : tuple of Method
    named : bool
        Whether the user named them, so that each record names its method too.
    recommended : bool
        Whether the first is the recommended method, with the search beside it. Programs then get the search's records.
    optional : frozenset of str
        The methods that keep a row, with the reason, if they cannot take the table.
    """

    methods: tuple[Method, ...]
    named: bool = False
    recommended: bool = False
    optional: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Request:
    """The options of an analysis.

    A result that does not offer the ``interval`` gives its own. In an `Analysis`, the ``series`` column is also the
    last one of ``split``.
    """

    choice: Choice
    by: tuple[str, ...] = ()
    split: tuple[str, ...] = ()
    interval: str | None = None
    confidence_level: float = 0.95
    n_resamples: int = 1000
    rng: Seed = None
    series: str | None = None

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
    estimator: Any = DEFAULT_ESTIMATOR,
    criterion: str = "aic",
    rules: Mapping[str, Any] | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    recommend: bool = False,
) -> Choice:
    """Turn the user's options into methods. Each of the ``settings`` goes to every method that has it.

    With neither names nor a model the method is the search. If ``recommend``, the recommended method comes before it.
    """
    rules, settings, names = dict(rules or {}), dict(settings or {}), several(names)
    kinds, optional = _named_methods(names)
    recommended = recommend and not names and model is None
    if recommended:
        kinds, optional = [find_method(RECOMMENDED), ModelSearch], {RECOMMENDED, ModelSearch.name}
    elif is_search(model, rules):
        kinds = kinds or [ModelSearch]
    elif kinds:
        raise MSEError(f"The model {model!r} and a method both say how to estimate. Give one of them.")
    else:
        kinds = [LogLinear]
    if model or several(estimator) != ["gc"] or criterion != "aic" or any(map(several, rules.values())):
        if not {ModelSearch, LogLinear} & set(kinds):
            raise MSEError(
                "A model, an estimator, a criterion and the rules for terms steer the search, which is not among "
                f"these methods. Leave them out, or add {option('method', 'search')}."
            )
        # The search's refusal may now be the fault of an option, and so it is an error.
        optional.discard(ModelSearch.name)
    known = dict.fromkeys(setting for kind in kinds for setting in settings_of(kind))
    for setting in settings:
        if setting not in known:
            raise unknown("setting", setting, known)
    given = {
        ModelSearch: {"search": model, "estimator": estimator, "criterion": criterion, **rules},
        LogLinear: {"model": model, "estimator": estimator},
    }
    if not names:
        # The released routes keep a blank covariate as a category. A method that is asked for by name models it.
        given[ModelSearch]["missing"] = "category"
    methods = []
    for kind in kinds:
        own = {name: value for name, value in settings.items() if name in settings_of(kind)}
        if kind is ModelSearch and own.keys() - {"missing"}:
            optional.discard(kind.name)
        methods.append(kind(**given.get(kind, {}) | own))
    return Choice(tuple(methods), bool(names), recommended, frozenset(optional))


def _named_methods(names: list[Any]) -> tuple[list[type[Method]], set[str]]:
    """Return the methods with these names, and the names of those that came only with ``all``."""
    single = [name for name in names if str(name).strip().casefold() != "all"]
    kinds = list(dict.fromkeys(map(find_method, single)))
    if len(single) == len(names):
        return kinds, set()
    return list(known_methods().values()), set(known_methods()) - {kind.name for kind in kinds}
