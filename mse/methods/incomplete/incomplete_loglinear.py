"""The result of one log-linear model for an incomplete table."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NoReturn, cast

import numpy as np
import pandas as pd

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
from mse.methods.loglinear.fit import Fit
from mse.methods.loglinear.fit_notes import large_correction, model_remarks
from mse.methods.loglinear.model_result import Result
from mse.modifiers import find
from mse.notes import Kind, Note, Severity, warning
from mse.progress import stage
from mse.table.core import Table
from mse.table.gap_frames import where
from mse.table.gaps import operating_lists
from mse.table.groups import labelled
from mse.wording import number

if TYPE_CHECKING:
    from mse.methods.loglinear.fixed_model import LogLinear

ESTIMATORS = ("ml", "gc")
_FAMILIES = ("", "M0", "Chao", "Darroch", "Poisson2", "Gamma3.5")
_THIN_OVERLAPS = 5
_THIN_SHARE = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class IncompleteResult(IncompleteEstimate, Result):
    """The `Result` for an incomplete table.

    `fitted`, `residuals` and `additions` are for the observable cells of the complete table.
    """

    fit: Fitted  # type: ignore[assignment]

    @property
    def completion(self) -> Completion | Failure:
        return self.fit.completions[self.estimator]

    def caveats(self) -> Iterable[Note]:
        return self._own_notes

    @cached_property
    def warnings(self) -> tuple[Note, ...]:
        return tuple(note for note in self._own_notes if note.severity is Severity.WARNING)

    def exhibits(self, level: float, details: bool) -> Iterator[Exhibit]:
        if not details:
            return
        shown = [self._where_determined(self.fit.completed, "completed"), self.fitted, self.residuals]
        figures = {str(one.name): one.to_numpy() for one in shown}
        if self.estimator != "ml":
            figures[f"{self.estimator}_addition"] = self.fit.additions
        frame = labelled(self._cells.names, list(self._cells), figures)
        columns = [Column(name, partial(number, decimals=3) if name in figures else str, name) for name in frame]
        yield Exhibit("completed_cells", frame, "Cells of the complete table", columns=columns, detail=True)

    @property
    def fitted_counts(self) -> None:  # type: ignore[override]
        """The fitted cells are not those of the table."""

    @property
    def glm(self) -> NoReturn:
        raise MSEError("The fit for an incomplete table is not made by statsmodels. Use fitted and residuals.")

    @property
    def additions(self) -> pd.Series:
        """The largest addition that any stratum's fit made to each cell."""
        return self._by_cell(self.fit.additions * (self.estimator != "ml"), "addition")

    @property
    def fitted(self) -> pd.Series:
        """The fitted count of each cell, from the unmodified counts."""
        return self._where_determined(self.fit.fitted, "fitted")

    @property
    def residuals(self) -> pd.Series:
        """The Pearson residual of the count that each cell is expected to have, given the recorded counts."""
        fitted = self.fit.fitted
        residuals = (self.fit.completed - fitted) / np.sqrt(np.where(fitted == 0, 1.0, fitted))
        return self._where_determined(residuals, "residual")

    def _where_determined(self, values: Floats, name: str) -> pd.Series:
        """Leave out the strata that are undetermined, since the fit divides their people at will."""
        undetermined = self.fit.unmodified.sizes(np.arange(len(self.strata))).codes == statuses.UNDETERMINED
        strata = self.observations.stratum_of(self.observations.observable)
        return self._by_cell(np.where(undetermined[strata], np.nan, values), name)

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
            notes += [*self._correction(), *few_overlaps(self.table), *model_remarks(cast(Fit, self.fit))]
        if self.status == "ok" and not self.fit.shared and len(self.strata) > 1:
            notes += self._fitted_apart()
        return [*notes, *gap_notes(self.table, self.observations.unknown)]

    def _correction(self) -> Iterator[Note]:
        if self.estimator == "ml":
            return
        plain, each = self.fit.total("ml"), np.arange(len(self.strata))
        if plain.codes[0] != statuses.OK:
            yield warning(
                Kind.ESTIMATOR,
                f"The corrected figure rests on the correction, not on the data: without it the status is "
                f"{plain.status[0]}.",
            )
            return
        if ((self.fit.unmodified.sizes(each).codes != statuses.OK) & (self.sizes(each).codes == statuses.OK)).any():
            text = "In some strata the corrected figure rests on the correction, since the counts alone give none."
            yield warning(Kind.ESTIMATOR, text)
        yield from large_correction(self.estimator, plain.estimate[0], self.estimate)

    def _fitted_apart(self) -> Iterator[Note]:
        """Say what strata lose when they share no effects."""
        remedy = "To share the lists' effects, name the covariates in the formula."
        two_lists = operating_lists(self.table).sum(axis=1) == 2
        if len(self.table.lists) > 2 and two_lists.any():
            text = "Only two lists operate in {where}, and the figure assumes that they are independent there. {remedy}"
            yield Note(Kind.ASSUMPTION, text, where=where(self.table, two_lists), remedy=remedy)
        assert isinstance(self.completion, Completion)
        cells, several = self.completion.cells, self.observations.marks.sum(axis=1) > 1
        thin = cells[:, several].sum(axis=1) < _THIN_OVERLAPS
        if thin.sum() > 1 and cells[thin, :-1].sum() > _THIN_SHARE * cells[:, :-1].sum():
            yield warning(
                Kind.FEW_OVERLAPS,
                f"The {self.estimator} total cannot be trusted: {thin.sum():,} of the {len(thin):,} strata have few "
                f"overlaps, and each was fitted apart. {remedy}",
            )


def fit_named_model(method: "LogLinear", table: Table, wanted: Any) -> list[IncompleteResult]:
    """Fit a method's model, and give a result for each of the ``wanted`` estimators."""
    estimators, model = offered_estimators(wanted), offered_model(method.model, table)
    with stage("Fitting the incomplete table"):
        fitted = fit_model(observe(table, method.missing), estimators, model)
    return [
        IncompleteResult(table, replace(method, estimator=name), replace(fitted, estimator=find(name)))
        for name in estimators
    ]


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
