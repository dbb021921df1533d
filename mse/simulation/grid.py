"""Scenarios varied over every combination of some parameters."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import combinations, product
from typing import Any

import numpy as np

from mse.arguments import PROBABILITY, real_number, whole_number
from mse.errors import MSEError
from mse.simulation.cases import AnyScenario
from mse.simulation.people import Population
from mse.simulation.people.dependence import pair_of
from mse.simulation.register import Register
from mse.simulation.setting_checks import check_distinct, check_keys, keys_of, mapping_of, per_list

MOST_POINTS = 100_000
_OF_PEOPLE = ("heterogeneity", "response", "missed_links", "false_links", "entering", "leaving")
_OF_REGISTER = ("town_sd", "town_list_sd", "year_sd", "staying")


def axes(grid: Any) -> dict[str, tuple[float, ...]]:
    """Return each parameter's values, from a list or from ``{"from": 0.1, "to": 0.9, "count": 9}``."""
    given = mapping_of("grid", grid, "{'size': [100, 1000]}")
    found = {str(name): _values(str(name), values) for name, values in given.items()}
    check_distinct("parameters of the grid", (":".join(sorted(name.split(":"))) for name in found))
    count = math.prod(map(len, found.values()))
    if count > MOST_POINTS:
        raise MSEError(f"The grid has {count:,} points, and the limit is {MOST_POINTS:,}. Give fewer values.")
    return found


def points(grid: Mapping[str, tuple[float, ...]]) -> Iterator[dict[str, float]]:
    """Yield every combination, the last parameter changing fastest."""
    return (dict(zip(grid, values, strict=True)) for values in product(*grid.values()))


def varied(scenario: AnyScenario, point: Mapping[str, float]) -> AnyScenario:
    """Return the scenario at one point of a grid."""
    lists, changes = scenario.lists, dict[str, Any]()
    pairs = {f"{a}:{b}": (a, b) for pair in combinations(lists, 2) for a, b in (pair, pair[::-1])}
    chances = [f"p{number}" for number in range(1, len(lists) + 1)]
    known = ["size", *(_OF_REGISTER if isinstance(scenario, Register) else chances), "odds_ratio", *pairs]
    known += _OF_PEOPLE if isinstance(scenario, Population) else ()
    check_keys("grid parameter", point, known)
    # One pair's own value goes over the value for all pairs.
    for name, value in sorted(point.items(), key=lambda item: item[0] != "odds_ratio"):
        if name in chances and not isinstance(scenario, Register):
            given = per_list("probabilities", scenario.probabilities, lists, PROBABILITY, 0.5)
            changes.setdefault("probabilities", list(given))[int(name[1:]) - 1] = value
        elif name == "odds_ratio" or name in pairs:
            ratios = {frozenset(pair_of(key)): ratio for key, ratio in scenario.odds_ratios.items()}
            tied = combinations(lists, 2) if name == "odds_ratio" else [pairs[name]]
            changes.setdefault("odds_ratios", ratios).update({frozenset(pair): value for pair in tied})
        else:
            changes[name] = value
    if "odds_ratios" in changes:
        changes["odds_ratios"] = {tuple(sorted(pair)): ratio for pair, ratio in changes["odds_ratios"].items()}
    for name in changes:
        if any(name in stratum for stratum in getattr(scenario, "strata", ())):
            raise MSEError(f"The grid varies the {name}, but a stratum has its own. Write each scenario out instead.")
    return replace(scenario, **changes) if changes else scenario


def _values(name: str, given: Any) -> tuple[float, ...]:
    if isinstance(given, Mapping):
        span = keys_of(f"range of {name}", given, ("from", "to", "count"))
        count = whole_number(f"The count of {name}", span["count"], least=2)
        if count > MOST_POINTS:
            raise MSEError(f"{name} has {count:,} values, and the limit is {MOST_POINTS:,}. Give fewer.")
        ends = [real_number(f"{end!r} of {name}", span[end]) for end in ("from", "to")]
        # Round-off would turn 0.3 into 0.30000000000000004, which a user could not select by.
        given = [float(f"{value:.14g}") for value in np.linspace(ends[0], ends[1], count)]
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
    if not values:
        raise MSEError(f"{name} in the grid is {given!r}; give a list of values, or its from, to and count.")
    check: Any = whole_number if name == "size" else real_number
    values = [check(f"A value of {name} in the grid", value) for value in values]
    if len(set(values)) < len(values):
        raise MSEError(f"A value of {name} comes twice in the grid. Give each once.")
    return tuple(values)
