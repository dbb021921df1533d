"""Real tables and expected values for the tests."""

import csv
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PACKAGED = Path(os.environ.get("MSE_PACKAGED_TABLES", ROOT.parent / "shared" / "tables" / "packaged"))


def table_path(name):
    """Find a real table. Those from other projects' data files may not be shipped, so they can be absent."""
    for folder in (ROOT / "data", PACKAGED):
        if (folder / f"{name}.csv").exists():
            return folder / f"{name}.csv"
    return absent(f"the table {name} may not be redistributed, and is not in MSE_PACKAGED_TABLES")


def absent(reason):
    """Skip a test for want of something outside the project, or fail it where everything is required."""
    if os.environ.get("MSE_REQUIRE_ALL"):
        pytest.fail(reason)
    pytest.skip(reason)


def reference(name):
    """Read a file of expected values; tests/reference/README.md gives their origin."""
    with (ROOT / "tests" / "reference" / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))
