"""Incomplete tables for the tests and the benchmark. Those that are drawn here are synthetic."""

from itertools import product

import numpy as np
import pandas as pd

import mse
from mse.table.patterns import patterns, possible_patterns
from tests.shared import ROOT, table_path

MISSING = "(missing)"
_COVARIATES = ("x", "z", "region", "gender", "age")


def sample_path(name):
    own = ROOT / "tests" / "reference" / "incomplete" / f"{name}.csv"
    return own if own.exists() else table_path(name)


def sample_table(name):
    """Read one of the tables of tests/reference/incomplete_fits.csv, or the case of the blank ages."""
    *columns, count = pd.read_csv(sample_path(name), nrows=0).columns
    covariates = [column for column in columns if column in _COVARIATES or column.startswith("maori")]
    lists = [column for column in columns if column not in covariates]
    return mse.read_table(sample_path(name), lists=lists, covariates=covariates, count=count)


def chances(inclusion, odds_ratio=1.0):
    """Return the chance of each pattern, 0…0 last. The first two lists have an odds ratio, and the rest none."""
    marks = np.vstack([patterns(len(inclusion)), np.zeros(len(inclusion))])
    weights = np.where(marks, inclusion, 1 - np.array(inclusion)).prod(axis=1) * odds_ratio ** (
        marks[:, 0] * marks[:, 1]
    )
    return weights / weights.sum()


def register(rng, months=12, people=60_000, ages=4):
    """Draw three lists by sex, age and month. The lists see about half, and the third sees the old best."""
    strata = tuple(product(range(1, months + 1), ("f", "m"), [f"age{age}" for age in range(ages)]))
    shares = [chances((0.25 + 0.05 * (sex == "m"), 0.2, 0.12 + 0.03 * int(age[3:])), 1.5) for _, sex, age in strata]
    cells = rng.multinomial(people, np.ravel(shares) / len(strata)).reshape(len(strata), -1)
    return mse.Table(("A", "B", "C"), cells[:, :-1], ("month", "sex", "age"), strata)


def with_blanks(table, rng, share=0.5):
    """Blank the last covariate for a share of the people who are on the last list alone."""
    blank = np.zeros_like(table.counts)
    blank[:, -1] = rng.binomial(table.counts[:, -1], share)
    strata = (*table.strata, *((*stratum[:-1], MISSING) for stratum in table.strata))
    return mse.Table(table.lists, np.vstack([table.counts - blank, blank]), table.covariates, strata)


def with_late_list(table, first):
    """Start the last list at a value of the first covariate."""
    operating = np.ones((len(table.strata), len(table.lists)), dtype=bool)
    operating[:, -1] = [stratum[0] >= first for stratum in table.strata]
    counts, early = table.counts.copy(), ~operating[:, -1]
    counts[early, 1::2] += counts[early, :-1:2]
    return mse.Table(
        table.lists, counts * possible_patterns(operating), table.covariates, table.strata, operating=operating
    )


def suppressed(table):
    """Publish the counts from 1 to 4 as that interval."""
    small = (table.counts > 0) & (table.counts < 5)
    lower, upper = np.where(small, 1, table.counts), np.where(small, 4, table.counts)
    return mse.Table(table.lists, lower, table.covariates, table.strata, upper=upper, operating=table.operating)
