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
from mse.methods.loglinear.model_result import Result
from mse.simulation.cases import Case
from mse.simulation.measures import NO_LIMITS, hold
from mse.simulation.people import Population
from mse.simulation.people.settings import check_keys
from mse.simulation.settings import label
from mse.table.core import Table
from mse.two_lists import Estimate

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
    """An estimator that is called with each replication's people.

    They are as `Population.frame` gives them, but without the true identities, which no real file has.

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
        if "covariates" not in settings:
            raise MSEError(
                "horvitz-thompson needs covariates of its own, or it is just Lincoln-Petersen. Give it as "
                """{ estimator = "horvitz-thompson", covariates = ["age"] }, or as such a dict in Python."""
            )
        covariates = tuple(dict.fromkeys(map(str, several(settings["covariates"]))))
        return OnPeople(cls(covariates), settings.get("name", "horvitz-thompson"))

    def __call__(self, people: pd.DataFrame) -> Any:
        from mse.methods.horvitz_thompson import horvitz_thompson

        # The reader would refuse what in a user's file is a mistake and here is chance, such as an empty list.
        lists = tuple(people.columns[:2])
        cell, stratum, strata = 3 - 2 * people[lists[0]] - people[lists[1]], 0, ((),)
        if self.covariates:
            stratum, strata = _strata(people[list(self.covariates)])
        counts = np.bincount(3 * stratum + cell.to_numpy(), minlength=3 * len(strata))
        return horvitz_thompson(Table(lists, counts, self.covariates, strata), n_resamples=0, progress=False)


def _strata(covariates: pd.DataFrame) -> tuple[Any, Any]:
    """Number each person's combination of values, and list the combinations."""
    numbers = covariates.groupby(list(covariates), observed=True).ngroup().to_numpy()
    first = np.unique(numbers, return_index=True)[1]
    return numbers, tuple(covariates.iloc[first].itertuples(index=False, name=None))


def objection(function: OnTable | OnPeople, case: Case, interval: str) -> str | None:
    """Say why a function does not apply to a scenario."""
    if isinstance(function, OnTable):
        return None
    if not isinstance(case.scenario, Population):
        return "needs a population of people, not a scenario of tables"
    if isinstance(function.function, HorvitzThompson):
        if len(case.blank.lists) != 2:
            return f"is for two lists, and this table has {len(case.blank.lists)}"
        if interval != "log":
            return f"has only the log interval in a study, not {interval}"
        check_keys("covariate", function.function.covariates, list(case.scenario._process.covariates))
    return None


def outcome(value: Any, size: int, interval: str, level: float) -> tuple[float, int, int]:
    """Read what a function returned as an estimate, a status and whether its limits cover the size."""
    status: int | None = None
    limits: Any = None
    if hasattr(value, "estimate"):
        status = _STATUSES.get(getattr(value, "status", None))
        if isinstance(value, Result | Estimate):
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
    covered = NO_LIMITS if limits is None else int(hold(limits[0], limits[1], size))
    return np.nan if status == statuses.UNDETERMINED else float(value), status, covered
