"""The likelihood-ratio test of one model against a larger one."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from mse.design.blocks import named_design
from mse.design.models import NONNEGATIVE, Model, resolve
from mse.errors import MSEError
from mse.methods.loglinear.fit import Fit
from mse.modifiers import find
from mse.notes import Kind, Note
from mse.solvers.glm import basis
from mse.table.core import Table, check_people
from mse.table.gaps import require_complete


@dataclass(frozen=True)
class LikelihoodRatio:
    """A test of two nested models. A small p-value speaks for the larger one.

    Attributes
    ----------
    smaller, larger : str
    statistic : float
        The difference of their deviances.
    df : int
        The further parameters of the larger model, on the cells that the smaller one fits above zero.
    p_value : float
        nan if ``df`` is 0.
    notes : tuple of str
    """

    smaller: str
    larger: str
    statistic: float
    df: int
    p_value: float
    notes: tuple[Note, ...]


def likelihood_ratio_test(table: Table, first: str, second: str) -> LikelihoodRatio:
    """Test two models, of which one lies inside the other, on the unmodified counts.

    Examples
    --------
    >>> import mse
    >>> test = mse.likelihood_ratio_test(mse.datasets.load("hepatitis_a_taiwan"), "IND", "SAT")
    >>> round(test.statistic, 2), test.df, test.p_value < 0.001
    (24.36, 3, True)
    """
    check_people(table)
    require_complete(table, "The likelihood-ratio test")
    models = [resolve(name, table.lists, table.covariates) for name in (first, second)]
    for model in models:
        if model.family in NONNEGATIVE or model.family.endswith("Normal"):
            raise MSEError(
                f"The model {model.family} bounds a parameter at zero, so its likelihood ratio does not follow the "
                "chi-squared law. Compare it by AIC or BIC instead."
            )
    fits = [Fit.make(table, model, find("ml"), "batch") for model in models]
    larger, smaller = sorted(fits, key=lambda fit: fit.scores.df[0])
    if not _inside(table, smaller.model, larger.model):
        raise MSEError(
            f"The models {first!r} and {second!r} are not nested: neither is the other with terms taken out. "
            "Compare them by AIC or BIC instead."
        )
    if smaller.scores.df[0] == larger.scores.df[0]:
        raise MSEError(f"For this table, {first!r} and {second!r} are the same model. Name one with more terms.")
    statistic = max(float(smaller.scores.deviance[0] - larger.scores.deviance[0]), 0.0)
    live = smaller.unmodified.fitted[0] != 0
    df = larger.rank_on(live) - smaller.rank_on(live)
    notes: tuple[Note, ...] = ()
    if df == 0:
        notes = (Note(Kind.MODEL_FIT, "The two models differ only in empty cells, so no test can tell them apart."),)
    elif (larger.unmodified.fitted == 0).any():
        text = "Empty cells have a fitted count of 0 in the larger model, so the p-value is only a rough guide."
        notes = (Note(Kind.MODEL_FIT, text),)
    p_value = float(chdtrc(df, statistic)) if df else np.nan
    return LikelihoodRatio(smaller.model.text, larger.model.text, statistic, df, p_value, notes)


def _inside(table: Table, smaller: Model, larger: Model) -> bool:
    """Say whether the larger model's columns span the smaller one's. Their terms often show it, without a design."""
    if not smaller.family and not larger.family:
        if not larger.covariates:
            return smaller.list_terms <= larger.terms
        if smaller.covariates and smaller.terms <= larger.terms:
            return True
    outer, inner = named_design(table, larger).to_numpy(), named_design(table, smaller).to_numpy()
    return not basis(np.hstack([outer, inner]))[outer.shape[1] :].any()
