"""The result of one model and one estimator."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from mse import status as statuses
from mse.arguments import Seed
from mse.arrays import Flags, Floats, Indices
from mse.errors import MSEError
from mse.intervals.closed_forms import CLOSED_FORMS, RESAMPLED, interval_name
from mse.intervals.totals import own_interval
from mse.methods.bootstrap import TOO_NARROW
from mse.methods.exhibits import Column, Exhibit
from mse.methods.loglinear import by_cell
from mse.methods.loglinear.fit import Fit
from mse.methods.loglinear.fit_notes import remarks_of, warnings_of
from mse.methods.loglinear.model_exhibits import model_diagnostics
from mse.methods.loglinear.model_limits import group_limits, group_profiles
from mse.methods.replicas import Replica
from mse.methods.result import Estimate, Sizes
from mse.modifiers import Estimator
from mse.notes import Kind, Note, warning
from mse.solvers.further import SeparateEstimates
from mse.solvers.strata import Plan, estimate
from mse.table.gaps import blank_warnings
from mse.table.groups import labelled
from mse.wording import listing, number

_TASK_ENTRIES = 1 << 22
_MOST_IN_A_TASK = 250
_PEAK_AT_ZERO = warning(
    Kind.INTERVAL,
    "The profile likelihood is highest with nobody unseen, and its upper limit can then be far too low. "
    "Use the log interval.",
)


@dataclass(frozen=True, eq=False, repr=False)
class Result(Estimate):
    """An `Estimate` under a log-linear model, from `mse.fit` or `mse.select`.

    Its ``deviance``, ``df``, ``aic`` and ``bic`` are those of the fit to the unmodified counts. BIC counts people.
    """

    fit: Fit

    def sizes(self, groups: Indices) -> Sizes:
        sums = self.fit.estimates.sums(groups)
        return Sizes(self.seen_in(groups), sums.unobserved[0], sums.se[0], statuses.NAMES[sums.status[0]])

    def limits(self, groups: Indices, sizes: Sizes, interval: str, level: float) -> tuple[Floats, Floats]:
        return group_limits(self.fit, groups, interval, level)

    def caveats(self) -> Iterable[Note]:
        return [*self.warnings, *remarks_of(self.fit)]

    @cached_property
    def warnings(self) -> tuple[Note, ...]:
        # The remarks need further fits, so they wait until somebody reads them.
        return (*warnings_of(self.fit), *blank_warnings(self.table))

    def describe(self, level: float) -> list[str]:
        lines = [f"Model {self.fit.model.description}"]
        if len(self.strata) > 1:
            lines.append(f"Fitted {'across' if self.fit.shared else 'within each of'} {len(self.strata):,} strata.")
        found = self.fit.unmodified
        if isinstance(found, SeparateEstimates) and found.sigmas.size == 1 and self.status == "ok":
            lines.append(
                f"The persons' effects on the log odds have a standard deviation of {found.sigmas.item():.2f}."
            )
        df = f"{self.test_df:,} df"
        if self.test_df != self.df:
            df += f" ({self.df:,} with the cells that are fitted at zero)"
        return [*lines, f"Deviance {number(self.deviance)} on {df}, AIC {number(self.aic)}, BIC {number(self.bic)}."]

    def exhibits(self, level: float, details: bool) -> Iterator[Exhibit]:
        if not details:
            return
        cells = self.table.to_frame()
        fitted = {"fitted": self.fitted.to_numpy(), "residual": self.residuals.to_numpy()}
        if self.estimator != "ml":
            fitted[f"{self.estimator}_addition"] = self.fit.own_additions()
        frame = labelled(list(cells), list(cells.itertuples(index=False, name=None)), fitted)
        columns = [Column(name, partial(number, decimals=3) if name in fitted else str, name) for name in frame]
        yield Exhibit("cells", frame, "Cells", columns=columns, detail=True)

    def diagnostics(self, level: float) -> Iterator[Exhibit]:
        return model_diagnostics(self)

    def replica(self) -> Replica:
        return self._replica(partial(_refit, self.fit.plan, self.fit.estimator, self.model), fits_per_table=1)

    def _replica(self, refit: Any, fits_per_table: int) -> Replica:
        cost = self.fit.plan.cost(self.fit.estimator) * fits_per_table
        tables_per_task = min(max(_TASK_ENTRIES // cost, 1), _MOST_IN_A_TASK)
        return Replica(self.table.counts, self.fit.estimates.unobserved[0], refit, tables_per_task)

    @property
    def intervals(self) -> tuple[str, ...]:
        closed = dict.fromkeys(own_interval(self.fit.model.family, name) for name in CLOSED_FORMS)
        return (*closed, *RESAMPLED) if self.fit.model.ml_only else (*closed, "profile", *RESAMPLED)

    def offered(self, interval: str | None) -> str:
        name = own_interval(self.fit.model.family, interval_name(interval or "log"))
        if name not in self.intervals:
            raise MSEError(f"The model {self.model} has no {name} interval. Use one of: {listing(self.intervals)}.")
        return name

    def too_narrow(self, groups: Indices, interval: str, level: float) -> Flags:
        if interval != "profile":
            return super().too_narrow(groups, interval, level)
        return np.array([one.peaks_at_zero for one in group_profiles(self.fit, groups, level)])

    def interval_notes(self, groups: Indices, interval: str, level: float) -> Iterator[Note]:
        if self.too_narrow(groups, interval, level).any():
            yield _PEAK_AT_ZERO
        if interval in RESAMPLED and (self.sizes(groups).status == "zero").any():
            yield TOO_NARROW

    @property
    def statistics(self) -> dict[str, Any]:
        return {"deviance": self.deviance, "df": self.df, "aic": self.aic, "bic": self.bic}

    @property
    def title(self) -> str:
        name, title = self.estimator, self.fit.estimator.title
        return name if title.lower() == name.lower() else f"{title} ({name})"

    @property
    def model(self) -> str:
        """The formula, or the name of a model that has none. `mse.fit` accepts it."""
        return self.fit.model.text

    @property
    def estimator(self) -> str:
        """The estimator's short name."""
        return self.fit.estimator.name

    @property
    def selection(self) -> Any:
        """After a search, the `Selection` that says how the model was chosen; else None."""
        return None

    @property
    def deviance(self) -> float:
        return float(self.fit.scores.deviance[0])

    @property
    def df(self) -> int:
        return int(self.fit.scores.df[0])

    @property
    def test_df(self) -> int:
        """The degrees of freedom of the test of fit. Unlike ``df``, they leave out the cells fitted at zero."""
        return self.fit.test_df

    @property
    def p_value(self) -> float:
        """The p-value of the deviance on `test_df` degrees of freedom; nan if there are none."""
        return self.fit.p_value

    @property
    def aic(self) -> float:
        return float(self.fit.scores.aic[0])

    @property
    def bic(self) -> float:
        return float(self.fit.scores.bic[0])

    @property
    def additions(self) -> pd.Series | pd.DataFrame:
        """What the modifier added to each cell, with a column for each stratum where each has its own fit."""
        return by_cell.additions(self.fit)

    @property
    def fitted(self) -> pd.Series:
        """The fitted count of each cell, from the unmodified counts."""
        return by_cell.cell_series(self.table, self.fit.unmodified.fitted, "fitted")

    @property
    def fitted_counts(self) -> Floats:
        return self.fitted.to_numpy().reshape(self.table.counts.shape)

    @property
    def residuals(self) -> pd.Series:
        """The Pearson residual of each cell, from the unmodified counts."""
        return by_cell.cell_series(self.table, by_cell.pearson_residuals(self.fit), "residual")

    @cached_property
    def glm(self) -> Any:
        """statsmodels' results for the modified counts; for the unmodified ones where each stratum has its own fit.

        Cells whose fitted count is 0 are left out, with the columns that only they determine.
        """
        return by_cell.glm_results(self.fit)

    # These four were released with the log interval named as their default.

    def interval(
        self, method: str | None = "log", confidence_level: float = 0.95, *, n_resamples: int = 1000, rng: Seed = None
    ) -> tuple[float, float]:
        return super().interval(method, confidence_level, n_resamples=n_resamples, rng=rng)

    def by(
        self,
        covariates: Any,
        *more: str,
        interval: str | None = "log",
        confidence_level: float = 0.95,
        **resampling: Any,
    ) -> pd.DataFrame:
        return super().by(covariates, *more, interval=interval, confidence_level=confidence_level, **resampling)

    def tidy(self, interval: str | None = "log", confidence_level: float = 0.95, **resampling: Any) -> pd.DataFrame:
        return super().tidy(interval, confidence_level, **resampling)

    def summary(self, interval: str | None = "log", confidence_level: float = 0.95) -> str:
        return super().summary(interval, confidence_level)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "glm"}


def _refit(plan: Plan, estimator: Estimator, model: str, counts: np.ndarray) -> tuple[Floats, list[str]]:
    return estimate(plan, counts, estimator, errors=False).unobserved, [model] * len(counts)
