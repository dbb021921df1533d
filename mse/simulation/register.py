"""A register with covariates, towns and years, whose dependence can differ from one draw to the next."""

import math
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from itertools import combinations, product
from typing import Any

import numpy as np
from scipy.special import softmax

from mse.arguments import POSITIVE, Seed, real_number, seed_sequence, set_fields, whole_number
from mse.arrays import Floats
from mse.errors import MSEError
from mse.simulation.people.dependence import log_odds_ratios
from mse.simulation.setting_checks import (
    NOT_NEGATIVE,
    RATE,
    check_covariate_names,
    check_distinct,
    check_keys,
    is_sequence,
    keys_of,
    list_names,
    mapping_of,
    per_list,
    place,
)
from mse.table.core import Table, check_size
from mse.table.patterns import patterns

# numpy cannot choose those who stay from among more people.
_MOST_PEOPLE = 10**9 - 1


@dataclass(frozen=True)
class Register:
    """A synthetic population that follows a log-linear model in each town and year.

    Parameters
    ----------
    size : int
        The true size; with ``years``, its mean over them.
    odds : float, sequence or mapping, default 0.2
        For each list, the people on it alone over the people on no list.
    lists, odds_ratios
        As for `Scenario`.
    covariates : mapping, optional
        The levels of each covariate, as in ``{"sex": {"female": {"weight": 0.2, "odds": [1.1, 0.7]}, "male": {}}}``.
        A level's ``weight`` is its share among the people on no list, and its ``odds`` multiply those of the lists.
        Both are 1 by default.
    towns : int, default 1
        The number of towns of equal size. Several make the covariate ``town``.
    town_sd, town_list_sd : float, default 0
        The standard deviations of a town's normal shift in the log odds of all lists together, and of each list.
    years : sequence or mapping, optional
        The values of the covariate ``year``, in order. A mapping gives their sizes relative to each other.
    year_sd : float, default 0
        The standard deviation of a year's own normal shift in each log odds ratio.
    changes : mapping, optional
        Factors on the odds ratios of some years, as in ``{2023: {"A:B": 2}}``.
    staying : float, default 0
        The chance that a person is there in the next year too, in the same stratum and on the same lists.

    Examples
    --------
    >>> register = Register(2000, [0.2, 0.1, 0.1], odds_ratios={"A:B": 2}, towns=10, town_sd=0.5, years=[2023, 2024])
    >>> table = register.table(rng=1)
    >>> table.covariates, len(table.strata)
    (('year', 'town'), 20)
    """

    size: int
    odds: float | Sequence[float] | Mapping[str, float] = 0.2
    _: KW_ONLY
    lists: Any = None
    odds_ratios: Mapping[Any, float] = field(default_factory=dict)
    covariates: Mapping[str, Any] = field(default_factory=dict)
    towns: int = 1
    town_sd: float = 0.0
    town_list_sd: float = 0.0
    years: Any = ()
    year_sd: float = 0.0
    changes: Mapping[Any, Any] = field(default_factory=dict)
    staying: float = 0.0

    def __post_init__(self) -> None:
        set_fields(self, **deepcopy(vars(self)))
        set_fields(self, size=whole_number("size", self.size), towns=whole_number("towns", self.towns))
        set_fields(self, lists=list_names(self.lists, self.odds), years=_years(self.years))
        for name in ("town_sd", "town_list_sd", "year_sd"):
            real_number(name, getattr(self, name), NOT_NEGATIVE)
        real_number("staying", self.staying, RATE)
        if not self.years and (self.changes or self.staying or self.year_sd):
            raise MSEError("year_sd, changes and staying act between years. Give years, such as [2023, 2024].")
        if self.towns == 1 and (self.town_sd or self.town_list_sd):
            raise MSEError("town_sd and town_list_sd act between towns, and there is one. Give towns, such as 20.")
        if self._sizes.min() < 1 or self._sizes.max() > _MOST_PEOPLE:
            raise MSEError(f"Each town and year must have from 1 to {_MOST_PEOPLE:,} people. Change the size.")
        # Making these checks the other settings.
        self._blank, self._log_weights  # noqa: B018

    def table(self, rng: Seed = None) -> Table:
        """Draw one table. It has every stratum, even one in which nobody was seen."""
        blank = self._blank
        return Table(blank.lists, self._draw(rng)[:, :-1], blank.covariates, blank.strata)

    def _draw(self, rng: Seed) -> np.ndarray:
        """Draw the people of each stratum and pattern, with those on no list last."""
        generator, marks = np.random.default_rng(seed_sequence(rng)), self._marks
        on_pairs = np.array([first * second for first, second in combinations(marks.T, 2)])
        by_town = generator.normal(0, self.town_sd, (self.towns, 1))
        by_town = by_town + generator.normal(0, self.town_list_sd, (self.towns, len(self.lists)))
        years: list[np.ndarray] = []
        for sizes, log_weights in zip(self._sizes, self._log_weights, strict=True):
            shifts = by_town @ marks.T + generator.normal(0, self.year_sd, len(on_pairs)) @ on_pairs
            shares = softmax((log_weights + shifts[:, None]).reshape(self.towns, -1), axis=1)
            people = np.zeros(shares.shape, dtype=np.int64)
            for town, before in enumerate(years[-1] if years and self.staying else ()):
                number = min(generator.binomial(before.sum(), self.staying), sizes[town])
                people[town] = generator.multivariate_hypergeometric(before, number)
            years.append(people + generator.multinomial(sizes - people.sum(axis=1), shares))
        return np.reshape(years, (-1, len(marks)))

    @cached_property
    def _marks(self) -> Floats:
        return np.vstack([patterns(len(self.lists)), np.zeros(len(self.lists))])

    @cached_property
    def _sizes(self) -> np.ndarray:
        """The people of each year and town."""
        check_size(len(self.lists), self.towns * max(len(self.years), 1))
        weights = np.array(list(self.years.values()) or [1.0])
        totals = np.rint(min(self.size, 2 * _MOST_PEOPLE * self.towns) * weights / weights.mean()).astype(np.int64)[
            :, None
        ]
        return np.asarray(totals // self.towns + (np.arange(self.towns) < totals % self.towns))

    @cached_property
    def _levels(self) -> dict[str, dict[str, Floats]]:
        """What each level of each covariate adds to the log weight of every pattern."""
        found: dict[str, dict[str, Floats]] = {}
        example = "{'female': {'weight': 0.2, 'odds': [1.1, 0.7]}, 'male': {'weight': 0.8}}"
        for name, levels in mapping_of("covariates", self.covariates, f"{{'sex': {example}}}").items():
            if not mapping_of(f"The covariate {name!r}", levels, example):
                raise MSEError(f"The covariate {name!r} has no level. Give some, such as {example}.")
            for level, given in levels.items():
                with place(f"The level {level!r} of {name!r}"):
                    own = keys_of("level", given, (), ("weight", "odds"))
                    weight = real_number("weight", own.get("weight", 1), POSITIVE)
                    factors = per_list("odds", own.get("odds", 1), self.lists, POSITIVE, 1)
                found.setdefault(str(name), {})[level] = np.log(weight) + self._marks @ np.log(factors)
        return found

    @cached_property
    def _blank(self) -> Table:
        axes = [("year", list(self.years))] if self.years else []
        axes += [("town", list(range(1, self.towns + 1)))] if self.towns > 1 else []
        axes += [(name, list(levels)) for name, levels in self._levels.items()]
        names, values = [name for name, _ in axes], [levels for _, levels in axes]
        check_distinct("covariates", names)
        check_covariate_names(names, self.lists)
        check_size(len(self.lists), math.prod(map(len, values)))
        strata = tuple(product(*values))
        return Table(self.lists, np.zeros((len(strata), len(self._marks) - 1), dtype=np.int64), tuple(names), strata)

    @cached_property
    def _log_weights(self) -> list[Floats]:
        """For each year, the log weight of every pattern in each stratum of one town, before the random shifts."""
        marks, lists = self._marks, self.lists
        of_lists = marks @ np.log(per_list("odds", self.odds, lists, POSITIVE, 0.2))
        strata = np.array([sum(own, of_lists) for own in product(*(each.values() for each in self._levels.values()))])
        changes = {str(year): own for year, own in mapping_of("changes", self.changes, "{2023: {'A:B': 2}}").items()}
        check_keys("year in changes", changes, list(map(str, self.years)))
        usual = log_odds_ratios(self.odds_ratios, lists)
        ties = [usual + log_odds_ratios(changes.get(str(year), {}), lists) for year in self.years or [None]]
        return [strata + ((marks @ own) * marks).sum(axis=1) / 2 for own in ties]


def _years(given: Any) -> dict[int, float]:
    """Return each year's relative size, from the earliest to the latest."""
    if is_sequence(given) or isinstance(given, range):
        check_distinct("years", given)
        given = {whole_number("A year", year, least=0): 1 for year in given}
    years = {}
    for year, size in mapping_of("years", given, "{2023: 1, 2024: 1.1}").items():
        # The keys of a TOML table are text.
        year = whole_number("A year", int(year) if str(year).isdecimal() else year, least=0)
        years[year] = real_number(f"The size of {year}", size, POSITIVE)
    if len(years) == 1:
        raise MSEError("years has one year, and a series needs two or more. Add one, or leave years out.")
    return dict(sorted(years.items()))
