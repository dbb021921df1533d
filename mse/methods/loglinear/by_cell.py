"""A fit cell by cell, as pandas objects in the order of ``table.to_frame()``."""

from typing import Any

import numpy as np
import pandas as pd

from mse.design.blocks import named_design
from mse.errors import MSEError
from mse.methods.loglinear.fit import Fit
from mse.solvers import existence
from mse.solvers.further import own_columns
from mse.solvers.glm import basis, fit_glm
from mse.table.core import Table


def cell_index(table: Table) -> pd.MultiIndex:
    """Index the cells by their lists and covariates."""
    return pd.MultiIndex.from_frame(table.to_frame().iloc[:, :-1])


def cell_series(table: Table, values: np.ndarray, name: str) -> pd.Series:
    """Label one value for each cell."""
    return pd.Series(values.ravel(), cell_index(table), name=name, copy=True)


def additions(fit: Fit) -> pd.Series | pd.DataFrame:
    """Label the additions, which have a column for each stratum where each has its own fit."""
    added, table = fit.additions(), fit.table
    if added.shape[1] == 1:
        return cell_series(table, added, "addition")
    strata = pd.MultiIndex.from_tuples(table.strata, names=table.covariates)
    return pd.DataFrame(
        added, cell_index(table), strata if strata.nlevels > 1 else strata.get_level_values(0), copy=False
    )


def pearson_residuals(fit: Fit) -> np.ndarray:
    """Return (y − μ)/√μ, which is 0 in a cell whose fitted count is."""
    mu = fit.unmodified.fitted[0]
    return np.asarray((fit.table.counts - mu) / np.sqrt(np.where(mu == 0, 1.0, mu)))


def glm_results(fit: Fit) -> Any:
    """Fit the whole table by statsmodels, without the cells that recede and the columns that are then redundant."""
    if fit.model.family.endswith("Normal"):
        raise MSEError(
            f"The model {fit.model.family} is not a generalised linear model, so statsmodels has no fit of it."
        )
    design, counts = named_design(fit.table, fit.model), fit.table.counts.ravel().astype(float)
    kept = own_columns(fit.plan, fit.table.counts)
    if kept is not None:
        design = design.loc[:, kept.T.ravel()]
    if len(fit.table.strata) == 1 or not fit.estimator.own_fits:
        counts += fit.additions()[:, 0]
    live = ~existence.receding_cells(design.to_numpy(), counts != 0)
    design = design.loc[live, basis(design.to_numpy()[live])]
    counts = pd.Series(counts, name="count")[live]
    results = fit_glm(design, counts)
    if results is None:
        raise MSEError("statsmodels finds no maximum for these modified counts. The result's status and notes say why.")
    return results
