"""Real tables and expected values for the tests."""

import csv
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse

ROOT = Path(__file__).parent.parent
PACKAGED = Path(os.environ.get("MSE_PACKAGED_TABLES", ROOT.parent / "shared" / "tables" / "packaged"))


def table_path(name):
    """Find a real table. Those from other projects' data files may not be shipped, so they can be absent."""
    for folder in (ROOT / "data", PACKAGED):
        if (folder / f"{name}.csv").exists():
            return folder / f"{name}.csv"
    # Without the folder there is no way to get the table, even where everything else is required.
    give_up = absent if PACKAGED.exists() else pytest.skip
    return give_up(f"the table {name} may not be redistributed, and is not in MSE_PACKAGED_TABLES")


def absent(reason):
    """Skip a test for want of something outside the project, or fail it where everything is required."""
    if os.environ.get("MSE_REQUIRE_ALL"):
        pytest.fail(reason)
    pytest.skip(reason)


def reference(name):
    """Read a file of expected values; tests/reference/README.md gives their origin."""
    with (ROOT / "tests" / "reference" / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def real_table(name, covariates=()):
    """Read a real table, summed over the covariates that are not named."""
    frame = pd.read_csv(table_path(name))
    lists = [column for column in frame.columns[:-1] if frame[column].dtype.kind == "i"]
    return mse.Table.from_frame(frame, lists=lists, covariates=list(covariates), count="count")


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
