"""The multilevel model against a separate implementation, and against Chapman's closed form."""

from functools import cache

import pytest

import mse
from mse.methods.contract import Work
from mse.methods.multilevel import Multilevel
from tests.shared import ROOT, real_table, reference

ROWS = reference("multilevel_fits")


@cache
def fitted(name, covariates):
    if name == "synthetic_recurring":
        table = mse.read_table(ROOT / "tests" / "reference" / f"{name}.csv", covariates=covariates.split())
    else:
        table = real_table(name, covariates.split())
    if "year" in table.covariates:
        return Multilevel().fit_series(table, "year", Work())
    return Multilevel().fit(table, Work())


@pytest.mark.parametrize("row", ROWS, ids=lambda row: "-".join([row["table"], row["quantity"], row["group"]]))
def test_the_reference_fits(row):
    result = fitted(row["table"], row["covariates"])
    name, _, value = row["group"].partition("=")
    if row["quantity"] == "change":
        found = result.change().rename(columns={"ratio": "estimate"})
    else:
        found = result.by(name) if name else result.tidy()
    if name:
        found = found[found[name].astype(str) == value]
    for field in ("estimate", "lower", "upper", "se"):
        if row[field]:
            assert found[field].item() == pytest.approx(float(row[field]), rel=1e-4)


@pytest.mark.parametrize("counts", [(20, 60, 40), (0, 7, 3), (1, 1, 1), (500, 1, 2), (3, 10**7, 10**6)])
def test_two_lists_in_one_stratum_give_chapman(counts):
    both, first, second = counts
    table = mse.Table(("A", "B"), counts)
    result = Multilevel().fit(table, Work())
    assert result.estimate == pytest.approx((both + first + 1) * (both + second + 1) / (both + 1) - 1, rel=1e-7)
    assert result.interval() == pytest.approx(mse.fit(table, "IND", "chapman").interval(), rel=1e-6)
