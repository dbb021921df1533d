"""All the work on one scenario, cut into tasks whose size does not depend on the workers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mse import status as statuses
from mse.intervals.closed_forms import closed_limits
from mse.modifiers import Estimator, find, registered
from mse.simulation.cases import Case
from mse.simulation.functions import OnPeople, OnTable, call_each
from mse.simulation.measures import Outcomes, hold, summarise
from mse.simulation.method_trials import OnMethod, Trials
from mse.simulation.people import Population
from mse.simulation.setting_checks import place
from mse.simulation.study_models import Modelling

# A task should take between a few hundredths of a second and a few seconds.
_TASK_ENTRIES, _TASK_PEOPLE = 1 << 20, 1 << 22
_MOST_FITS, _MOST_USERS_FITS, _MOST_CALLS, _MOST_TRIALS = 8000, 1000, 25, 5


@dataclass
class Job:
    """``fits`` holds each model with the estimators that apply under it, which are fitted to many tables at once."""

    case: Case
    fits: Sequence[tuple[Modelling, Sequence[Estimator]]]
    functions: Sequence[OnTable | OnPeople]
    exact: bool
    methods: Sequence[OnMethod]
    trials: Trials
    replications: int = 0
    failures: str = "drop"
    step: int = 0

    def __post_init__(self) -> None:
        self.step = self.step or self._task_size()

    def _task_size(self) -> int:
        blank, scenario = self.case.blank, self.case.scenario
        cost = max([blank.counts.size, *(model.cost(blank, estimators) for model, estimators in self.fits)])
        steps = [_MOST_CALLS if self.functions else _MOST_FITS, _TASK_ENTRIES // cost]
        if any(one.name not in registered for _, estimators in self.fits for one in estimators):
            steps.append(_MOST_USERS_FITS)
        if self.methods:
            steps.append(_MOST_TRIALS)
        if isinstance(scenario, Population):
            steps += [_MOST_USERS_FITS, _TASK_PEOPLE // scenario.size]
        return max(min(steps), 1)

    @property
    def labels(self) -> list[tuple[str, str, str, str]]:
        """The model, the formula, the estimator and the group of each row."""
        rows = [(model.label, model.formula, one.name, "") for model, estimators in self.fits for one in estimators]
        rows += [("", "", str(function.name), "") for function in self.functions]
        rows += [(one.model, one.formula, one.name, group) for one in self.methods for group in self.trials.labels]
        return rows

    @property
    def tasks(self) -> list[range]:
        """The replications of each task. Exact sums take one task, with none."""
        numbers = range(self.replications)
        return [numbers[start : start + self.step] for start in numbers[:: self.step]] or [numbers]

    def replicate(self, seed: int, numbers: range) -> list[Outcomes]:
        """Draw some replications, and return each row's outcomes. Under ``replace``, gc follows each model's rows."""
        case, interval, level = self.case, self.trials.interval, self.trials.level
        people, found = case.counts(seed, numbers), []
        counts = np.ascontiguousarray(people[:, :, :-1])
        observed = counts.sum(axis=(1, 2), dtype=float)[:, None]
        with place(f"Study {case.study!r}, {case}"):
            for model, estimators in self.fits:
                wanted = [*estimators, find("gc")] if self.failures == "replace" else estimators
                for sums in model.apply(case.blank, counts, wanted) if wanted else ():
                    estimates, status = (observed + sums.unobserved)[:, 0], sums.status[:, 0]
                    lower, upper = map(np.ravel, closed_limits(observed, sums, interval, level))
                    covered = hold(lower, upper, case.scenario.size) & (status == statuses.OK)
                    found.append(Outcomes(estimates, status, covered, upper - lower if self.methods else None))
            if self.functions:
                found += call_each(self.functions, case, seed, numbers, people, interval, level)
            if self.methods:
                found += self.trials.outcomes(self.methods, seed, numbers, people)
        return found

    def rows(self, parts: Sequence[list[Outcomes]]) -> list[list[float]]:
        """Summarise the outcomes of all tasks."""
        joined = map(Outcomes.joined, zip(*parts, strict=True))
        size, rows, by_gc = self.case.scenario.size, [], []
        for _, estimators in self.fits:
            own = [next(joined) for _ in estimators]
            by_gc.append(next(joined).estimates if self.failures == "replace" else None)
            rows += [summarise(found, size, self.failures, by_gc[-1]) for found in own]
        return rows + [summarise(found, size, self.failures, by_gc[0] if by_gc else None) for found in joined]
