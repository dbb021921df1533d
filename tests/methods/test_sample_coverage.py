"""The sample-coverage estimators, against the R package CARE1."""

import numpy as np
import pytest

import mse
from mse.methods.sample_coverage import coverage_estimates
from tests.shared import invented, real_table, reference

ROWS = [row for row in reference("other_methods") if row["package"] == "CARE1"]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['table']} {row['method']} {row['quantity']}")
def test_the_values_of_care1(row):
    table = real_table(row["table"])
    if row["method"] == "coverage":
        found = coverage_estimates(table.counts)["CD".index(row["quantity"])][0]
    else:
        variant = row["method"].removeprefix("coverage_").replace("_", "-")
        resamples = 2000 if row["quantity"] == "se" else 10
        result = mse.estimate(table, "sample-coverage", variant=variant, resamples=resamples, rng=1)
        found = getattr(result, row["quantity"])
    assert found == pytest.approx(float(row["value"]), abs=float(row["tolerance"]), rel=0)


def test_the_advice_follows_the_coverage():
    with pytest.warns(mse.MSEWarning, match="the one-step estimator is given"):
        low = mse.estimate(mse.datasets.load("hepatitis_a_taiwan"), "sample-coverage", rng=1)
    high = mse.estimate(mse.datasets.load("spina_bifida_ny"), "sample-coverage", rng=1)
    assert (low.estimate, high.estimate) == pytest.approx((507.7719955, 752.4807465))
    assert not high.warnings
    assert "The sample coverage is 65.4%" in high.summary()


@pytest.mark.parametrize(
    ("counts", "status"),
    [([0, 0, 0, 9, 0, 9, 9], "infinite"), ([9, 0, 0, 0, 0, 0, 0], "zero"), ([0, 5, 0, 9, 0, 9, 0], "undetermined")],
)
def test_tables_without_a_figure_get_a_status_and_a_warning(counts, status):
    result = mse.estimate(invented(counts), "sample-coverage", rng=1)
    assert (result.status, bool(result.warnings)) == (status, True)
    assert np.isnan(result.interval()[0])
    assert "cannot support a figure" in result.summary()
