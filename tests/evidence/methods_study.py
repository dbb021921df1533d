"""The shipped study `methods`, beside the figures of a separate implementation.

python -m tests.evidence.methods_study runs all of it, with the draws of `mse simulate methods`.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from mse import simulation
from mse.simulation.measures import ALL_MEASURES, Outcomes
from tests.benchmarks.timing import show
from tests.shared import ROOT

# Our scenarios, in the order of the reference's populations.
SCENARIOS = [
    *("independent", "mixed pairs", "100 people", "nearly complete", "all pairs 1.5", "all pairs 3", "all pairs 0.5"),
    *("one pair 6", "4 lists, all pairs 1.5", "5 independent lists", "5 lists, unequal chances", "6 sparse lists"),
    *("8 sparse lists", "register", "steady years", "pairs vary by year", "a pair changes", "half the people stay"),
    *("40 towns", "60 towns, 2 lists"),
]
# Each measure of a study, with the reference's name for it.
MEASURES = {
    "relative_bias": "bias",
    "rmse_of_log": "rmse_of_log",
    "coverage": "coverage",
    "median_width": "median_width",
}


def reference_rows():
    """Return the simulated rows of the reference, by our scenario and method."""
    rows = pd.read_csv(ROOT / "tests" / "reference" / "multilevel_study.csv")
    rows = rows[~rows["population"].str.startswith("Real")]
    names = dict(zip(rows["population"].unique(), SCENARIOS, strict=True))
    return {(names[row.population], row.method.split()[0]): row for row in rows.itertuples()}


def monte_carlo_errors(found):
    """Return the error of each measure, from resampling whole replications."""
    picks = np.random.default_rng(1).integers(len(found.truth), size=(400, len(found.truth)))
    ratios, covered, widths = (
        values[picks].reshape(len(picks), -1)
        for values in (found.estimates / found.truth, found.covered, found.widths / found.truth)
    )
    ratios = np.where(np.isfinite(ratios), ratios, np.nan)
    rmse = np.sqrt(np.nanmean(np.log(ratios) ** 2, axis=1))
    figures = np.nanmean(ratios, axis=1), rmse, covered.mean(axis=1), np.nanmedian(widths, axis=1)
    return dict(zip(MEASURES, np.std(figures, axis=1), strict=True))


def against_reference(job, parts):
    """Give each method's measures, with their distances from the reference in combined errors."""
    for at, ((_, _, method, group), row) in enumerate(zip(job.labels, job.rows(parts), strict=True)):
        if group not in ("", "each year"):
            continue
        ours, theirs = dict(zip(ALL_MEASURES, row, strict=True)), reference_rows()[job.case.name, method]
        errors = monte_carlo_errors(Outcomes.joined([part[at] for part in parts]))
        if not group:
            # Resampling finds no error in a share that came out as 1, so take the binomial one.
            share = np.average([ours["coverage"], theirs.coverage], weights=[job.replications, theirs.runs])
            errors["coverage"] = np.sqrt(share * (1 - share) / job.replications)
        combined = np.sqrt(1 + job.replications / theirs.runs)
        distances = {
            name: (ours[name] - getattr(theirs, other)) / (errors[name] * combined + 1e-12)
            for name, other in MEASURES.items()
        }
        yield job.case.name, method, ours, distances


def compared(scenarios=SCENARIOS, methods=("multilevel", "search"), replications=None):
    """Run some scenarios by some methods, and set them against the reference."""
    for study in simulation.load("methods"):
        for job in (job for job in study._jobs if job.case.name in scenarios):
            tried = [one for one in job.methods if one.name in methods]
            job = replace(job, methods=tried, replications=replications or study.replications)
            yield from against_reference(job, [job.replicate(study.seed, numbers) for numbers in job.tasks])


if __name__ == "__main__":
    rows = [
        [scenario, method, *(f"{ours[name]:.3f} ({far[name]:+.1f})" for name in MEASURES), ours["failure_rate"]]
        for scenario, method, ours, far in compared()
    ]
    show(["Scenario", "Method", *MEASURES, "Failures"], rows)
