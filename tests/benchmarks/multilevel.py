"""The multilevel model: a register, many lists and many strata. All tables are synthetic."""

import itertools
import time
import timeit
import warnings

import numpy as np
from scipy.special import expit
from statsmodels.genmod.families import Poisson
from statsmodels.genmod.generalized_linear_model import GLM
from threadpoolctl import threadpool_limits

import mse
from mse.design.blocks import named_design
from mse.design.models import resolve
from mse.methods.contract import Work
from mse.methods.multilevel import Multilevel
from mse.table.patterns import patterns
from tests.benchmarks.timing import peak_megabytes, show
from tests.shared import real_table

HEADERS = ["Table", "Figure and interval", "With the notes", "Peak MB"]
COVARIATES = ["sex", "age", "place", "origin"]
# The number of lists, the levels of each covariate, and the people in a stratum.
LARGE = {
    "Four lists in 500 towns": (4, (500,), 200),
    "Four lists in 5,000 towns": (4, (5000,), 200),
    "16 lists": (16, (), 20_000),
}
LARGEST = {
    "16 lists, covariates of 2, 3 and 5 levels": (16, (2, 3, 5), 2000),
    "Ten lists in 1,000 towns": (10, (1000,), 200),
    "Three lists, two covariates of 200 levels": (3, (200, 200), 30),
}


def drawn(n_lists, sizes, people):
    """Draw a table in which each level has its own effect on all lists, and on each."""
    rng = np.random.default_rng(1)
    strata = tuple(itertools.product(*map(range, sizes)))
    logits = np.tile(np.linspace(-1, -2.5, n_lists), (len(strata), 1))
    for size, levels in zip(sizes, zip(*strata, strict=True), strict=True):
        logits += (rng.normal(0, 0.3, (size, 1)) + rng.normal(0, 0.2, (size, n_lists)))[list(levels)]
    shares = np.exp(logits @ patterns(n_lists).T) * expit(-logits).prod(axis=1, keepdims=True)
    names = tuple(f"covariate{at}" for at in range(len(sizes)))
    return mse.Table(tuple("ABCDEFGHIJKLMNOP"[:n_lists]), rng.poisson(people * shares), names, strata)


def seconds(function, repeats=1):
    """Return the shortest processor time of some calls, on one thread."""
    with threadpool_limits(1):
        return min(timeit.repeat(function, timer=time.process_time, repeat=repeats, number=1))


def figure(table, series=None):
    """Do what a study does: fit, and take the interval."""
    method = Multilevel()
    result = method.fit(table, Work()) if series is None else method.fit_series(table, series, Work())
    assert result.status == "ok"
    result.interval()
    return result


def with_notes(table, series=None):
    """Do what a user's call does: the notes add two refits."""
    return figure(table, series).notes


def register_rows():
    register = real_table("synthetic_homeless_register", [*COVARIATES, "year"])
    years = register.split("year")
    year = years[2011]
    formula = " + ".join([*year.lists, *COVARIATES])
    design = named_design(year, resolve(formula, year.lists, year.covariates)).to_numpy()
    one_fit = seconds(lambda: GLM(year.counts.ravel(), design, family=Poisson()).fit(), 30)
    searches = seconds(lambda: [mse.select(table) for table in years.values()], 1)
    for name, table, series, baseline, unit in [
        ("One year of the register", year, None, one_fit, "statsmodels fits"),
        ("Its twelve years as a series", register, "year", searches, "of the twelve searches"),
    ]:
        times = [seconds(lambda w=work, t=table, s=series: w(t, s), 30) for work in (figure, with_notes)]
        yield [name, *(f"{1000 * one:.1f} ms; {one / baseline:.2g} {unit}" for one in times), ""]


def large_rows(shapes):
    for name, shape in shapes.items():
        table = drawn(*shape)
        repeats = 5 if name.startswith("Four") else 1
        times = [seconds(lambda w=work, t=table: w(t), repeats) for work in (figure, with_notes)]
        memory = peak_megabytes(f"from tests.benchmarks.multilevel import *; with_notes(drawn(*{shape}))")
        yield [name, *(f"{one:.3g} s" for one in times), f"{memory:,.0f}"]


def group_rows():
    towns = drawn(3, (1000, 3), 100)
    # Half of each count returns every year, so the years are correlated.
    rng = np.random.default_rng(2)
    counts = np.hstack([towns.counts // 2 + rng.poisson(towns.counts / 2) for _ in range(12)]).reshape(-1, 7)
    strata = tuple(itertools.product(range(1000), range(3), range(12)))
    table = mse.Table(towns.lists, counts, ("town", "age", "year"), strata)
    result = figure(table, "year")
    assert result.fit.recurrence.correlation > 0
    yield [
        "The sizes of 1,000 towns in 12 years, each of three strata",
        f"{seconds(lambda: result.by('town', 'year'), 1):.2g} s",
    ]
    yield ["Their 11,000 changes", f"{seconds(lambda: result.change('town'), 1):.2g} s"]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    show(HEADERS, [*register_rows(), *large_rows(LARGE)])
    show(["Groups of a fitted series", "Time"], group_rows())
    show(HEADERS, large_rows(LARGEST))
