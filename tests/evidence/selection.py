"""Coverage and width of each interval after a model was selected."""

import warnings
from functools import partial

import numpy as np

import mse
from data import make_synthetic_homeless_register as generator
from mse.parallel import map_tasks, open_executor
from mse.simulation import Scenario
from tests.benchmarks.timing import show

INTERVALS = ["BIC's choice", "AIC's choice", "Average", "Range", "Percentile", "BCa"]
SCENARIOS = {
    "Three independent lists, N = 500": Scenario(500, [0.4, 0.3, 0.2]),
    "Odds ratios 1.5, 0.75 and 0.5, N = 500": Scenario(
        500, [0.4, 0.3, 0.2], odds_ratios={"A:B": 1.5, "A:C": 0.75, "B:C": 0.5}
    ),
    "Three lists, all odds ratios 1.5, N = 1,000": Scenario(
        1000, [0.3, 0.25, 0.2], odds_ratios=dict.fromkeys(["A:B", "A:C", "B:C"], 1.5)
    ),
    "Four lists, all odds ratios 1.5, N = 1,500": Scenario(
        1500, [0.3, 0.25, 0.2, 0.15], odds_ratios=dict.fromkeys(["A:B", "A:C", "A:D", "B:C", "B:D", "C:D"], 1.5)
    ),
    "Three independent lists that see 95%, N = 500": Scenario(500, [0.7, 0.6, 0.58]),
}


class Register:
    """One year of the synthetic register, whose 24 strata call for the stepwise search."""

    size = 6000

    def table(self, rng):
        counts = generator.draw(self.size, np.random.default_rng(rng))[:, :-1]
        return mse.Table(tuple(generator.LISTS), counts, tuple(generator.COVARIATES), tuple(generator.STRATA))


def intervals(scenario, n_resamples, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mse.MSEWarning)
        table, resampled = scenario.table(seed), [(np.nan, np.nan)] * 2
        if n_resamples:
            draws = mse.bootstrap(table, n_resamples=n_resamples, rng=seed + 10**6)
            result, resampled = draws.result, [draws.interval(), draws.interval("bca")]
        else:
            result = mse.select(table)
        chosen = [mse.select(table, criterion="bic").interval(), result.interval()]
        return [*chosen, result.selection.average()[1:], result.selection.range(), *resampled]


def evidence(scenario, runs, n_resamples, executor=None):
    """Return each interval's coverage, and its median width over the true size."""
    work = partial(intervals, scenario, n_resamples)
    lower, upper = np.array(list(map_tasks(work, range(runs), total=runs, executor=executor))).T
    return ((lower <= scenario.size) & (scenario.size <= upper)).mean(axis=1), np.median(
        upper - lower, axis=1
    ) / scenario.size


if __name__ == "__main__":
    with open_executor(2) as pool:
        found = {name: evidence(scenario, 1000, 250, pool) for name, scenario in SCENARIOS.items()}
        found["The synthetic register, stepwise, N = 6,000"] = evidence(Register(), 300, 0, pool)
    show(
        ["True model", *INTERVALS],
        [
            [
                name,
                *(
                    "not run" if np.isnan(width) else f"{share:.0%} ({width:.2f})"
                    for share, width in zip(*row, strict=True)
                ),
            ]
            for name, row in found.items()
        ],
    )
