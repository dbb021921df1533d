"""Coverage after a search, and of a series' changes, with gaps and for the same synthetic draws without them."""

import warnings

import numpy as np

import mse
from mse.simulation import Register, with_gaps
from tests.benchmarks.timing import show

SIZE = 1000
AGES = {"age": {"young": {"odds": [1.5, 0.7, 1]}, "old": {}}}
PERIODS = {"period": {1: {}, 2: {}}}
SEARCHED = {
    "Age blank on one list": (
        Register(SIZE, [0.4, 0.35, 0.3], odds_ratios={"A:B": 1.5}, covariates=AGES),
        {"blank": {"age": {"C": 1}}},
    ),
    "A late list": (
        Register(SIZE, [0.4, 0.35, 0.3], odds_ratios={"A:B": 1.5}, covariates=PERIODS),
        {"not_operating": {"C": {"period": [1]}}},
    ),
    "Counts below 5 suppressed": (
        Register(SIZE, [0.15, 0.15, 0.1], odds_ratios={"A:B": 1.5}, covariates=AGES),
        {"suppress_below": 5},
    ),
}
GROWTH = {2019: 1, 2020: 1.1, 2021: 1.2, 2022: 1.1, 2023: 1.3}
SERIES = Register(SIZE, [0.25, 0.3, 0.2], odds_ratios={"A:C": 2, "B:C": 1.5}, years=GROWTH)


def range_covers(table):
    lower, upper = mse.select(table, missing="model", progress=False).selection.range()
    return lower <= SIZE <= upper


def changes_cover(table):
    """Say for each year whether the interval holds its true change. The late list starts with the second change."""
    changes, sizes = mse.estimate(table, series="year").change(), np.array(list(GROWTH.values()))
    return changes["lower"].le(sizes[1:] / sizes[:-1]) & changes["upper"].ge(sizes[1:] / sizes[:-1])


def coverage(register, gaps, covers, draws):
    """Return the share of draws that are covered: first without the gaps, and then with them."""
    rng = np.random.default_rng(12)
    tables = (register.table(rng) for _ in range(draws))
    return np.mean([(covers(table), covers(with_gaps(table, rng, **gaps))) for table in tables], axis=0)


def rows(draws):
    changes = coverage(SERIES, {"not_operating": {"C": {"year": [2019, 2020]}}}, changes_cover, draws)
    yield "Each change in a series", changes.mean(axis=1)
    yield "The change as the late list starts", changes[:, 1]
    for name, (register, gaps) in SEARCHED.items():
        yield name, coverage(register, gaps, range_covers, draws)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mse.MSEWarning)
    show(["Case", "Complete", "With gaps"], [[name, *(f"{one:.1%}" for one in found)] for name, found in rows(300)])
