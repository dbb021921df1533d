"""A table of models, the best first."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mse import status as statuses
from mse.arguments import confidence, several
from mse.arrays import Flags, Floats
from mse.design.models import resolve
from mse.errors import MSEError
from mse.intervals.closed_forms import closed_limits
from mse.methods.contract import Work
from mse.methods.incomplete import routing
from mse.methods.search.candidates import Candidates, Listed
from mse.methods.search.scoring import survey
from mse.methods.search.searches import OVERLAP_THRESHOLD, Search, is_search
from mse.modifiers import Estimator, Modifier, applicable
from mse.modifiers.estimator import Setting
from mse.notes import issue_warnings
from mse.solvers.likelihood import Scores
from mse.solvers.strata import Plan
from mse.solvers.sums import Sums
from mse.table.core import Table, check_people

# A model is well supported if its AIC is within this of the best.
SUPPORT = 4
_REASONS = np.array(
    [
        "",
        "empty cells put the uncorrected number unseen at zero",
        "empty cells make the uncorrected estimate infinite",
        "empty cells leave the uncorrected estimate undetermined",
    ],
    dtype=object,
)


def compare(
    table: Table,
    models: str | Sequence[str] = "all",
    estimator: str | Modifier | Sequence[str | Modifier] = "gc",
    criterion: str = "aic",
    *,
    max_order: int | None = None,
    force: str | Sequence[str] | None = None,
    forbid: str | Sequence[str] | None = None,
    threshold: float = OVERLAP_THRESHOLD,
    missing: str = "category",
    confidence_level: float = 0.95,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Estimate the population under many models, and rank them by their fit to the unmodified counts.

    Parameters
    ----------
    table : Table
    models : str or sequence of str
        Names and formulas; ``"all"`` for every hierarchical model of the lists, each fitted within the strata; or
        ``"stepwise"`` or ``"overlap"`` for the models that this search weighs.
    estimator : str, callable or a sequence of them
        ``"all"`` gives each that applies to every model.
    criterion : {"aic", "bic"}
    max_order : int, optional
        The most variables in a term: 2 allows pairs only.
    force, forbid : str or sequence of str, optional
        Terms, such as ``"A:B"``, that every model holds or that none does.
    threshold : float
        The ``overlap`` search adds a pair of lists while its p-value is below this.
    missing : {"category", "model"}
        Whether a blank covariate is the category ``(missing)``, or an unknown value.
    confidence_level : float
        Of the ``log`` interval.
    executor : concurrent.futures.Executor, optional
    progress : bool, optional

    Returns
    -------
    DataFrame
        A row for each model and estimator: model, estimate, se, lower, upper, status, deviance, df, aic, bic, weight,
        estimator, label (the model's name, if it has one) and reason. A model that has no estimate without a
        correction comes last, with no weight and with its reason.

    Examples
    --------
    >>> import mse
    >>> ranked = mse.compare(mse.datasets.load("hepatitis_a_taiwan"), ["IND", "2PD", "SAT"], estimator="ml")
    >>> ranked[["label", "estimate", "df", "weight"]].round(2)
      label  estimate  df  weight
    0   SAT   1312.76   0     1.0
    1   2PD    526.71   1     0.0
    2   IND    388.48   3     0.0
    """
    check_people(table)
    rules = {"max_order": max_order, "force": force, "forbid": forbid, "threshold": threshold}
    issue_warnings(routing.notes_on_gaps(table, missing))
    if routing.is_incomplete(table, missing):
        work = Work(None, executor, progress)
        return routing.compared_models(table, models, estimator, criterion, rules, missing, confidence_level, work)
    search, candidates = _candidates(table, models, criterion, **rules)
    estimators, level = _estimators(table, candidates, estimator), confidence(confidence_level)
    scored, sums = survey(table, candidates, estimators, executor, progress)
    return ranked_frame(table, candidates, search, scored, dict(zip(estimators, sums, strict=True)), level)


def _candidates(table: Table, models: Any, criterion: str, **rules: Any) -> tuple[Search, Candidates]:
    """Return the models that the user asks to compare, with the search that ranks them."""
    if is_search(models, rules):
        search = Search.of(table, models, criterion, **rules)
        return search, search.candidates(table)[0]
    listed = list(dict.fromkeys(resolve(model, table.lists, table.covariates) for model in several(models)))
    if not listed:
        raise MSEError("There are no models to compare. Name some, or ask for 'all'.")
    return Search.of(table, "all", criterion), Listed(listed)


def _estimators(table: Table, candidates: Candidates, wanted: Any) -> list[Estimator]:
    """Return the estimators asked for, which must apply to every model."""
    if isinstance(candidates, Listed):
        settings = {Plan.of(table, model).setting for model in candidates.models}
    else:
        settings = {Setting(len(table.lists), "", candidates.across(table) and len(table.strata) > 1)}
    first, *others = (applicable(wanted, setting) for setting in settings)
    return [one for one in first if all(any(one.name == same.name for same in other) for other in others)]


def near_best(aic: ArrayLike, valid: ArrayLike, distance: float = SUPPORT) -> Flags:
    """Flag the valid models within some distance of the best AIC. By default these are the well-supported ones."""
    aic, valid = np.asarray(aic, dtype=float), np.asarray(valid, dtype=bool)
    return np.asarray(valid & (aic <= aic.min(where=valid, initial=np.inf) + distance + 1e-7))


def well_supported(ranked: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows of a comparison whose model is well supported."""
    return ranked[near_best(ranked["aic"], ranked["reason"] == "")]


def weights(scored: Scores, criterion: str) -> Floats:
    """Weigh the models that have an estimate in proportion to exp(−criterion/2)."""
    valid, values = scored.status == statuses.OK, getattr(scored, criterion)
    found = np.zeros(len(valid))
    if valid.any():
        found[valid] = np.exp((values[valid].min() - values[valid]) / 2)
        found /= found.sum()
    return found


def ranked_frame(
    table: Table, candidates: Candidates, search: Search, scored: Scores, sums: dict[Estimator, Sums], level: float
) -> pd.DataFrame:
    """Lay out the rows of `compare`."""
    order = search.ranking(scored)

    def of_models(values: Any) -> Any:
        return np.asarray(values)[order].repeat(len(sums))

    def of_estimators(columns: Sequence[np.ndarray]) -> Any:
        return np.hstack(columns)[order].ravel()

    limits = [closed_limits(table.observed, one, "log", level) for one in sums.values()]
    return pd.DataFrame(
        {
            "model": of_models(np.array(candidates.texts(table), dtype=object)),
            "estimate": table.observed + of_estimators([one.unobserved for one in sums.values()]),
            "se": of_estimators([one.se for one in sums.values()]),
            "lower": of_estimators([lower for lower, _ in limits]),
            "upper": of_estimators([upper for _, upper in limits]),
            "status": statuses.NAMES[of_estimators([one.status for one in sums.values()])],
            **{name: of_models(getattr(scored, name)) for name in ("deviance", "df", "aic", "bic")},
            "weight": of_models(weights(scored, search.criterion)),
            "estimator": [one.name for one in sums] * len(order),
            "label": of_models(np.array(candidates.labels(table), dtype=object)),
            "reason": _REASONS[of_models(scored.status)],
        }
    )
