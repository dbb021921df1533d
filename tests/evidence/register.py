"""Bias and coverage over repeated draws of the synthetic register, in total and for women."""

import numpy as np
import pandas as pd

import mse
from data import make_synthetic_homeless_register as generator
from mse.design.models import resolve
from mse.intervals.closed_forms import closed_limits
from mse.modifiers import find
from mse.solvers.strata import Plan, estimate
from tests.benchmarks.timing import show


def evidence(draws, estimators, size=6000, seed=1):
    people = generator.draw(size, np.random.default_rng(seed), draws)
    counts = people[:, :, :-1]
    table = mse.Table(tuple(generator.LISTS), counts[0], tuple(generator.COVARIATES), tuple(generator.STRATA))
    plan = Plan.of(table, resolve(generator.MODEL, table.lists, table.covariates))
    men = np.array([stratum[0] == "male" for stratum in table.strata])
    rows = []
    for name in estimators:
        found = estimate(plan, counts, find(name))
        for group, others in (("total", np.zeros_like(men)), ("women", men)):
            sums = found.sums(others.astype(int))
            seen, truth = counts[:, ~others].sum(axis=(1, 2)), people[:, ~others].sum(axis=(1, 2))
            lower, upper = (limit[:, 0] for limit in closed_limits(seen[:, None], sums, "log", 0.95))
            errors = (seen + sums.unobserved[:, 0]) / truth - 1
            finite = errors[np.isfinite(errors)]
            covered = np.mean((lower <= truth) & (truth <= upper))
            rows.append([name, group, finite.mean(), finite.std() / len(finite) ** 0.5, covered, draws - len(finite)])
    return pd.DataFrame(rows, columns=["estimator", "group", "bias", "error", "coverage", "failures"])


if __name__ == "__main__":
    found = evidence(10_000, ["ml", "eb", "rl", "gc", "ac"])
    show(
        ["Estimator", "Group", "Bias", "Monte Carlo error", "Coverage", "Failures"],
        [[*row[:2], f"{row[2]:+.1%}", f"{row[3]:.1%}", f"{row[4]:.1%}", row[5]] for row in found.values],
    )
