"""What the results of all methods have in common when the table is incomplete."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mse import status as statuses
from mse.arrays import Floats, Indices
from mse.errors import MSEError
from mse.intervals.closed_forms import CLOSED_FORMS, closed_limits, interval_name, limits_around
from mse.methods.incomplete.completion import Completion, Failure, IncompleteSizes
from mse.methods.incomplete.observations import Observations
from mse.methods.result import Estimate, Sizes
from mse.notes import Kind, Note, gravest_first
from mse.solvers.sums import Sums
from mse.wording import joined


class IncompleteEstimate(Estimate):
    """An `Estimate` of the complete table that an incomplete one hides, and whose `strata` it has."""

    @property
    @abstractmethod
    def completion(self) -> Completion | Failure:
        """The fit."""

    @property
    def observations(self) -> Observations:
        return self.completion.observations

    @property
    def strata(self) -> tuple[tuple[Any, ...], ...]:
        return self.observations.strata

    @property
    def intervals(self) -> tuple[str, ...]:
        return CLOSED_FORMS

    def offered(self, interval: str | None) -> str:
        return self.intervals[0] if interval is None else offered_interval(interval, self.intervals)

    def seen_in(self, groups: Indices) -> np.ndarray:
        return self.observations.seen_in(groups)

    def sizes(self, groups: Indices) -> IncompleteSizes:
        return self.sizes_without_series(groups)

    def sizes_without_series(self, groups: Indices) -> IncompleteSizes:
        """Return the sizes with errors that take periods for independent. That is quick, and enough for a status."""
        return self.completion.sizes(groups)

    def limits(self, groups: Indices, sizes: Sizes, interval: str, level: float) -> tuple[Floats, Floats]:
        assert isinstance(sizes, IncompleteSizes)
        return limits_of(sizes, interval, level)

    def replica(self) -> Any:
        self.offered("bootstrap")

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        of_table: Iterable[Note] = self.table.notes
        if self.observations.unknown:
            # The table's own notes would say that the blanks were kept as a category.
            of_table = (note for note in of_table if note.kind is not Kind.BLANKS)
        return gravest_first([*of_table, *self.caveats()])

    @property
    def completeness(self) -> pd.Series:
        """The share of the estimated population that each list holds where it operates; nan without an estimate."""
        shares = np.full(len(self.table.lists), np.nan)
        if isinstance(self.completion, Completion) and np.isfinite(self.estimate):
            cells, operating = self.completion.cells, self.observations.operating
            held, population = (cells @ self.observations.marks * operating).sum(axis=0), cells.sum(axis=1) @ operating
            np.divide(held, population, out=shares, where=population > 0)
        return pd.Series(shares, pd.Index(self.table.lists, name="list"), name="completeness")


def offered_interval(interval: str, offered: Sequence[str] = CLOSED_FORMS) -> str:
    """Return the name of an interval, if it is among those offered for incomplete tables."""
    name = interval_name(interval)
    if name not in offered:
        raise MSEError(
            f"The {name} interval is not offered for an incomplete table, since it has not been tested there. "
            f"The intervals on offer: {joined(offered)}."
        )
    return name


def limits_of(sizes: IncompleteSizes, interval: str, level: float) -> tuple[Floats, Floats]:
    """Return the limits of an interval that has a formula: nan unless the status is ``ok``, but inf above infinity."""
    if interval != "log":
        sums = Sums(sizes.unobserved, sizes.se**2 - sizes.unobserved, sizes.codes)
        return closed_limits(sizes.observed, sums, interval, level)
    lower, upper = limits_around(sizes.observed, sizes.unobserved, sizes.log_variance, level)
    return lower, np.where(sizes.codes == statuses.INFINITE, np.inf, upper)
