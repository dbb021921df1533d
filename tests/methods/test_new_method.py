"""A method that is defined in a test is offered everywhere, with no other edit."""

import json

import numpy as np
import pytest

import mse
from tests.methods.toy import toy  # noqa: F401 (it is a fixture)
from tests.shared import table_path

pytestmark = pytest.mark.usefixtures("toy")


def test_groups_and_parts():
    table = mse.Table(("A", "B"), [[5, 10, 20], [6, 1, 2]], ("year", "sex"), ((2020, "f"), (2021, "f")))
    frame = mse.fit_each(table, "year", method="toy", by="sex")
    assert frame["estimate"].tolist() == [65, 65, 12, 12]
    assert frame["sex"].tolist() == [None, "f", None, "f"]


def test_the_bootstrap():
    draws = mse.bootstrap(mse.Table(("A", "B"), [500, 100, 150]), method="toy", n_resamples=400, rng=1)
    # Of 1,000 people, a half count once and a quarter twice: the variance of one person's count is 1/2.
    assert draws.estimates.mean() == pytest.approx(1000, abs=4)
    assert draws.estimates.std() == pytest.approx(np.sqrt(500), rel=0.12)


def test_the_text_and_json(run):
    arguments = ["estimate", table_path("hepatitis_a_taiwan"), "--method", "toy"]
    text = run(*arguments).stdout
    # 187 of the 271 are on one list only.
    assert all(words in text for words in ("Population: 458", "Toy rule", "Other toy factors", "not meant to be"))
    found = json.loads(run(*arguments, "--format", "json", "--interval", "bootstrap", "--resamples", 50).stdout)
    assert [(one["method"], one["estimate"]) for one in found["estimates"]] == [("toy", 458)]
    assert found["toy_factors"][1] == {"factor": 2, "total": 645}


def test_a_series():
    table = mse.Table(("A", "B"), [[5, 10, 20], [10, 20, 40]], ("year",), ((2020,), (2021,)))
    result = mse.estimate(table, "toy", series="year")
    assert result.by("year")["estimate"].tolist() == [65, 130]
    assert result.change()["ratio"].tolist() == [2]
    assert "The population rose from 2020 to 2021" in result.summary()


def test_the_comparison_of_methods_and_the_check():
    table = mse.Table(("A", "B", "C", "D"), [100] * 15)
    assert mse.compare_methods(table, ["multilevel", "toy"], factor=2)["estimate"][1] == 1500 + 2 * 400
    assert mse.check(table, "toy")["estimate"].tolist() == [700 + 300] * 4
