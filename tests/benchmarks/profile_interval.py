"""A profile interval with 16 lists, beside the search of a whole grid that the first release made."""

import warnings

import numpy as np
from scipy import optimize

import mse
from mse.design.dense import DenseDesign
from mse.intervals.closed_forms import normal_quantile
from mse.intervals.profile import farthest, multinomial_likelihood
from mse.methods.loglinear.model_limits import stratum_design
from mse.solvers import batch
from tests.benchmarks.timing import seconds, show
from tests.shared import invented


def sixteen_lists():
    on = np.random.default_rng(1).random((25_000, 16)) < np.linspace(0.04, 0.16, 16)
    return invented(np.bincount(on @ 2 ** np.arange(16)[::-1], minlength=2**16)[:0:-1])


def whole_grid(result):
    """Fit all 80 points of the grid, and each further point too, from nothing."""
    matrix, target = stratum_design(result.fit)
    design, counts = DenseDesign(np.vstack([matrix, target])), result.table.counts[0]

    def heights(points):
        tables = np.vstack([np.repeat(counts[:, None], np.size(points), axis=1), np.expm1(points)])
        return multinomial_likelihood(tables, batch.solve(design, tables, target[:, None, None], errors=False).fitted)

    grid = np.linspace(0, farthest(result.observed), 80)
    best = heights(grid).argmax()
    ends = grid[[best - 1, best + 1]]
    peak = optimize.minimize_scalar(lambda t: -heights(t)[0], bounds=ends, method="bounded", options={"xatol": 1e-8})
    floor = -peak.fun - normal_quantile(0.95) ** 2 / 2
    roots = [optimize.brentq(lambda t: heights(t)[0] - floor, end, peak.x, xtol=1e-11) for end in ends]
    return result.observed + np.expm1(roots)


def main():
    result, limits = mse.fit(sixteen_lists(), "IND", "ml"), {}

    def ours():
        result.fit.profiles.clear()
        limits["ours"] = result.interval("profile")

    now, before = seconds(ours), seconds(lambda: limits.update(grid=whole_grid(result)), 1)
    np.testing.assert_allclose(limits["ours"], limits["grid"], rtol=1e-8)
    row = ["A profile interval, 16 lists, `IND`", f"{now:.2f} s", f"{before:.1f} s", f"{before / now:.0f}", 10]
    show(["Work", "Time", "The whole grid", "Times faster", "Target"], [row])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
