"""The method that fits a model which the user names."""

from dataclasses import dataclass, replace
from typing import Any

from mse.arguments import DEFAULT_ESTIMATOR, DefaultEstimator, choice
from mse.design.models import Model, resolve
from mse.methods.contract import Method, Work
from mse.methods.incomplete import routing
from mse.methods.loglinear.citations import cited_works, fitting_sentence
from mse.methods.loglinear.fit import SOLVERS, Fit
from mse.methods.loglinear.model_result import Result
from mse.methods.result import Estimate
from mse.modifiers import Estimator, Modifier, applicable, find
from mse.notes import issue_warnings
from mse.solvers.strata import Plan
from mse.table.core import Table, check_people


@dataclass(frozen=True)
class LogLinear(Method):
    """One log-linear model. Several estimators, or ``all``, give a variant each."""

    name = "log-linear"
    title = "Log-linear model"
    takes_gaps = True

    model: str
    estimator: Any = DEFAULT_ESTIMATOR
    solver: str = "auto"
    missing: str = "category"

    def fit(self, table: Table, work: Work) -> Result:
        table = routing.without_empty_blanks(table, self.missing)
        if routing.is_incomplete(table, self.missing):
            return routing.named_model(self, table, find(self.estimator))[0]
        model = resolve(self.model, table.lists, table.covariates)
        estimator, solver = estimator_for(model, self.estimator), choice("solver", self.solver, SOLVERS)
        return Result(table, self, Fit.make(table, model, estimator, solver))

    def fit_variants(self, table: Table, work: Work) -> list[Estimate]:
        if routing.is_incomplete(table, self.missing):
            return routing.named_model(self, table, self.estimator)
        setting = Plan.of(table, resolve(self.model, table.lists, table.covariates)).setting
        return [replace(self, estimator=one).fit(table, work) for one in applicable(self.estimator, setting)]

    @property
    def explanation(self) -> str:
        return f"{fitting_sentence(self.estimator)} The model, {self.model}, was specified by the author."

    @property
    def references(self) -> tuple[str, ...]:
        return cited_works(self.estimator)


def estimator_for(model: Model, wanted: Any) -> Estimator:
    """Find an estimator. If the user named none, a model that takes only ml gets that."""
    return find("ml" if model.ml_only and isinstance(wanted, DefaultEstimator) else wanted)


def fit(
    table: Table,
    model: str,
    estimator: str | Modifier = DEFAULT_ESTIMATOR,
    *,
    solver: str = "auto",
    missing: str = "category",
) -> Result:
    """Estimate the size of a population under one model.

    Parameters
    ----------
    table : Table
    model : str
        A formula, Rcapture's ``[12,3]``, or a name: IND, 1PD, 2PD, 4PD, SAT, M0, Mt, Mb, Mbh, or Mh or Mth with Chao,
        Chao nonnegative, Darroch, Poisson2, Gamma3.5 or Normal. A model that names no covariate is fitted within each
        stratum.
    estimator : str or callable
        ml, chapman, bailey, eb, rl, gc or ac, or a full name. A modifier of your own is called with arrays, as
        ``modifier(design, counts, x0)``, and returns what to add to each count. Mb, Mbh and the Normal models take only
        ml, which is then the default.
    solver : {"auto", "statsmodels", "batch"}
        They agree to 1e-8. ``auto`` takes statsmodels for one stratum, and the batch solver for several.
    missing : {"category", "model"}
        Whether a blank covariate is the category ``(missing)``, or an unknown value.
        An incomplete table, as in docs/incomplete.md, takes ``ml`` and ``gc`` only.

    Examples
    --------
    >>> import mse
    >>> result = mse.fit(mse.datasets.load("hepatitis_a_taiwan"), "2PD")
    >>> result.observed, round(result.estimate, 1), result.status
    (271, 512.5, 'ok')
    """
    check_people(table)
    result = LogLinear(model, estimator, solver, missing).fit(table, Work())
    issue_warnings(result.warnings)
    return result
