"""Any method, tried on one table at a time through the contract for methods. It is asked for no notes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mse import status as statuses
from mse.analysis.running import fit_whole
from mse.arrays import Floats, add_up
from mse.errors import MSEError
from mse.intervals.closed_forms import RESAMPLED
from mse.methods.contract import Method, Work
from mse.simulation.cases import Case
from mse.simulation.measures import STATUS_CODES, Outcomes, hold
from mse.table.core import Table
from mse.table.groups import group_name, group_strata

_RESAMPLES = 1000
# The estimate, the status and the limits of a group that got no figure.
_FAILURE = (np.nan, statuses.UNDETERMINED, np.nan, np.nan)


@dataclass(frozen=True)
class OnMethod:
    """A method among a study's estimators. One that stands for a model of the study has its ``model`` and formula."""

    method: Method
    name: str
    model: str = ""
    formula: str = ""


@dataclass(frozen=True)
class Trials:
    """What is scored in one scenario: the total or each period, and then the groups ``by`` some covariates."""

    case: Case
    by: tuple[str, ...]
    series: str | None
    interval: str
    level: float

    @cached_property
    def groupings(self) -> list[tuple[str, ...]]:
        """The covariates of the totals, and then those of the groups."""
        periods = () if self.series is None else (self.series,)
        return list(dict.fromkeys([periods, (*periods, *(name for name in self.by if name != self.series))]))

    @cached_property
    def groups(self) -> list[tuple[tuple[str, ...], tuple[Any, ...]]]:
        """The covariates and the values of each size that is estimated."""
        return [(names, values) for names in self.groupings for values in group_strata(self.case.blank, names)[1]]

    @property
    def labels(self) -> list[str]:
        """The group of each of a method's rows. A series begins with one row for all its periods."""
        names = [group_name(*group) for group in self.groups]
        return names if self.series is None else [f"each {self.series}", *names]

    def outcomes(self, methods: Sequence[OnMethod], seed: int, numbers: range, people: np.ndarray) -> list[Outcomes]:
        """Return the outcomes of every row, from the ``people`` of some replications, seen and unseen."""
        in_strata, blank = people.sum(axis=2), self.case.blank
        truth = np.hstack([add_up(in_strata, group_strata(blank, names)[0]) for names in self.groupings])
        figures = np.empty((len(methods), *truth.shape, len(_FAILURE)))
        for at, number in enumerate(numbers):
            table = self.case.table(seed, number, people[at])
            for own, entry in zip(figures, methods, strict=True):
                found = dict(self._figures(entry.method, table, self.case.work(seed, number)))
                own[at] = [found.get(group, _FAILURE) for group in self.groups]
        columns: list[Any] = list(range(len(self.groups)))
        if self.series is not None:
            columns.insert(0, slice(sum(names == self.groupings[0] for names, _ in self.groups)))
        return [_outcomes(own[:, column], truth[:, column]) for own in figures for column in columns]

    def refusal(self, method: Method, seed: int) -> str | None:
        """Say why a method refuses the first replication, if it does."""
        table = self.case.table(seed, 0, self.case.counts(seed, range(1))[0])
        try:
            fit_whole(method, table, self.series, self.case.work(seed, 0))
        except MSEError as error:
            return str(error)
        return None

    def _figures(self, method: Method, table: Table, work: Work) -> Iterator[tuple[Any, Floats]]:
        """Give each group for which `mse.estimate` has a result, with its estimate, status and limits."""
        try:
            result = fit_whole(method, table, self.series, work)
        except MSEError:
            return
        # The log interval is a study's default, and stands for the method's own.
        asked = self.interval != "log" and self.interval in result.intervals
        interval = self.interval if asked else result.intervals[0]
        draws = result.draws(_RESAMPLES, work) if interval in RESAMPLED and np.isfinite(result.estimate) else None
        for names in self.groupings:
            groups, values = group_strata(result, names)
            found = result.columns(groups, interval, self.level, draws)
            limits = [found.get(f"range_{end}", found[end]) for end in ("lower", "upper")]
            codes = [STATUS_CODES.get(status, statuses.UNDETERMINED) for status in found["status"]]
            for group, figures in zip(values, np.column_stack([found["estimate"], codes, *limits]), strict=True):
                yield (names, group), figures


def _outcomes(figures: Floats, truth: np.ndarray) -> Outcomes:
    estimates, status, lower, upper = np.moveaxis(figures, -1, 0)
    with np.errstate(invalid="ignore"):
        return Outcomes(estimates, status, hold(lower, upper, truth), upper - lower, truth)
