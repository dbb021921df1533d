"""Estimators that are called on one replication at a time: the user's own, and Horvitz-Thompson."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mse import status as statuses
from mse.arguments import set_fields
from mse.errors import MSEError, MSEWarning
from mse.methods.horvitz_thompson import horvitz_thompson
from mse.methods.loglinear.model_result import Result
from mse.simulation.cases import Case
from mse.simulation.measures import NO_LIMITS, STATUS_CODES, Outcomes, hold
from mse.simulation.people import Population
from mse.simulation.setting_checks import check_keys, label, place
from mse.table.core import Table
from mse.two_lists import Estimate


@dataclass(frozen=True)
class _Function:
    function: Callable[[Any], Any]
    name: str | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise MSEError(f"{type(self).__name__} was given {self.function!r}; give a function of one argument.")
        own = getattr(self.function, "__name__", "")
        name = (own if own.isidentifier() else "custom") if self.name is None else self.name
        set_fields(self, name=label("an estimator", name))


class OnTable(_Function):
    """An estimator that is called with each replication's `mse.Table`.

    Parameters
    ----------
    function : callable
        Returns a number, a tuple ``(estimate, lower, upper)``, or a result such as `mse.fit` gives. An estimate of inf
        or nan is a failure; an exception stops the study. A table in which nobody was seen is a failure without a call.
    name : str, optional
        By default, the function's own.

    Examples
    --------
    >>> OnTable(lambda table: 2 * table.observed, "twice the seen").name
    'twice the seen'
    """


class OnPeople(_Function):
    """An estimator that is called with each replication's people.

    They are as `Population.frame` gives them, but without the true identities, which no real file has. The
    arguments are those of `OnTable`.

    Examples
    --------
    >>> OnPeople(len, "seen").name
    'seen'
    """


@dataclass(frozen=True)
class HorvitzThompson:
    """`mse.horvitz_thompson` with the limits from its standard error, since a bootstrap in each replication is slow."""

    covariates: tuple[str, ...]

    def __call__(self, people: pd.DataFrame) -> Any:
        # The reader would refuse what in a user's file is a mistake and here is chance, such as an empty list.
        lists = tuple(people.columns[:2])
        cells, strata = (3 - 2 * people[lists[0]] - people[lists[1]]).to_numpy(), [()]
        if self.covariates:
            stratum = people.groupby(list(self.covariates), observed=True).ngroup().to_numpy()
            firsts = people[list(self.covariates)].iloc[np.unique(stratum, return_index=True)[1]]
            cells, strata = 3 * stratum + cells, list(firsts.itertuples(index=False, name=None))
        table = Table(lists, np.bincount(cells, minlength=3 * len(strata)), self.covariates, tuple(strata))
        return horvitz_thompson(table, n_resamples=0, progress=False)


def objection(function: OnTable | OnPeople, case: Case, interval: str) -> str | None:
    """Say why a function does not apply to a scenario."""
    if isinstance(function, OnTable):
        return None
    if case.gaps:
        return "is given the people, and gaps are made in tables"
    if not isinstance(case.scenario, Population):
        return "needs a population of people, not a scenario of tables"
    if isinstance(function.function, HorvitzThompson):
        if len(case.blank.lists) != 2:
            return f"is for two lists, and this table has {len(case.blank.lists)}"
        if interval != "log":
            return f"has only the log interval in a study, not {interval}"
        check_keys("covariate", function.function.covariates, case.scenario._process.covariates)
    return None


def call_each(
    functions: Sequence[_Function], case: Case, seed: int, numbers: range, counts: Any, interval: str, level: float
) -> list[Outcomes]:
    """Call each function on each replication in which somebody was seen."""
    found = np.full((len(functions), len(numbers), 4), [np.nan, statuses.UNDETERMINED, NO_LIMITS, np.nan])
    needs_people = any(isinstance(one, OnPeople) for one in functions)
    for at, number in enumerate(numbers):
        table = case.table(seed, number, counts[at])
        if not table.observed:
            continue
        people: Any = case.people(seed, number) if needs_people else None
        for row, one in zip(found, functions, strict=True):
            with place(f"The estimator {one.name} failed in replication {number + 1:,}"), warnings.catch_warnings():
                # They speak of one synthetic table; the study's rates say how often such things happen.
                warnings.simplefilter("ignore", MSEWarning)
                try:
                    # Each gets its own copy of the people, so that it cannot change what the next one sees.
                    value = one.function(table if isinstance(one, OnTable) else people.copy())
                except Exception as error:
                    raise MSEError(f"{error!r}. Mend it, or let it return nan to count a failure.") from error
                row[at] = _outcome(value, case.scenario.size, interval, level)
    return [Outcomes(*row.T) for row in found]


def _outcome(value: Any, size: int, interval: str, level: float) -> tuple[float, int, int, float]:
    """Read what a function returned as an estimate, a status, whether its limits cover the size, and their width."""
    status: int | None = None
    limits: Any = None
    if hasattr(value, "estimate"):
        status = STATUS_CODES.get(getattr(value, "status", None))
        if isinstance(value, Result | Estimate):
            limits = value.interval(interval, level) if status == statuses.OK else (np.nan, np.nan)
        elif callable(getattr(value, "interval", None)):
            limits = value.interval(confidence_level=level)
        value = value.estimate
    elif isinstance(value, tuple) and len(value) == 3:
        value, *limits = value
    if any(isinstance(each, bool) or not isinstance(each, Real) for each in (value, *(limits or ()))):
        kind = type(value).__name__
        raise MSEError(f"It returned {kind}. Return a number, three numbers (estimate, lower, upper) or a result.")
    if status is None or (status == statuses.OK and not np.isfinite(float(value))):
        status = statuses.OK if np.isfinite(float(value)) else statuses.INFINITE if value > 0 else statuses.UNDETERMINED
    estimate = np.nan if status == statuses.UNDETERMINED else float(value)
    if limits is None:
        return estimate, status, NO_LIMITS, np.nan
    lower, upper = map(float, limits)
    return estimate, status, int(hold(lower, upper, size) and status == statuses.OK), upper - lower
