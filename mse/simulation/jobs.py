"""All the work on one scenario, cut into tasks whose size does not depend on the workers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mse.intervals.closed_forms import closed_limits
from mse.modifiers import Estimator, find, registered
from mse.simulation.cases import Case
from mse.simulation.functions import OnPeople, OnTable, call_each
from mse.simulation.measures import Outcomes, hold, summarise
from mse.simulation.people import Population
from mse.simulation.setting_checks import place
from mse.simulation.study_models import Modelling

# A task should take between a few hundredths of a second and a few seconds.
_TASK_ENTRIES, _TASK_PEOPLE = 1 << 20, 1 << 22
_MOST_FITS, _MOST_USERS_FITS, _MOST_CALLS = 8000, 1000, 25


@dataclass
class Job:
    """``fits`` holds each model with the estimators that apply under it."""

    case: Case
    fits: Sequence[tuple[Modelling, Sequence[Estimator]]]
    functions: Sequence[OnTable | OnPeople]
    interval: str
    level: float
    exact: bool
    replications: int = 0
    failures: str = "drop"
    step: int = 0

    def __post_init__(self) -> None:
        self.step = self.step or self._task_size()

    def _task_size(self) -> int:
        blank, scenario = self.case.blank, self.case.scenario
        cost = max(blank.counts.size, *(model.cost(blank, estimators) for model, estimators in self.fits))
        steps = [_MOST_CALLS if self.functions else _MOST_FITS, _TASK_ENTRIES // cost]
        if any(one.name not in registered for _, estimators in self.fits for one in estimators):
            steps.append(_MOST_USERS_FITS)
        if isinstance(scenario, Population):
            steps += [_MOST_USERS_FITS, _TASK_PEOPLE // scenario.size]
        return max(min(steps), 1)

    @property
    def labels(self) -> list[tuple[str, str, str]]:
        """The model, the formula and the estimator of each row."""
        fitted = [(model.label, model.formula, one.name) for model, estimators in self.fits for one in estimators]
        return fitted + [("", "", str(function.name)) for function in self.functions]

    @property
    def tasks(self) -> list[range]:
        """The replications of each task. Exact sums take one task, with none."""
        numbers = range(self.replications)
        return [numbers[start : start + self.step] for start in numbers[:: self.step]] or [numbers]

    def replicate(self, seed: int, numbers: range) -> list[Outcomes]:
        """Draw some replications, and return each row's outcomes. Under ``replace``, gc follows each model's rows."""
        case, found = self.case, []
        counts = case.counts(seed, numbers)
        observed = counts.sum(axis=(1, 2), dtype=float)[:, None]
        with place(f"Study {case.study!r}, {case}"):
            for model, estimators in self.fits:
                wanted = [*estimators, find("gc")] if self.failures == "replace" else estimators
                for sums in model.apply(case.blank, counts, wanted) if wanted else ():
                    covered = hold(*closed_limits(observed, sums, self.interval, self.level), case.scenario.size)
                    found.append(Outcomes((observed + sums.unobserved)[:, 0], sums.status[:, 0], covered[:, 0]))
            if self.functions:
                found += call_each(self.functions, case, seed, numbers, counts, self.interval, self.level)
        return found

    def rows(self, parts: Sequence[list[Outcomes]]) -> list[list[float]]:
        """Summarise the outcomes of all tasks."""
        joined = (Outcomes(*map(np.concatenate, zip(*row, strict=True))) for row in zip(*parts, strict=True))
        size, rows, by_gc = self.case.scenario.size, [], []
        for _, estimators in self.fits:
            own = [next(joined) for _ in estimators]
            by_gc.append(next(joined).estimates if self.failures == "replace" else None)
            rows += [summarise(found, size, self.failures, by_gc[-1]) for found in own]
        return rows + [summarise(found, size, self.failures, by_gc[0]) for found in joined]
