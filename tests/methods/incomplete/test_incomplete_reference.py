"""Values from a separate implementation, and a case whose true size is known."""

from functools import cache

import pytest

import mse
from tests.methods.incomplete.incomplete_samples import sample_table
from tests.shared import reference

ROWS = reference("incomplete_fits")


@cache
def fitted(name, model, estimator):
    table = sample_table(name)
    return mse.fit(table, model, estimator, missing="model") if model else mse.estimate(table)


def found_for(row):
    result = fitted(row["table"], row["model"], row["estimator"])
    if row["group"] == "total":
        return result, result.tidy().iloc[0]
    name, level = row["group"].split("=")
    groups = result.by(name)
    return result, groups[groups[name].astype(str) == level].iloc[0]


@pytest.mark.parametrize(
    "row",
    [row for row in ROWS if row["origin"] == "computed"],
    ids=lambda row: f"{row['table']} {row['model'][:24]} {row['estimator']} {row['group']}",
)
def test_the_reference_fits(row):
    result, found = found_for(row)
    assert found["status"] == row["status"]
    for name in ("estimate", "se", "lower", "upper"):
        if row[name]:
            assert found[name] == pytest.approx(float(row[name]), rel=1e-3)
    if row["status"] == "undetermined":
        assert found[["estimate", "se", "lower", "upper"]].isna().all()
        assert any("What is lacking" in note and "What would help" in note for note in result.warnings)
    if row["aic"]:
        assert (result.aic, result.bic) == pytest.approx((float(row["aic"]), float(row["bic"])), abs=2e-3)
        assert result.df == int(row["df"])


@pytest.mark.parametrize("row", [row for row in ROWS if row["origin"] == "published"][:2], ids=lambda row: row["group"])
def test_the_published_maori_figures_from_a_slightly_different_table(row):
    assert found_for(row)[1]["estimate"] == pytest.approx(float(row["estimate"]), rel=1e-4)


@pytest.mark.parametrize("fit", [mse.estimate, lambda table: mse.select(table, missing="model")])
def test_ages_that_one_list_does_not_record(fit):
    result = fit(sample_table("age_blank_on_one_list"))
    assert result.estimate == pytest.approx(8000, rel=0.02)
    assert result.by("age")["estimate"].tolist() == pytest.approx([4000, 4000], rel=0.02)
    assert not result.warnings
