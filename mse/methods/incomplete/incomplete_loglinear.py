"""The result of one log-linear model for an incomplete table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from mse import status as statuses
from mse.arguments import several
from mse.arrays import Floats
from mse.design.models import Model, resolve
from mse.errors import MSEError
from mse.methods.exhibits import Column, Exhibit
from mse.methods.incomplete.completion import Completion, Failure
from mse.methods.incomplete.incomplete_notes import few_overlaps, gap_notes, status_warnings
from mse.methods.incomplete.incomplete_result import IncompleteEstimate
from mse.methods.incomplete.model_fit import Fitted, fit_model
from mse.methods.incomplete.observations import observe
from mse.modifiers import find
from mse.notes import Kind, Note, Severity, warning
from mse.progress import stage
from mse.table.core import Table
from mse.table.groups import labelled, one_group
from mse.wording import number, p_value, people

if TYPE_CHECKING:
    from mse.methods.loglinear.fixed_model import LogLinear

ESTIMATORS = ("ml", "gc")
_FAMILIES = ("", "M0", "Chao", "Darroch", "Poisson2", "Gamma3.5")
_BAD_FIT = 0.05
_LARGE_CORRECTION = 0.10


@dataclass(frozen=True, eq=False, repr=False)
class IncompleteResult(IncompleteEstimate):
    """What `mse.fit` gives for an incomplete table. It has the attributes of a `Result`, but for ``glm``.

    `fitted`, `residuals` and `additions` are for the observable cells of the complete table.
    """

    fit: Fitted
    estimator_name: str

    @property
    def completion(self) -> Completion | Failure:
        return self.fit.completions[self.estimator_name]

    @cached_property
    def warnings(self) -> tuple[Note, ...]:
        return tuple(note for note in self.caveats() if note.severity is Severity.WARNING)

    def caveats(self) -> Sequence[Note]:
        return self._own_notes

    def describe(self, level: float) -> list[str]:
        lines = [f"Model {self.fit.model.description}"]
        if len(self.strata) > 1:
            lines.append(
                f"Fitted {'across' if self.fit.model.covariates else 'within each of'} {len(self.strata):,} strata."
            )
        fit = f"Deviance {number(self.deviance)} on {self.df:,} df, AIC {number(self.aic)}, BIC {number(self.bic)}."
        return [*lines, fit]

    def exhibits(self, level: float, details: bool) -> Iterator[Exhibit]:
        if not details:
            return
        figures = {"completed": self.fit.completed, "fitted": self.fit.fitted, "residual": self.residuals.to_numpy()}
        if self.estimator != "ml":
            figures[f"{self.estimator}_addition"] = self.fit.additions
        frame = labelled(self._cells.names, list(self._cells), figures)
        columns = [Column(name, partial(number, decimals=3) if name in figures else str, name) for name in frame]
        yield Exhibit("completed_cells", frame, "Cells of the complete table", columns=columns, detail=True)

    @property
    def statistics(self) -> dict[str, Any]:
        return {"deviance": self.deviance, "df": self.df, "aic": self.aic, "bic": self.bic}

    @property
    def title(self) -> str:
        return f"{find(self.estimator).title} ({self.estimator})"

    @property
    def model(self) -> str:
        return self.fit.model.text

    @property
    def estimator(self) -> str:
        return self.estimator_name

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
    def aic(self) -> float:
        return float(self.fit.scores.aic[0])

    @property
    def bic(self) -> float:
        return float(self.fit.scores.bic[0])

    @property
    def additions(self) -> pd.Series:
        """The largest addition that any stratum's fit made to each cell."""
        return self._by_cell(self.fit.additions * (self.estimator != "ml"), "addition")

    @property
    def fitted(self) -> pd.Series:
        """The fitted count of each cell, from the unmodified counts."""
        return self._by_cell(self.fit.fitted, "fitted")

    @property
    def residuals(self) -> pd.Series:
        """The Pearson residual of the count that each cell is expected to have, given the recorded counts."""
        fitted = self.fit.fitted
        return self._by_cell((self.fit.completed - fitted) / np.sqrt(np.where(fitted == 0, 1.0, fitted)), "residual")

    def _by_cell(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(values, self._cells, name=name, copy=True)

    @cached_property
    def _cells(self) -> pd.MultiIndex:
        strata, patterns = np.divmod(self.observations.observable, 2 ** len(self.table.lists))
        marks = self.observations.marks.astype(int).tolist()
        labels = [(*marks[pattern], *self.strata[at]) for at, pattern in zip(strata, patterns, strict=True)]
        return pd.MultiIndex.from_tuples(labels, names=self.table.lists + self.covariates)

    @cached_property
    def _own_notes(self) -> list[Note]:
        notes = list(status_warnings(self, self.estimator, "a model with fewer interactions"))
        if self.status == "ok":
            notes += [*self._correction(), *few_overlaps(self.table), *self._model_fit()]
        of_formula = [Note(Kind.MODEL_CHOICE, text) for text in self.fit.model.notes]
        return [*notes, *of_formula, *gap_notes(self.table, self.observations.unknown)]

    def _correction(self) -> Iterator[Note]:
        if self.estimator == "ml":
            return
        unmodified, each = self.fit.completions["ml"], np.arange(len(self.strata))
        plain = unmodified.sizes(one_group(self))
        if plain.codes[0] != statuses.OK:
            yield warning(
                Kind.ESTIMATOR,
                f"The corrected figure rests on the correction, not on the data: without it the status is "
                f"{plain.status[0]}.",
            )
            return
        if ((unmodified.sizes(each).codes != statuses.OK) & (self.sizes(each).codes == statuses.OK)).any():
            text = "In some strata the corrected figure rests on the correction, since the counts alone give none."
            yield warning(Kind.ESTIMATOR, text)
        move = self.estimate / plain.estimate[0] - 1
        if abs(move) > _LARGE_CORRECTION:
            yield Note(
                Kind.ESTIMATOR,
                f"The gc correction moved the total by {move:+.0%}, from {people(plain.estimate[0])} (ml) to "
                f"{people(self.estimate)}: the counts are small for this model.",
            )

    def _model_fit(self) -> Iterator[Note]:
        if self.df <= 0:
            yield Note(Kind.ASSUMPTION, "The model cannot be tested: it has as many parameters as recorded counts.")
        elif chdtrc(self.df, self.deviance) < _BAD_FIT:
            yield Note(
                Kind.MODEL_FIT,
                f"The model fits badly (deviance {self.deviance:,.1f} on {self.df:,} df, "
                f"{p_value(chdtrc(self.df, self.deviance))}), so the figure and its interval may be far off. "
                "Compare other models.",
            )
        if self.fit.model.family.endswith("Chao"):
            yield Note(Kind.ASSUMPTION, f"The model {self.model} gives a lower bound: the population may be larger.")
        if not self.fit.model.covariates and len(self.strata) > 1:
            yield from self._thin_strata()

    def _thin_strata(self) -> Iterator[Note]:
        assert isinstance(self.completion, Completion)
        cells, several = self.completion.cells, self.observations.marks.sum(axis=1) > 1
        thin = cells[:, several].sum(axis=1) < 5
        if thin.sum() > 1 and cells[thin, :-1].sum() > 0.05 * cells[:, :-1].sum():
            yield warning(
                Kind.FEW_OVERLAPS,
                f"The {self.estimator} total cannot be trusted: {thin.sum():,} of the {len(thin):,} strata have few "
                "overlaps, and each was fitted apart. To share the lists' effects, name the covariates in the formula.",
            )


def fit_named_model(method: "LogLinear", table: Table, wanted: Any) -> list[IncompleteResult]:
    """Fit a method's model, and give a result for each of the ``wanted`` estimators."""
    estimators, model = offered_estimators(wanted), offered_model(method.model, table)
    with stage("Fitting the incomplete table"):
        fitted = fit_model(observe(table, method.missing), estimators, model)
    return [IncompleteResult(table, replace(method, estimator=name), fitted, name) for name in estimators]


def offered_estimators(wanted: Any) -> list[str]:
    """Return the short names of some estimators, if they are offered for incomplete tables."""
    names: list[str] = []
    for one in several(wanted):
        names += ESTIMATORS if isinstance(one, str) and one.strip().lower() == "all" else [find(one).name]
        if names[-1] not in ESTIMATORS:
            raise MSEError(
                f"The estimator {find(one).title} is not offered for an incomplete table, since it has not been tested "
                "there. Use gc or ml."
            )
    if not names:
        raise MSEError("No estimator was given. Name one, such as gc.")
    return list(dict.fromkeys(names))


def offered_model(text: object, table: Table) -> Model:
    """Read a model, if it is log-linear without constraints."""
    model = resolve(text, table.lists, table.covariates)
    if model.family.rpartition(" ")[2] not in _FAMILIES:
        raise MSEError(f"The model {model.family} is not offered for an incomplete table. Give a formula, or IND.")
    return model
