"""Figures from outside this project; tests/reference/README.md gives their origin."""

import pytest

import mse
from tests.shared import invented, printed, real_table, reference

FIGURES = ("observed", "estimate", "se", "lower", "upper", "deviance", "df", "aic", "bic")
LOG_LINEAR = [
    row
    for row in reference("published")
    if not any(word in row["method"] for word in ("closed form", "Petersen", "Monte Carlo"))
]


def assert_row(found, row, source):
    assert found["status"] == row["status"], source
    for name in FIGURES:
        if row[name]:
            # The files hold six decimals.
            assert found[name] == pytest.approx(float(row[name]), rel=1e-6, abs=1e-6), f"{name} of {source}"


@pytest.mark.parametrize("solver", ["auto", "batch"])
@pytest.mark.parametrize("row", reference("fits"), ids=lambda row: "|".join(list(row.values())[:5]))
def test_fits(row, solver):
    result = mse.fit(real_table(row["table"], row["covariates"].split()), row["model"], row["estimator"], solver=solver)
    name, _, level = row["group"].partition("=")
    found = result.by(name).set_index(name).loc[level] if name else result.tidy().iloc[0]
    assert_row(found, row, f"{row['table']}, against fits.csv")


@pytest.mark.parametrize("solver", ["statsmodels", "batch"])
@pytest.mark.parametrize("row", reference("edge_cases"), ids=lambda row: "|".join(list(row.values())[:3]))
def test_edge_cases(row, solver):
    result = mse.fit(invented(list(map(int, row["counts"].split()))), row["model"], row["estimator"], solver=solver)
    assert_row(result.tidy().iloc[0], row, f"{row['counts']}, against edge_cases.csv")


@pytest.mark.parametrize("row", LOG_LINEAR, ids=lambda row: "|".join(list(row.values())[:4]))
def test_published(row):
    table = real_table(row["table"], ["sex"] if "fully stratified" in row["method"] else [])
    result = mse.fit(table, row["model"], "ml")
    if "profile" in row["method"]:
        found = result.interval("profile")[row["quantity"] == "upper"]
    else:
        found = getattr(result, row["quantity"])
    assert found == printed(row["value"]), f"{row['table']}, against {row['source']}"
