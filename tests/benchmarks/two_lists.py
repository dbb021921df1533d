"""Exact two-list sums and planning. The moments at N = 10^8 and N = 1,000 are each meant to take under a second."""

import numpy as np

from mse import two_lists
from mse.two_lists import Combined, FixedProbabilities, FixedSizes, InverseSampling, exact
from tests.benchmarks.timing import seconds, show

DESIGNS = (
    FixedSizes(10**8, 10**4, 10**4),
    FixedSizes(10**8, 5 * 10**7, 5 * 10**7),
    FixedProbabilities(1000, 0.1, 0.1),
    FixedProbabilities(1000, 0.5, 0.5),
    InverseSampling(10**6, 10**4, 10),
    Combined(10**6, 1000, 1000),
)
METHODS = ("log", "wald", "profile", "exact")


def properties(design):
    found = exact(design)
    tasks = [lambda: exact(design), lambda: found.quantile([0.025, 0.975])]
    tasks += [lambda method=method: found.coverage(method) for method in METHODS]
    # A coverage is kept once it is computed, so only the first call counts.
    return [str(design), *(f"{seconds(task, repeats=1):.3f}" for task in tasks)]


def main():
    show(["Seconds", "Moments", "Two quantiles", *(f"Coverage, {name}" for name in METHODS)], map(properties, DESIGNS))
    overlaps = np.random.default_rng(1).hypergeometric(1000, 9000, 1000, 10**6)
    sizes, shares = np.geomspace(20, 10**5, 30).round(), np.linspace(0.02, 0.9, 30)
    tasks = {
        "A million estimates with log limits": lambda: two_lists.estimate(1000, 1000, overlaps).interval(),
        "Sample sizes for 5% at N = 10^8": lambda: two_lists.plan_sizes(10**8, 0.05),
        "Inclusion probabilities for 10% at N = 1,000": lambda: two_lists.plan_probabilities(1000, 0.1),
        "Inclusion probabilities for 5% at N = 10^8": lambda: two_lists.plan_probabilities(10**8, 0.05),
        "A reliability map of 30 × 30, N up to 10^5": lambda: two_lists.reliability_map(sizes, shares),
    }
    show(["Task", "Seconds"], [[name, f"{seconds(task, repeats=2):.3f}"] for name, task in tasks.items()])


if __name__ == "__main__":
    main()
