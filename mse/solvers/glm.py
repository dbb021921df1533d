"""One fit after another by statsmodels' Poisson GLM, with existence decided by linear programming."""

import threading
import warnings
from typing import Any

import numpy as np
from scipy.linalg import qr, solve_triangular

from mse.arrays import Flags, Floats
from mse.design.base import Design, dense
from mse.design.blocks import MOST_NAMED_ENTRIES, check_entries
from mse.design.dense import DenseDesign
from mse.design.symmetric import independent_columns
from mse.solvers import existence
from mse.solvers.newton import MOST_STEPS, maximise
from mse.solvers.solution import Solution, targets_of

# Warning filters belong to the whole process, and two threads that swap them could leave the wrong ones behind.
_FILTERS = threading.Lock()


def solve(
    design: Design,
    counts: Floats,
    targets: Any,
    *,
    errors: bool,
    start: Floats | None = None,
    near: Floats | None = None,
) -> Solution:
    """The `Solver` that calls statsmodels."""
    check_entries(*design.shape, MOST_NAMED_ENTRIES)
    solution = Solution.blank(counts, targets, errors)
    for fit, y in enumerate(counts.T):
        columns = np.flatnonzero(design.columns_of(fit))
        matrix, x0 = dense(design.matrix_of(fit)), dense(targets_of(targets, fit))[columns]
        live = ~existence.receding_cells(matrix, y != 0, quick=False)
        solution.status[:, fit] = existence.statuses(matrix, ~live, x0, quick=False)
        solution.fitted[:, fit], solution.converged[fit] = 0.0, True
        if not live.any():
            continue
        kept = basis(matrix[live])
        matrix, x0, columns = matrix[live][:, kept], x0[kept], columns[kept]
        results = fit_glm(matrix, y[live], None if start is None else start[columns, fit])
        solution.converged[fit] = results is not None
        if results is not None:
            with np.errstate(over="ignore"):
                mu, unobserved = np.exp(matrix @ results.params), np.exp(results.params @ x0)
            solution.fitted[live, fit], solution.unobserved[:, fit] = mu, unobserved
            if solution.directions is not None:
                root = qr(matrix * np.sqrt(mu)[:, None], mode="r")[0][: len(columns)]
                solved = solve_triangular(root, solve_triangular(root, x0, trans="T"))
                solution.directions[columns, :, fit] = unobserved * solved
    return solution.settle()


def basis(matrix: Floats) -> Flags:
    """Flag the columns that those before them do not span."""
    return independent_columns((matrix.T @ matrix)[:, :, None])[:, 0]


def fit_glm(matrix: Any, counts: Any, start: Floats | None = None) -> Any:
    """Fit a design of full rank whose likelihood has a maximum. Return None if statsmodels does not find it."""
    results = _fit_from(start, matrix, counts)
    if results is None:
        # statsmodels never shortens a step, so it can overshoot for good on a table that the model fits badly.
        with np.errstate(all="ignore"):
            y = np.asarray(counts)[:, None]
            near, converged = maximise(DenseDesign(np.asarray(matrix)), y, None, None, MOST_STEPS)
        results = _fit_from(near[:, 0], matrix, counts) if converged[0] else None
    return results


def _fit_from(start: Floats | None, matrix: Any, counts: Any) -> Any:
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.tools.sm_exceptions import ModelWarning

    from mse.solvers.link import Log

    with _FILTERS, warnings.catch_warnings(), np.errstate(all="ignore"):
        # It takes every saturated fit for perfect separation, and divides by its 0 degrees of freedom.
        for category in (ModelWarning, RuntimeWarning):
            warnings.simplefilter("ignore", category)
        try:
            model = GLM(counts, matrix, family=Poisson(Log()))
            # A change in deviance is too blunt a test: the last digits of the estimate would still be moving.
            results = model.fit(start_params=start, tol_criterion="params", atol=1e-9, maxiter=100)
        except (ValueError, np.linalg.LinAlgError):
            return None
    return results if results.converged else None
