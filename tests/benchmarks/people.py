"""The speed and memory of drawing synthetic people. Run it as python -m tests.benchmarks.people."""

from dataclasses import replace
from functools import partial

import numpy as np

from mse.simulation import Effect, Population
from tests.benchmarks.timing import peak_megabytes, seconds, show

AGED = Population(10_000_000, lists=3, effects=[Effect("age", "linear", slope=[-0.04, -0.02, 0.01], centre=40)])
BROKEN = replace(
    AGED,
    heterogeneity=0.5,
    odds_ratios={"A:C": 2},
    response=1.5,
    missed_links=0.02,
    false_links=0.01,
    entering=0.05,
    leaving=0.05,
)


def uniforms(size):
    rng = np.random.default_rng(1)
    for _ in range(3):
        rng.random(size)


def uniforms_in_place(buffer):
    """A harder floor, which spares numpy the cost of fresh memory."""
    rng = np.random.default_rng(1)
    for _ in range(3):
        rng.random(out=buffer)


def speed():
    floor = seconds(partial(uniforms, AGED.size), 7)
    hard_floor = seconds(partial(uniforms_in_place, np.empty(AGED.size)), 7)
    cases = [
        ("Age effect, to a table", partial(AGED.table, 1), "5"),
        ("Age effect, to a table by sex", partial(AGED.table, 1, covariates="sex"), ""),
        ("Age effect, to a frame with age", partial(AGED.frame, 1, covariates="age"), "5"),
        ("Age effect, to a frame with all three covariates", partial(AGED.frame, 1), ""),
        ("Every assumption broken, to a table", partial(BROKEN.table, 1), ""),
    ]
    rows = [(name, seconds(draw, 5), target) for name, draw, target in cases]
    show(
        ["Ten million people, three lists", "Seconds", "Times numpy's uniforms", "Times those in place", "Target"],
        [
            (name, f"{time:.2f}", f"{time / floor:.1f}", f"{time / hard_floor:.1f}", target)
            for name, time, target in rows
        ],
    )


def growth():
    rows = []
    for size in (10**6, 10**7, 10**8):
        time = seconds(partial(replace(AGED, size=size).table, 1), 2)
        code = (
            "from dataclasses import replace\nfrom tests.benchmarks.people import AGED\n"
            f"replace(AGED, size={size}).table(1, covariates=['age', 'sex'])"
        )
        rows.append((f"{size:,}", f"{time / size * 1e9:.1f}", f"{peak_megabytes(code):.0f}"))
    show(["People", "Nanoseconds a person", "Peak MB, by age and sex (target 1,000)"], rows)


def small(replications=2000):
    rows = []
    for size in (100, 1000):
        population = replace(AGED, size=size)
        draws = [
            partial(population.replicate, replications, 1),
            lambda population=population: [population.table(seed) for seed in range(replications)],
            lambda population=population: [population.frame(seed) for seed in range(replications)],
        ]
        rows.append((f"{size:,}", *(f"{seconds(draw, 2) / replications * 1e6:.0f}" for draw in draws)))
    show(["People", "Microseconds a replication: replicate", "table", "frame"], rows)


if __name__ == "__main__":
    speed()
    growth()
    small()
