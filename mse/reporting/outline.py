"""Which parts of an analysis the page speaks of, and with which settings."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from mse.analysis.parts import Analysis, Part, leading
from mse.errors import MSEError
from mse.intervals.closed_forms import RESAMPLED
from mse.methods.loglinear.model_result import Result
from mse.plots.timeline import moment
from mse.reporting.alternatives import Alternatives, other_estimators, weigh
from mse.reporting.svg import Easel
from mse.reporting.words import INTERVALS
from mse.wording import percent

_MOST_IN_DETAIL = 3
_YEARS = (1800, 2200)


@dataclass(frozen=True)
class Focus:
    """A part that the page treats in full, by its leading estimator. Without a split it has no ``name``.

    ``added`` holds the usual estimators beside the leading one, if no other was asked for.
    """

    name: str
    part: Part
    result: Result
    total: dict[str, Any]
    alternatives: Alternatives | None
    added: Analysis | None


@dataclass(frozen=True)
class Outline:
    """An analysis on its way to a page. No count below ``least`` may be shown."""

    analysis: Analysis
    least: int
    easel: Easel = field(default_factory=Easel)

    @cached_property
    def shown(self) -> list[Part]:
        """The parts that have an estimate and are not hidden."""
        parts = [part for part in self.analysis.parts if part.results and part.table.observed >= self.least]
        if not parts:
            where = " in each part of the split" if self.analysis.request.split else ""
            raise MSEError(
                f"Fewer than {self.least:,} people were seen{where}, so the page would hide everything. "
                "Lower the threshold for small counts."
            )
        return parts

    @cached_property
    def time(self) -> str | None:
        """The covariate of the split that holds years, if one does. Codes of regions are numbers too, but no series."""
        for at, name in enumerate(self.analysis.request.split):
            numbers = {moment(part.values[at]) for part in self.analysis.parts}
            years = [number for number in numbers if number is not None]
            if len(years) > 1 and all(_YEARS[0] <= year <= _YEARS[1] for year in years):
                return name
        return None

    def year_of(self, part: Part) -> float:
        """Return a part's place in time; 0 if it has none."""
        return (moment(part.values[self.analysis.request.split.index(self.time)]) or 0) if self.time else 0

    @cached_property
    def latest(self) -> list[Part]:
        """The shown parts of the latest year; all of them if there are no years."""
        last = max(map(self.year_of, self.shown))
        return [part for part in self.shown if self.year_of(part) == last]

    @cached_property
    def foci(self) -> list[Focus]:
        """The latest parts if they are few, and else the largest of them."""
        parts = self.latest
        if len(parts) > _MOST_IN_DETAIL:
            parts = [max(parts, key=lambda part: part.table.observed)]
        foci = []
        for part in parts:
            result = leading(part.results)
            total = next(one for one in part.records if one["estimator"] == result.estimator and not one["group"])
            added = other_estimators(result, self.analysis.request) if len(part.results) == 1 else None
            foci.append(Focus(self.name_of(part), part, result, total, weigh(result, self.level), added))
        return foci

    def name_of(self, part: Part) -> str:
        """Name a part: a year speaks for itself, and any other value needs its column."""
        pairs = zip(self.analysis.request.split, part.values, strict=True)
        return ", ".join(str(value) if name == self.time else f"{name} = {value}" for name, value in pairs)

    @property
    def estimator(self) -> str:
        """The estimator that the page speaks of."""
        return leading(self.shown[0].results).estimator

    @property
    def level(self) -> float:
        return self.analysis.request.confidence_level

    @cached_property
    def chosen(self) -> bool:
        """Whether a model was chosen from several."""
        return any((how := part.results[0].selection) and how.n_models > 1 for part in self.shown)

    @property
    def conditional(self) -> bool:
        """Whether the intervals ignore that the model was chosen. A bootstrap chooses anew in each resample."""
        return self.chosen and self.analysis.request.interval not in RESAMPLED

    @property
    def interval(self) -> str:
        """The name of the interval, such as ``95% bootstrap interval``."""
        return f"{percent(self.level)} {INTERVALS[self.analysis.request.interval]}"

    @cached_property
    def frame(self) -> pd.DataFrame:
        """All estimates. `columns` gives the names that the covariates have in it."""
        return self.analysis.frame()

    def columns(self, names: tuple[str, ...]) -> list[str]:
        """Return the frame's columns for some covariates; one that is called ``model``, say, was renamed."""
        every = self.analysis.request.split + self.analysis.request.by
        return [self.frame.columns[every.index(name)] for name in names]
