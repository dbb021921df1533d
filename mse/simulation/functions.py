"""Estimators that are called on one replication at a time: the user's own, and Horvitz-Thompson."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mse import status as statuses
from mse.arguments import several
from mse.errors import MSEError
from mse.result.core import Result
from mse.simulation.cases import Case
from mse.simulation.measures import NO_LIMITS
from mse.simulation.people import Population
from mse.simulation.people.settings import check_keys
from mse.simulation.settings import label

_STATUSES = {name: code for code, name in enumerate(statuses.NAMES)}


@dataclass(frozen=True)
class _Function:
    function: Callable[[Any], Any]
    name: str | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise MSEError(f"{type(self).__name__} was given {self.function!r}; give a function of one argument.")
        own = getattr(self.function, "__name__", "")
        name = (own if own.isidentifier() else "custom") if self.name is None else self.name
        object.__setattr__(self, "name", label("an estimator", name))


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
    """An estimator that is called with each replication's people, as `Population.frame` gives them.

    Parameters
    ----------
    function, name
        As for `OnTable`.

    Examples
    --------
    >>> OnPeople(len, "seen").name
    'seen'
    """


@dataclass(frozen=True)
class HorvitzThompson:
    """`mse.horvitz_thompson` with the limits from its standard error, since a bootstrap in each replication is slow."""

    covariates: tuple[str, ...]

    @classmethod
    def on_people(cls, settings: Mapping[str, Any]) -> OnPeople:
        covariates = tuple(map(str, several(settings.get("covariates"))))
        return OnPeople(cls(covariates), settings.get("name", "horvitz-thompson"))

    def __call__(self, people: pd.DataFrame) -> Any:
        from mse.weighting import horvitz_thompson

        lists = list(people.columns[:2])
        if not people[lists].any().all() or people[lists[0]].equals(people[lists[1]]):
            # A user's file like this is refused. Here it is chance, and all are on both lists or no estimate exists.
            return (len(people), np.nan, np.nan) if people[lists].all().all() else np.nan
        return horvitz_thompson(people, lists, self.covariates, n_resamples=0, progress=False)


def objection(function: OnTable | OnPeople, case: Case) -> str | None:
    """Say why a function does not apply to a scenario."""
    if isinstance(function, OnTable):
        return None
    if not isinstance(case.scenario, Population):
        return "needs a population of people, not a scenario of tables"
    if isinstance(function.function, HorvitzThompson):
        if len(case.blank.lists) != 2:
            return f"is for two lists, and this table has {len(case.blank.lists)}"
        check_keys("covariate", function.function.covariates, list(case.scenario._process.covariates))
    return None


def outcome(value: Any, size: int, interval: str, level: float) -> tuple[float, int, int]:
    """Read what a function returned as an estimate, a status and whether its limits cover the size."""
    status, limits = None, None
    if hasattr(value, "estimate"):
        status = _STATUSES.get(getattr(value, "status", None))
        if isinstance(value, Result):
            limits = value.interval(interval, level) if status == statuses.OK else (np.nan, np.nan)
        elif callable(getattr(value, "interval", None)):
            limits = value.interval(confidence_level=level)
        value = value.estimate
    elif isinstance(value, tuple) and len(value) == 3:
        value, *limits = value
    if any(isinstance(each, bool) or not isinstance(each, Real) for each in (value, *(limits or ()))):
        raise MSEError(
            f"It returned {type(value).__name__}{' with limits' if limits else ''}. "
            "Return a number, three numbers (estimate, lower, upper) or a result."
        )
    if status is None or (status == statuses.OK and not np.isfinite(float(value))):
        status = statuses.OK if np.isfinite(float(value)) else statuses.INFINITE if value > 0 else statuses.UNDETERMINED
    covered = NO_LIMITS if limits is None else int(limits[0] <= size <= limits[1])
    return np.nan if status == statuses.UNDETERMINED else float(value), status, covered
