"""Real tables and expected values for the tests."""

import csv
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse

ROOT = Path(__file__).parent.parent
SHARED_TABLES = Path(os.environ.get("MSE_SHARED_TABLES", ROOT.parent / "shared" / "tables"))


def table_path(name):
    """Find a table such as "taxicabs_420" or "known/taxicabs_420", in data/ or any folder of the shared tables.

    Those from other projects' data files may not be shipped, so the shared tables can be absent.
    """
    shipped = ROOT / "data" / f"{name}.csv"
    if shipped.exists():
        return shipped
    if not SHARED_TABLES.is_dir():
        absent(f"the table {name} is not shipped, and the folder {SHARED_TABLES} (MSE_SHARED_TABLES) is absent")
    found = sorted(SHARED_TABLES.rglob(f"{name}.csv"))
    if len(found) != 1:
        pytest.fail(f"{SHARED_TABLES} holds {len(found)} tables called {name}. Name one, as in known/taxicabs_420.")
    return found[0]


def absent(reason):
    """Skip a test for want of something outside the project, or fail it where everything is required."""
    if os.environ.get("MSE_REQUIRE_ALL"):
        pytest.fail(reason)
    pytest.skip(reason)


def reference(name):
    """Read a file of expected values; tests/reference/README.md gives their origin."""
    with (ROOT / "tests" / "reference" / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def real_table(name, covariates=(), lists=None):
    """Read a real table, summed over the covariates that are not named.

    The lists are by default the other columns of 0 and 1. Name them where a covariate is coded in that way too.
    """
    frame = pd.read_csv(table_path(name))
    if lists is None:
        others = [column for column in frame.columns if column != "count" and column not in covariates]
        lists = [column for column in others if set(frame[column].dropna()) <= {0, 1}]
    return mse.Table.from_frame(frame, lists=list(lists), covariates=list(covariates), count="count")


def invented(counts, names="ABCDEFGHIJKLMNOP"):
    """Make a table from counts in the order 11…1 to 0…01, or from a row of them for each town."""
    counts = np.array(counts)
    lists = tuple(names[: counts.shape[-1].bit_length()])
    if counts.ndim == 1:
        return mse.Table(lists, counts)
    return mse.Table(lists, counts, ("town",), tuple((f"town{number}",) for number in range(len(counts))))


def printed(text):
    """Match a printed figure to one unit of its last digit."""
    return pytest.approx(float(text), abs=10.0 ** -len(text.partition(".")[2]), rel=0)
