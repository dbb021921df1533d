"""The whole of zult2025, beside the same fits by statsmodels. Run it as python -m tests.benchmarks.studies."""

import warnings
from functools import partial

import numpy as np
import statsmodels.api as sm

import mse
from mse import simulation
from mse.design.blocks import named_design
from mse.design.models import resolve
from mse.parallel import open_executor
from tests.benchmarks.timing import seconds, show

SAMPLE = 10


def loop(design, tables):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for counts in tables:
            fit = sm.GLM(counts, design, family=sm.families.Poisson()).fit()
            np.exp(fit.params[0]), fit.bse[0]


def loop_seconds(study):
    """Time a sample of each scenario's fits, and scale it up.

    The loop gets its tables, its design and its additions free. So ac costs it one fit, and not a search for a root.
    """
    total = 0.0
    for scenario in study.scenarios.values():
        tables = [scenario.table(rng=seed) for seed in range(SAMPLE)]
        model = scenario.correct_model if study.models == ("correct",) else study.models[0]
        design = named_design(tables[0], resolve(model, scenario.lists, ())).to_numpy()
        for estimator in study.estimators:
            results = [mse.fit(table, model, estimator, solver="batch") for table in tables]
            modified = [np.maximum(one.table.counts[0] + one.additions.to_numpy(), 0) for one in results]
            total += seconds(partial(loop, design, modified), 2) / SAMPLE * study.replications
    return total


def main():
    warnings.simplefilter("ignore", mse.MSEWarning)
    studies = simulation.load("zult2025")
    fits = sum(len(study.scenarios) * len(study.estimators) * study.replications for study in studies)
    slow, alone = sum(map(loop_seconds, studies)), seconds(partial(simulation.run, "zult2025", progress=False), 2)
    with open_executor(2) as executor:
        paired = seconds(partial(simulation.run, "zult2025", executor=executor, progress=False), 2)
    rows = [
        ("statsmodels loop, from a sample", slow, ""),
        ("zult2025, with its draws and summaries, on one thread", alone, "100"),
        ("The same on two processes", paired, ""),
    ]
    show(
        [f"{fits:,} fits", "Seconds", "Times the loop", "Target"],
        [(name, f"{time:,.1f}", f"{slow / time:,.0f}", target) for name, time, target in rows],
    )


if __name__ == "__main__":
    main()
