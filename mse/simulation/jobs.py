"""All the work on one scenario, cut into tasks whose size does not depend on the workers."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mse import status as statuses
from mse.errors import MSEError, MSEWarning
from mse.intervals.closed_forms import closed_limits
from mse.modifiers import Estimator, find, registered
from mse.simulation.cases import Case
from mse.simulation.functions import OnPeople, OnTable, outcome
from mse.simulation.measures import NO_LIMITS, Outcomes, hold, summarise
from mse.simulation.models import Modelling
from mse.simulation.people import Population
from mse.simulation.settings import place

# A task should take between a few hundredths of a second and a few seconds.
_TASK_ENTRIES, _TASK_PEOPLE = 1 << 20, 1 << 22
_MOST_FITS, _MOST_USERS_FITS, _MOST_CALLS = 8000, 1000, 25


@dataclass(frozen=True)
class Job:
    """``fits`` holds each model with the estimators that apply under it; ``step`` is the replications in a task."""

    case: Case
    fits: Sequence[tuple[Modelling, Sequence[Estimator]]]
    functions: Sequence[OnTable | OnPeople]
    interval: str
    level: float
    exact: bool
    step: int

    @classmethod
    def of(
        cls,
        case: Case,
        fits: Sequence[tuple[Modelling, Sequence[Estimator]]],
        functions: Sequence[OnTable | OnPeople],
        interval: str,
        level: float,
        exact: bool,
    ) -> "Job":
        """Size the tasks."""
        cost = max(case.blank.counts.size, *(model.cost(case.blank, estimators) for model, estimators in fits))
        steps = [_MOST_CALLS if functions else _MOST_FITS, _TASK_ENTRIES // cost]
        if any(one.name not in registered for _, estimators in fits for one in estimators):
            steps.append(_MOST_USERS_FITS)
        if isinstance(case.scenario, Population):
            steps += [_MOST_USERS_FITS, _TASK_PEOPLE // case.scenario.size]
        return cls(case, fits, functions, interval, level, exact, max(min(steps), 1))

    @property
    def labels(self) -> list[tuple[str, str, str]]:
        """The model, the formula and the estimator of each row."""
        fitted = [(model.label, model.formula, one.name) for model, estimators in self.fits for one in estimators]
        return fitted + [("", "", str(function.name)) for function in self.functions]

    def tasks(self, replications: int) -> Iterator[range]:
        """Yield the replications of each task."""
        return (range(start, min(start + self.step, replications)) for start in range(0, replications, self.step))

    def with_yardsticks(self) -> "Job":
        """Add gc after each model's estimators, for the treatment ``replace`` to measure them by."""
        return replace(self, fits=[(model, [*estimators, find("gc")]) for model, estimators in self.fits])

    def replicate(self, seed: int, numbers: range) -> list[Outcomes]:
        """Draw some replications, and return each row's outcomes."""
        case, found = self.case, []
        counts, size = case.counts(seed, numbers), case.scenario.size
        observed = counts.sum(axis=(1, 2), dtype=float)[:, None]
        with place(f"Study {case.study!r}, {case}"):
            for model, estimators in self.fits:
                for sums in model.apply(case.blank, counts, estimators) if estimators else ():
                    lower, upper = closed_limits(observed, sums, self.interval, self.level)
                    covered = hold(lower, upper, size).astype(np.int8)
                    found.append(Outcomes((observed + sums.unobserved)[:, 0], sums.status[:, 0], covered[:, 0]))
            if self.functions:
                called = np.array([self._call(seed, *each) for each in zip(numbers, counts, strict=True)])
                found += [Outcomes(values, *codes.astype(np.int8)) for values, codes in _columns(called)]
        return found

    def rows(self, parts: Sequence[list[Outcomes]], failures: str) -> list[list[float]]:
        """Summarise the outcomes of all tasks, which under ``replace`` are those of `with_yardsticks`."""
        joined = (Outcomes(*map(np.concatenate, zip(*row, strict=True))) for row in zip(*parts, strict=True))
        size, rows, yardsticks = self.case.scenario.size, [], []
        for _, estimators in self.fits:
            own = [next(joined) for _ in estimators]
            yardsticks.append(next(joined).estimates if failures == "replace" else None)
            rows += [summarise(found, size, failures, yardsticks[-1]) for found in own]
        return rows + [summarise(found, size, failures, yardsticks[0]) for found in joined]

    def _call(self, seed: int, number: int, counts: np.ndarray) -> list[tuple[float, int, int]]:
        case, found = self.case, []
        if not counts.any():
            return [(np.nan, statuses.UNDETERMINED, NO_LIMITS)] * len(self.functions)
        table = replace(case.blank, counts=counts)
        people = case.people(seed, number) if any(isinstance(one, OnPeople) for one in self.functions) else None
        for one in self.functions:
            with place(f"The estimator {one.name} failed in replication {number + 1:,}"), warnings.catch_warnings():
                # They speak of one synthetic table; the study's rates say how often such things happen.
                warnings.simplefilter("ignore", MSEWarning)
                try:
                    # Each gets its own copy, lest one change what the next sees.
                    value = one.function(table if people is None or isinstance(one, OnTable) else people.copy())
                except Exception as error:
                    raise MSEError(f"{error!r}. Mend it, or let it return nan to count a failure.") from error
                found.append(outcome(value, case.scenario.size, self.interval, self.level))
        return found


def _columns(called: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Split (replications, functions, 3) into each function's estimates and its two codes."""
    return ((each[0], each[1:]) for each in called.transpose(1, 2, 0))
