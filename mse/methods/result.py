"""The base of every method's result: the estimate, error, interval and status of any group."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mse import later_stages
from mse import status as statuses
from mse.arguments import Seed, confidence
from mse.arrays import Flags, Floats, Indices
from mse.errors import MSEError, MSEWarning
from mse.intervals.closed_forms import CLOSED_FORMS, RESAMPLED, closed_limits, interval_name
from mse.methods.bootstrap import Draws, check_jackknife, resample
from mse.methods.changes import changes
from mse.methods.contract import Method, Work
from mse.methods.exhibits import Exhibit
from mse.methods.replicas import Replica, refitting
from mse.notes import Kind, Note, Severity, gravest_first, issue_warnings
from mse.solvers.sums import Sums
from mse.table.core import Table
from mse.table.groups import covariate_names, group_strata, labelled, observed_in, one_group
from mse.table.lists import list_totals
from mse.table.periods import periods_of
from mse.wording import joined

WALD_NOTE = Note(
    Kind.INTERVAL, "The Wald interval reaches below the number seen, which is impossible. Use the log interval."
)


@dataclass(frozen=True)
class Sizes:
    """The people seen and unseen in each group, the standard error, and the status by its name."""

    observed: np.ndarray
    unobserved: Floats
    se: Floats
    status: np.ndarray

    @classmethod
    def of(cls, observed: np.ndarray, unobserved: Floats, se: Floats) -> "Sizes":
        """Let the unseen give the status: 0 is ``zero``, inf is ``infinite`` and nan is ``undetermined``."""
        failures = [unobserved == 0, np.isinf(unobserved), np.isnan(unobserved)]
        codes = np.select(failures, [statuses.ZERO, statuses.INFINITE, statuses.UNDETERMINED], statuses.OK)
        return cls(observed, unobserved, np.where(codes == statuses.OK, se, np.nan), statuses.NAMES[codes])

    @property
    def estimate(self) -> Floats:
        return np.asarray(self.observed + self.unobserved)

    def columns(self, lower: Floats, upper: Floats) -> dict[str, Any]:
        """Return the sizes with their limits, in the order of every table of estimates."""
        people = {"observed": self.observed, "unobserved": self.unobserved.copy(), "estimate": self.estimate}
        return people | {"se": self.se.copy(), "lower": lower, "upper": upper, "status": self.status}


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(ABC):
    """An estimate of a population's size, by any method. Results are immutable, and they pickle.

    Attributes
    ----------
    table : Table
    """

    table: Table
    method: Method

    # False for the row that a method keeps where it cannot take the table.
    applies: ClassVar[bool] = True

    # A method must give `sizes`, and may replace the rest of this part. ``groups`` is a number for each of `strata`.

    @abstractmethod
    def sizes(self, groups: Indices) -> Sizes:
        """Return the size of each group."""

    def limits(self, groups: Indices, sizes: Sizes, interval: str, level: float) -> tuple[Floats, Floats]:
        """Return each group's limits, for one of `intervals` that does not resample."""
        codes = np.where(sizes.status == "infinite", statuses.INFINITE, statuses.OK)
        sums = Sums(sizes.unobserved, sizes.se**2 - sizes.unobserved, codes)
        return closed_limits(sizes.observed, sums, interval, level)

    def model_range(self, groups: Indices, level: float) -> tuple[Floats, Floats] | None:
        """Return each group's range over models, if a model was chosen. It is then the interval to publish."""
        return None

    def change_variances(self, groups: Indices, earlier: Indices, later: Indices) -> Floats:
        """Return the variance of the log ratio of each later group to its earlier one. These are independent here."""
        sizes = self.sizes(groups)
        relative = (sizes.se / sizes.estimate) ** 2
        return np.asarray(relative[earlier] + relative[later])

    def caveats(self) -> Iterable[Note]:
        """Give the notes on this estimate."""
        return ()

    def too_narrow(self, groups: Indices, interval: str, level: float) -> Flags:
        """Flag the groups whose limits can be far too narrow, for a reason that their figures do not show."""
        return np.zeros(groups.max() + 1, dtype=bool)

    def interval_notes(self, groups: Indices, interval: str, level: float) -> Iterable[Note]:
        """Give the notes on one interval of some groups."""
        return ()

    def describe(self, level: float) -> list[str]:
        """Return paragraphs that say what was fitted. The first must serve for every part that has this `model`."""
        return [self.method.explanation]

    def exhibits(self, level: float, details: bool) -> Iterator[Exhibit]:
        """Give the tables that belong to this estimate; the long ones only if ``details`` are wanted."""
        return iter(())

    def diagnostics(self, level: float) -> Iterator[Exhibit]:
        """Give further exhibits for the report and the plots, which the text and the files have no room for."""
        return iter(())

    def replica(self) -> Replica:
        """Return the estimated population, and a way to repeat the analysis on tables drawn from it."""
        return refitting(self)

    def draws(self, n_resamples: int, work: Work) -> Draws | None:
        """Return the bootstrap resamples, or None to give no limits."""
        return resample(self, n_resamples, work)

    @property
    def intervals(self) -> tuple[str, ...]:
        """The intervals on offer, the default first."""
        return CLOSED_FORMS + RESAMPLED

    @property
    def strata(self) -> tuple[tuple[Any, ...], ...]:
        """The strata that have an estimate, each with a value for every covariate of the table."""
        return self.table.strata

    @property
    def series(self) -> str | None:
        """The covariate whose values are periods, if this is a series."""
        return None

    @property
    def chosen(self) -> bool:
        """Whether the model was chosen from several, so that its own interval holds only if it is the right one."""
        return False

    @property
    def fitted_counts(self) -> Floats | None:
        """What the fit expects for each of the table's counts, if the method fits them."""
        return None

    @property
    def statistics(self) -> dict[str, Any]:
        """The measures of fit that go with the total."""
        return {}

    @property
    def title(self) -> str:
        """The name of this estimate among others."""
        return self.method.title

    @property
    def model(self) -> str:
        """The model's formula or name; for a method without one, the method's name."""
        return self.method.name

    @property
    def estimator(self) -> str:
        """The estimator's short name; for a method without one, the method's name."""
        return self.method.name

    # What follows is the same for every method.

    @property
    def observed(self) -> int:
        """The people on at least one list."""
        return self.table.observed

    @property
    def unobserved(self) -> float:
        """The people on no list."""
        return float(self._total.unobserved[0])

    @property
    def estimate(self) -> float:
        """The size of the population."""
        return self.observed + self.unobserved

    @property
    def se(self) -> float:
        """The standard error of the estimate; nan unless the status is ``ok``."""
        return float(self._total.se[0])

    @property
    def status(self) -> str:
        """``ok``; ``zero`` if the unseen come out as 0; ``infinite``; or ``undetermined``, with an estimate of nan."""
        return str(self._total.status[0])

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        """What the reader must know about this figure, as strings, the gravest first."""
        return gravest_first([*self.table.notes, *self.caveats()])

    @property
    def warnings(self) -> tuple[Note, ...]:
        """The notes without which the figure should not be used."""
        return tuple(note for note in self.notes if note.severity is Severity.WARNING)

    @property
    def obstacle(self) -> Note | None:
        """The note that must come before the figure: the method did not apply, or its fit did not converge."""
        notes = self.warnings if self.applies else self.notes
        return next((note for note in notes if note.kind in (Kind.NOT_APPLICABLE, Kind.NOT_CONVERGED)), None)

    @property
    def completeness(self) -> pd.Series:
        """The share of the estimated population that each list holds; nan without a finite estimate."""
        shares = list_totals(self.table) / (self.estimate if np.isfinite(self.estimate) else np.nan)
        return pd.Series(shares, pd.Index(self.table.lists, name="list"), name="completeness")

    def interval(
        self, method: str | None = None, confidence_level: float = 0.95, *, n_resamples: int = 1000, rng: Seed = None
    ) -> tuple[float, float]:
        """Return the lower and upper limits of the total.

        Parameters
        ----------
        method : str, optional
            By default the method's own interval. A log-linear model has ``log``, its default, ``lognormal``, ``wald``
            and ``profile``, which hold only if the model is right. ``bootstrap`` and ``bca`` repeat the whole
            analysis on resamples, any search included.
        confidence_level : float
        n_resamples, rng
            For the two that resample; `mse.bootstrap` has more options.
        """
        found = self._asked(one_group(self), method, confidence_level, n_resamples, rng)
        return float(found["lower"][0]), float(found["upper"][0])

    def by(
        self,
        covariates: str | Sequence[str],
        *more: str,
        interval: str | None = None,
        confidence_level: float = 0.95,
        n_resamples: int = 1000,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """Return the estimate of each group of some covariates, which are crossed. The options are those of `interval`.

        Returns
        -------
        DataFrame
            The covariates, then observed, unobserved, estimate, se, lower, upper and status; after a search also
            range_lower and range_upper.

        Examples
        --------
        >>> import mse
        >>> result = mse.fit(mse.datasets.load("diabetes_clwyd"), "IND")
        >>> result.by("type")[["type", "observed", "estimate"]].round(1)
            type  observed  estimate
        0  type1      1327    1354.5
        1  type2      7851    8953.4
        """
        names = covariate_names(self.table, [covariates, *more] if isinstance(covariates, str) else covariates)
        groups, values = group_strata(self, names)
        frame = labelled(names, values, self._asked(groups, interval, confidence_level, n_resamples, rng))
        if self.series is None or self.series not in names:
            return frame
        periods, at = periods_of(self.table, self.series), names.index(self.series)
        in_time = sorted(range(len(values)), key=lambda row: periods.index(values[row][at]))
        return frame.iloc[in_time].reset_index(drop=True)

    def change(self, by: str | Sequence[str] | None = None, *, confidence_level: float = 0.95) -> pd.DataFrame:
        """Return the size of each period of a series over that of the period before, in total or in groups.

        Returns
        -------
        DataFrame
            The later period and any groups, then ratio, lower and upper.
        """
        if self.series is None:
            raise MSEError("This estimate has no periods. Name their column, as in mse.estimate(table, series='year').")
        groups = [name for name in covariate_names(self, by) if name != self.series]
        found = changes(self, groups, confidence(confidence_level))
        figures = {name: [one[name] for one in found] for name in ("ratio", "lower", "upper")}
        return labelled([self.series, *groups], [tuple(one["group"].values()) for one in found], figures)

    def tidy(
        self, interval: str | None = None, confidence_level: float = 0.95, *, n_resamples: int = 1000, rng: Seed = None
    ) -> pd.DataFrame:
        """Return one row: the model, the estimator, the estimate with its limits, and any measures of fit."""
        total = self._asked(one_group(self), interval, confidence_level, n_resamples, rng)
        return pd.DataFrame({"model": self.model, "estimator": self.estimator, **total, **self.statistics})

    def summary(self, interval: str | None = None, confidence_level: float = 0.95) -> str:
        """Return the result as text for a person, with its notes."""
        return later_stages.estimates.summary(self, interval, confidence_level)

    @property
    def covariates(self) -> tuple[str, ...]:
        return self.table.covariates

    def seen_in(self, groups: Indices) -> np.ndarray:
        """Count the people seen in each group of the table's strata."""
        return observed_in(self.table, groups)

    def offered(self, interval: str | None) -> str:
        """Return the name of an interval that this result offers, by default its own."""
        name = self.intervals[0] if interval is None else interval_name(interval)
        if name not in self.intervals:
            raise MSEError(
                f"Unknown interval {name!r} for this estimate ({self.title}). It has {joined(self.intervals)}."
            )
        return name

    def draws_for(self, interval: str, n_resamples: int, work: Work) -> Draws | None:
        """Return the `draws` for an interval, or refuse it before the work if it would not fit in memory."""
        if interval == "bca":
            check_jackknife(self.table.counts)
        return self.draws(n_resamples, work)

    def columns(self, groups: Indices, interval: str, level: float, draws: Draws | None = None) -> dict[str, Any]:
        """Return the columns of `by`. An interval that resamples takes its limits from ``draws``."""
        sizes = self.sizes(groups)
        if interval not in RESAMPLED:
            lower, upper = self.limits(groups, sizes, interval, level)
        elif draws is None:
            lower, upper = np.full((2, len(sizes.observed)), np.nan)
        else:
            lower, upper = draws.limits(groups, interval, level)
        found = sizes.columns(lower, upper)
        model_range = self.model_range(groups, level)
        if model_range is not None:
            found["range_lower"], found["range_upper"] = model_range
        return found

    def _asked(
        self, groups: Indices, interval: str | None, level: float, n_resamples: int, rng: Seed
    ) -> dict[str, Any]:
        interval, level = self.offered(interval), confidence(level)
        draws = self.draws_for(interval, n_resamples, Work(rng)) if interval in RESAMPLED else None
        found = self.columns(groups, interval, level, draws)
        if interval == "wald" and (found["lower"] < found["observed"]).any():
            warnings.warn(str(WALD_NOTE), MSEWarning, stacklevel=3)
        of_draws = draws.notes if draws and draws.result is self else ()
        issue_warnings(gravest_first([*self.interval_notes(groups, interval, level), *of_draws]), stacklevel=4)
        return found

    @cached_property
    def _total(self) -> Sizes:
        return self.sizes(one_group(self))

    def __repr__(self) -> str:
        how = ", ".join(dict.fromkeys([self.estimator, self.model]))
        if self.series is not None:
            how += f", summed over every {self.series}"
        status = "not converged" if self.status == "ok" and self.obstacle else self.status
        return f"<{type(self).__name__} {self.estimate:,.1f} ({status}; {self.observed:,} seen) by {how}>"

    def __str__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return later_stages.text.notebook_html(self.tidy() if self.series is None else self.by(self.series), self.notes)
