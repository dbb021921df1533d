"""A series seen period by period, and periods seen as one series."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mse.arrays import Floats, Indices
from mse.intervals.closed_forms import RESAMPLED, normal_quantile
from mse.methods.result import Estimate, Sizes
from mse.notes import Kind, Note
from mse.table.groups import group_name

FITTED_APART = Note(
    Kind.SERIES,
    "Each period was fitted on its own, and the interval of a change takes the two periods as independent.",
)


@dataclass(frozen=True, eq=False, repr=False)
class Period(Estimate):
    """One period of a series, as an estimate from that period's table. The notes and exhibits stay with the series."""

    whole: Estimate
    value: Any

    def sizes(self, groups: Indices) -> Sizes:
        sizes, own = self.whole.sizes(self._among_all(groups)), slice(groups.max() + 1)
        return Sizes(sizes.observed[own], sizes.unobserved[own], sizes.se[own], sizes.status[own])

    def limits(self, groups: Indices, sizes: Sizes, interval: str, level: float) -> tuple[Floats, Floats]:
        among_all = self._among_all(groups)
        lower, upper = self.whole.limits(among_all, self.whole.sizes(among_all), interval, level)
        return lower[: groups.max() + 1], upper[: groups.max() + 1]

    def model_range(self, groups: Indices, level: float) -> tuple[Floats, Floats] | None:
        found = self.whole.model_range(self._among_all(groups), level)
        return None if found is None else (found[0][: groups.max() + 1], found[1][: groups.max() + 1])

    def describe(self, level: float) -> list[str]:
        return self.whole.describe(level)

    @property
    def intervals(self) -> tuple[str, ...]:
        return tuple(name for name in self.whole.intervals if name not in RESAMPLED)

    @cached_property
    def strata(self) -> tuple[tuple[Any, ...], ...]:
        strata, at = self.whole.strata, self._column
        return tuple(strata[row][:at] + strata[row][at + 1 :] for row in self._rows)

    @property
    def chosen(self) -> bool:
        return self.whole.chosen

    @property
    def title(self) -> str:
        return self.whole.title

    @property
    def model(self) -> str:
        return self.whole.model

    @property
    def estimator(self) -> str:
        return self.whole.estimator

    @property
    def _column(self) -> int:
        return self.whole.covariates.index(str(self.whole.series))

    @cached_property
    def _rows(self) -> Indices:
        at = self._column
        return np.flatnonzero([stratum[at] == self.value for stratum in self.whole.strata])

    def _among_all(self, groups: Indices) -> Indices:
        """Number the groups in the whole series, where the other periods form one last group."""
        among_all = np.full(len(self.whole.strata), groups.max() + 1)
        among_all[self._rows] = groups
        return among_all


@dataclass(frozen=True, eq=False, repr=False)
class SeparatePeriods(Estimate):
    """Periods that were each fitted alone.

    The same people recur from period to period, so a sum over periods gets the sum of their errors and of their limits.
    """

    column: str
    periods: Mapping[Any, Estimate]

    def sizes(self, groups: Indices) -> Sizes:
        def figures(result: Estimate, own: Indices) -> list[np.ndarray]:
            sizes = result.sizes(own)
            return [sizes.observed, sizes.unobserved, sizes.se]

        observed, unobserved, se = self._add_up(groups, figures)
        return Sizes.of(observed.astype(np.int64), unobserved, se)

    def limits(self, groups: Indices, sizes: Sizes, interval: str, level: float) -> tuple[Floats, Floats]:
        lower, upper = self._add_up(groups, lambda result, own: result.limits(own, result.sizes(own), interval, level))
        return lower, upper

    def model_range(self, groups: Indices, level: float) -> tuple[Floats, Floats] | None:
        if not self.chosen:
            return None

        def figures(result: Estimate, own: Indices) -> Any:
            return result.model_range(own, level) or np.full((2, own.max() + 1), np.nan)

        lower, upper = self._add_up(groups, figures)
        return lower, upper

    def change_variances(self, groups: Indices, earlier: Indices, later: Indices) -> Floats:
        sizes, model_range = self.sizes(groups), self.model_range(groups, 0.95)
        log_errors = sizes.se / sizes.estimate
        if model_range is not None:
            # A chosen model's own error forgets the choice. The width of the range over models does not.
            log_errors = np.maximum(log_errors, np.log(model_range[1] / model_range[0]) / (2 * normal_quantile(0.95)))
        return np.asarray(log_errors[earlier] ** 2 + log_errors[later] ** 2)

    def caveats(self) -> Iterator[Note]:
        yield FITTED_APART
        places: dict[Note, list[Any]] = {}
        for value, result in self.periods.items():
            for note in result.notes:
                places.setdefault(note, []).append(value)
        for note, values in places.items():
            everywhere = len(values) == len(self.periods)
            yield note if everywhere else note.about(group_name([self.column], [", ".join(map(str, values))]))

    @property
    def series(self) -> str:
        return self.column

    @property
    def intervals(self) -> tuple[str, ...]:
        return tuple(name for name in self._typical.intervals if name not in RESAMPLED)

    @cached_property
    def strata(self) -> tuple[tuple[Any, ...], ...]:
        at = self.covariates.index(self.column)
        return tuple((*own[:at], value, *own[at:]) for value, result in self.periods.items() for own in result.strata)

    @property
    def chosen(self) -> bool:
        return any(result.chosen for result in self.periods.values())

    @property
    def title(self) -> str:
        return self._typical.title

    @property
    def estimator(self) -> str:
        return self._typical.estimator

    @property
    def _typical(self) -> Estimate:
        return next((result for result in self.periods.values() if result.applies), next(iter(self.periods.values())))

    def _add_up(self, groups: Indices, figures: Callable[[Estimate, Indices], Any]) -> Floats:
        """Ask each period for some rows of figures on its share of the groups, and add them up."""
        ends = np.cumsum([len(result.strata) for result in self.periods.values()])
        total: Any = 0
        for result, own in zip(self.periods.values(), np.split(groups, ends[:-1]), strict=True):
            numbers, renumbered = np.unique(own, return_inverse=True)
            found = np.array(figures(result, renumbered), dtype=float)
            share = np.zeros((len(found), groups.max() + 1))
            share[:, numbers] = found
            total = total + share
        return np.asarray(total)
