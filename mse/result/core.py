"""The result of one model and one estimator."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mse import status as statuses
from mse.arguments import Seed, confidence
from mse.design.symmetric import Indices
from mse.errors import MSEError, MSEWarning
from mse.result import cells
from mse.result.fit import Fit
from mse.result.limits import METHODS, RESAMPLED, group_columns, interval_method, labelled, one_group
from mse.result.notes import remarks_of, warnings_of
from mse.table.core import Table, covariate_names, group_strata
from mse.table.lists import list_totals

if TYPE_CHECKING:
    from mse.comparison.selection import Selection

WALD_NOTE = "The Wald interval reaches below the number seen, which is impossible. Use the log interval."


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """An estimate of a population's size, from `mse.fit` or `mse.select`.

    Attributes
    ----------
    observed : int
        The people on at least one list.
    unobserved, estimate, se : float
        The people on no list, the total, and the standard error of both.
    status : str
        ``ok``; ``zero`` if the unobserved come out as 0; ``infinite``; or ``undetermined``, with an estimate of nan.
        The standard error is nan unless the status is ``ok``.
    model : str
        The formula, or the name of an M0, Mh or Mth model. `mse.fit` accepts it.
    estimator : str
        The estimator's short name.
    deviance, df, aic, bic : float
        Of the fit to the unmodified counts. BIC counts people.
    table : Table
    selection : Selection or None
        How the model was chosen, and how far other models disagree.
    """

    observed: int
    unobserved: float
    estimate: float
    se: float
    status: str
    model: str
    estimator: str
    deviance: float
    df: int
    aic: float
    bic: float
    table: Table
    selection: "Selection | None"
    _fit: Fit

    def interval(
        self, method: str = "log", confidence_level: float = 0.95, *, n_resamples: int = 1000, rng: Seed = None
    ) -> tuple[float, float]:
        """Return the lower and upper limits of the total.

        Parameters
        ----------
        method : {"log", "lognormal", "wald", "profile", "bootstrap", "bca"}
            The last two resample, and repeat the selection if the model was selected. The others hold only if the
            model is right; ``result.selection.range()`` allows for the choice.
        confidence_level : float
        n_resamples, rng
            For the two that resample; `mse.bootstrap` has more options.
        """
        method = interval_method(method)
        if method in RESAMPLED:
            from mse.resampling import resample

            return resample(self, n_resamples, rng).interval(method, confidence_level)
        found = self._columns(one_group(self.table), method, confidence_level)
        return float(found["lower"][0]), float(found["upper"][0])

    def by(
        self, covariates: str | Sequence[str], *more: str, interval: str = "log", confidence_level: float = 0.95
    ) -> pd.DataFrame:
        """Return the estimate of each group. The groups add up to the total.

        Parameters
        ----------
        covariates : str or sequence of str
            Several are crossed.
        interval : {"log", "lognormal", "wald", "profile"}
            For bootstrap limits, see `Draws.by`.
        confidence_level : float

        Returns
        -------
        DataFrame
            The covariates, then observed, unobserved, estimate, se, lower, upper and status; after a selection also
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
        if isinstance(interval, str) and interval.lower() in RESAMPLED:
            raise MSEError("For bootstrap limits of groups, call mse.bootstrap(table, model).by(covariates).")
        groups, values = group_strata(self.table, names)
        return labelled(names, values, self._columns(groups, interval_method(interval, METHODS), confidence_level))

    def tidy(self, interval: str = "log", confidence_level: float = 0.95) -> pd.DataFrame:
        """Return one row: the model, the estimator, the estimate with its limits, and the model's fit."""
        total = self.by((), interval=interval, confidence_level=confidence_level)
        fit = {"deviance": self.deviance, "df": self.df, "aic": self.aic, "bic": self.bic}
        return pd.DataFrame({"model": self.model, "estimator": self.estimator, **total, **fit})

    def summary(self, interval: str = "log", confidence_level: float = 0.95) -> str:
        """Return the result as text for a person, with its notes."""
        from mse.analysis import Analysis
        from mse.output.estimates import analysis_text

        return analysis_text(Analysis.of(self, interval, confidence_level))

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What the reader must know about this figure, the gravest first. A sound figure has none."""
        chosen = self.selection.notes if self.selection else ()
        return tuple(dict.fromkeys([*self._warnings, *self.table.notes, *chosen, *remarks_of(self._fit)]))

    @property
    def additions(self) -> pd.Series | pd.DataFrame:
        """What the modifier added to each cell, with a column for each stratum where each has its own fit."""
        return cells.additions(self._fit)

    @property
    def fitted(self) -> pd.Series:
        """The fitted count of each cell, from the unmodified counts."""
        return cells.cell_series(self.table, self._fit.unmodified.fitted, "fitted")

    @property
    def residuals(self) -> pd.Series:
        """The Pearson residual of each cell, from the unmodified counts."""
        return cells.cell_series(self.table, cells.pearson_residuals(self._fit), "residual")

    @property
    def completeness(self) -> pd.Series:
        """The share of the estimated population that each list holds; nan without a finite estimate."""
        shares = list_totals(self.table) / (self.estimate if np.isfinite(self.estimate) else np.nan)
        return pd.Series(shares, pd.Index(self.table.lists, name="list"), name="completeness")

    @cached_property
    def glm(self) -> Any:
        """statsmodels' results for the modified counts; for the unmodified ones where each stratum has its own fit.

        Cells whose fitted count is 0 are left out, with the columns that only they determine.
        """
        return cells.glm_results(self._fit)

    @cached_property
    def _warnings(self) -> tuple[str, ...]:
        return tuple(warnings_of(self._fit))

    def _columns(self, groups: Indices, method: str, level: float, warn: bool = True) -> dict[str, Any]:
        found = group_columns(self._fit, groups, method, confidence(level))
        if warn and method == "wald" and (found["lower"] < found["observed"]).any():
            warnings.warn(WALD_NOTE, MSEWarning, stacklevel=3)
        if self.selection is not None:
            found["range_lower"], found["range_upper"] = self.selection._ranges(groups, level)
        return found

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "glm"}

    def __repr__(self) -> str:
        return (
            f"<Result {self.estimate:,.1f} ({self.status}; {self.observed:,} seen) by {self.estimator}, {self.model}>"
        )

    def __str__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        from mse.output.estimates import notebook_html

        return notebook_html(self.tidy(), self.notes)


def make_result(fit: Fit, selection: "Selection | None" = None) -> Result:
    """Wrap a fit."""
    total, scores = fit.estimates.sums(), fit.scores
    unobserved = float(total.unobserved[0, 0])
    return Result(
        observed=fit.table.observed,
        unobserved=unobserved,
        estimate=fit.table.observed + unobserved,
        se=float(total.se[0, 0]),
        status=statuses.NAMES[total.status[0, 0]],
        model=fit.model.text,
        estimator=fit.estimator.name,
        deviance=float(scores.deviance[0]),
        df=int(scores.df[0]),
        aic=float(scores.aic[0]),
        bic=float(scores.bic[0]),
        table=fit.table,
        selection=selection,
        _fit=fit,
    )


def warned(result: Result) -> Result:
    """Warn the caller of a public function of what the result's reader must not miss."""
    for warning in result._warnings:
        warnings.warn(warning, MSEWarning, stacklevel=3)
    return result
