"""A table of models, the best first."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mse import status as statuses
from mse.arguments import DEFAULT_ESTIMATOR, DefaultEstimator, Seed, confidence, seed_sequence, several, whole_number
from mse.arrays import Flags, Floats, Indices
from mse.design.models import ML_ONLY, resolve
from mse.errors import MSEError
from mse.intervals.closed_forms import CLOSED_FORMS, RESAMPLED, interval_name
from mse.methods.contract import Work
from mse.methods.incomplete import routing
from mse.methods.search.model_figures import FIELDS, Figures, Limits, figures_of_sums, fit_one_by_one, join_figures
from mse.methods.search.scoring import estimate_each, survey
from mse.methods.search.searches import OVERLAP_THRESHOLD, Search, is_search
from mse.modifiers import Estimator, Modifier, applicable
from mse.modifiers.estimator import Setting
from mse.notes import issue_warnings
from mse.progress import stage
from mse.solvers.likelihood import Scores
from mse.solvers.strata import Plan
from mse.table.core import Table, check_people
from mse.table.groups import covariate_names, group_strata, labelled, observed_in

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
# Empty cells are not the only cause of these models' failures.
_ML_REASONS = np.array(
    ["", "nobody is counted unseen", "the estimate is infinite", "the estimate is undetermined"], object
)


def compare(
    table: Table,
    models: str | Sequence[str] = "all",
    estimator: str | Modifier | Sequence[str | Modifier] = DEFAULT_ESTIMATOR,
    criterion: str = "aic",
    *,
    max_order: int | None = None,
    force: str | Sequence[str] | None = None,
    forbid: str | Sequence[str] | None = None,
    threshold: float = OVERLAP_THRESHOLD,
    missing: str = "category",
    by: str | Sequence[str] | None = None,
    interval: str = "log",
    confidence_level: float = 0.95,
    n_resamples: int = 1000,
    rng: Seed = None,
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
        ``"all"`` gives each that applies to every model. The default is ml if some model takes no other.
    criterion : {"aic", "bic"}
    max_order : int, optional
        The most variables in a term: 2 allows pairs only.
    force, forbid : str or sequence of str, optional
        Terms, such as ``"A:B"``, that every model holds or that none does.
    threshold : float
        The ``overlap`` search adds a pair of lists while its p-value is below this.
    missing : {"category", "model"}
        Whether a blank covariate is the category ``(missing)``, or an unknown value.
    by : str or sequence of str, optional
        Covariates whose groups get rows after each total. Their columns come first, and hold None for a total.
    interval, confidence_level, n_resamples, rng
        As for `Result.interval`. Each model's interval holds only if that model is right.
    executor : concurrent.futures.Executor, optional
    progress : bool, optional

    Returns
    -------
    DataFrame
        A row for each model and estimator: model, estimate, se, lower, upper, status, deviance, df, aic, bic, weight,
        estimator, label (the model's name, if it has one) and reason. A model that has no estimate without a
        correction comes last, with no weight and with its reason. With ``by``, ``observed`` is added.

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
    names = covariate_names(table, by)
    groupings = [group_strata(table, crossed)[0] for crossed in dict.fromkeys([(), names])]
    limits = Limits(interval_name(interval), confidence(confidence_level), whole_number("n_resamples", n_resamples))
    work = Work(seed_sequence(rng) if limits.interval in RESAMPLED else None, executor, progress)
    rules: dict[str, Any] = {"max_order": max_order, "force": force, "forbid": forbid, "threshold": threshold}
    issue_warnings(routing.notes_on_gaps(table, missing))
    if routing.is_incomplete(table, missing):
        options = {"criterion": criterion, "missing": missing, "by": names}
        return routing.compared_models(table, models, estimator, rules, options, limits, work)
    with stage("", progress=progress):
        if is_search(models, rules):
            search = Search.of(table, models, criterion, **rules)  # type: ignore[arg-type]
            found = _compare_searched(table, search, estimator, groupings, limits, work)
        else:
            search = Search.of(table, "all", criterion)
            found = _compare_named(table, several(models), estimator, groupings, limits, work)
    frame = ranked_frame(search, *found)
    return _with_groups(frame, table, names) if names else frame


class Comparison(NamedTuple):
    """The formula, name and scores of some models, and their figures by the name of each estimator."""

    texts: list[str]
    labels: list[str]
    scored: Scores
    figures: dict[str, Figures]


def _compare_searched(
    table: Table, search: Search, wanted: Any, groupings: list[Indices], limits: Limits, work: Work
) -> Comparison:
    across = search.space.n_variables > len(table.lists) and len(table.strata) > 1
    estimators = applicable(wanted, Setting(len(table.lists), "", across))
    models = replace(search, estimators=tuple(estimators)).candidates(table, work.progress)[0]
    if limits.interval in CLOSED_FORMS:
        scored, totals = survey(table, models, estimators, work.executor, work.progress)
        figures = []
        for one, total in zip(estimators, totals, strict=True):
            sums = [total, *(estimate_each(table, models, one, groups=groups) for groups in groupings[1:])]
            parts = [figures_of_sums(table, models, *part, limits) for part in zip(sums, groupings, strict=True)]
            figures.append(join_figures(parts, axis=1))
    else:
        each = [models.model(table, at) for at in range(len(models))]
        scored, figures = fit_one_by_one(table, each, estimators, groupings, limits, work)
    return Comparison(models.texts(table), models.labels(table), scored, _by_name(estimators, figures))


def _compare_named(
    table: Table, names: list[Any], wanted: Any, groupings: list[Indices], limits: Limits, work: Work
) -> Comparison:
    models = list(dict.fromkeys(resolve(name, table.lists, table.covariates) for name in names))
    if not models:
        raise MSEError("There are no models to compare. Name some, or ask for 'all'.")
    if isinstance(wanted, DefaultEstimator) and any(model.ml_only for model in models):
        wanted = "ml"
    first, *others = (applicable(wanted, Plan.of(table, model).setting) for model in models)
    estimators = [one for one in first if all(one.name in {same.name for same in other} for other in others)]
    scored, figures = fit_one_by_one(table, models, estimators, groupings, limits, work)
    texts, labels = [model.text for model in models], [model.label for model in models]
    return Comparison(texts, labels, scored, _by_name(estimators, figures))


def _by_name(estimators: list[Estimator], figures: list[Figures]) -> dict[str, Figures]:
    return {one.name: own for one, own in zip(estimators, figures, strict=True)}


def _with_groups(frame: pd.DataFrame, table: Table, names: Sequence[str]) -> pd.DataFrame:
    """Label the rows, which run through the total and the groups for each model and estimator."""
    groups, values = group_strata(table, names)
    repeats = len(frame) // (len(values) + 1)
    observed = np.tile([table.observed, *observed_in(table, groups)], repeats)
    return labelled(names, [(None,) * len(names), *values] * repeats, dict(frame.items()) | {"observed": observed})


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
    search: Search, texts: list[str], labels: list[str], scored: Scores, figures: dict[str, Figures]
) -> pd.DataFrame:
    """Lay out the rows of `compare`: the models in order, within each the estimators, and within each the groups."""
    order = search.ranking(scored)
    columns = {name: np.hstack([own[name] for own in figures.values()])[order] for name in FIELDS}
    rows_per_model = columns["estimate"].shape[1]

    def of_models(values: Any) -> Any:
        return np.asarray(values)[order].repeat(rows_per_model)

    reasons = np.where([text in ML_ONLY for text in texts], _ML_REASONS[scored.status], _REASONS[scored.status])
    estimators = np.array(list(figures), dtype=object).repeat(rows_per_model // len(figures))
    return pd.DataFrame(
        {
            "model": of_models(np.array(texts, dtype=object)),
            **{name: values.ravel() for name, values in columns.items()},
            **{name: of_models(getattr(scored, name)) for name in ("deviance", "df", "aic", "bic")},
            "weight": of_models(weights(scored, search.criterion)),
            "estimator": np.tile(estimators, len(order)),
            "label": of_models(np.array(labels, dtype=object)),
            "reason": of_models(reasons),
        }
    )
