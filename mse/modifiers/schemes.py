"""The built-in estimators, in the order in which output shows them. docs/methods.md gives their sources."""

import numpy as np

from mse.arrays import Floats
from mse.modifiers.adaptive import solve_adaptive
from mse.modifiers.estimator import Problem, Setting, Solved, estimator

_ROUND_OFF = 1e-10


def _two_lists_apart(setting: Setting) -> str | None:
    if setting.n_lists != 2:
        return f"is for two lists, and this table has {setting.n_lists}"
    if setting.shared:
        return "fits each stratum apart, and this model shares parameters between strata"
    return f"is for the model IND, not {setting.family}" if setting.family else None


def _own_list_effects(setting: Setting) -> str | None:
    return f"has no scheme for the model {setting.family}" if setting.family.startswith(("M0", "Mh")) else None


@estimator("ml", "Maximum likelihood", own_fits=False, aliases=("Lincoln-Petersen", "Petersen"))
def maximum_likelihood(problem: Problem) -> Floats:
    return np.zeros((1, 1))


@estimator("chapman", "Chapman", objection=_two_lists_apart)
def chapman(problem: Problem) -> Floats:
    return np.array([[1.0], [0.0], [0.0]])


@estimator("bailey", "Bailey", objection=_two_lists_apart)
def bailey(problem: Problem) -> Floats:
    # An empty cell 10 stays empty, which gives the status zero.
    return np.maximum(np.array([[1.0], [-1.0], [0.0]]), -problem.counts)


@estimator("eb", "Evans-Bonett", own_fits=False)
def evans_bonett(problem: Problem) -> Floats:
    return np.full((1, 1), 0.5 ** (problem.marks.shape[1] - 1))


@estimator("rl", "Rivest-Lévesque", own_fits=False, objection=_own_list_effects)
def rivest_levesque(problem: Problem) -> Floats:
    k = problem.marks.shape[1]
    one, two, three = (problem.marks.sum(axis=1, keepdims=True) == size for size in (1, 2, 3))
    if problem.family == "Mth Poisson2":
        return np.asarray(one * (2 * k - 5) / (4 * k) + two * 3 / (k * (k - 1)) + three * 1.5 / (k * (k - 1) * (k - 2)))
    independent = one * (k - 2) / (2 * k) + two * 2 / (k * (k - 1))
    other = one * (k - 3) / (2 * k) + two * 4 / (k * (k - 1))
    return np.where(problem.dependent | (problem.family not in ("", "Mth Chao")), other, independent)


@estimator("gc", "Generalized Chapman", by_design=True)
def generalized_chapman(problem: Problem) -> Floats:
    # X has full column rank, so x0'X⁺ is X(X'X)⁻¹x0.
    z = problem.design.predict(problem.design.unweighted().solve(problem.target))
    return np.abs(z) * (z < -_ROUND_OFF)


@estimator("ac", "Adaptive Chapman")
def adaptive_chapman(problem: Problem) -> Solved:
    return solve_adaptive(problem)
