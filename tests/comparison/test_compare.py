import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mse
from tests.shared import invented, real_table
from tests.strategies import counts

V = [3, 10, 8, 40, 6, 30, 20]
FOUR = invented([2, 3, 1, 9, 4, 7, 8, 40, 2, 6, 5, 30, 7, 25, 14])


@pytest.mark.parametrize(("n_lists", "expected"), [(2, 1), (3, 8), (4, 113), (5, 6893)])
def test_the_number_of_hierarchical_models(n_lists, expected):
    ranked = mse.compare(invented(np.arange(1, 2**n_lists)), "all", "ml")
    assert len(ranked) == ranked["model"].nunique() == expected
    assert ranked["weight"].sum() == pytest.approx(1)


@settings(max_examples=8)
@given(counts(4), st.sampled_from(["ml", "eb", "rl", "gc", "ac"]))
def test_each_row_equals_its_own_statsmodels_fit(y, estimator):
    for row in mse.compare(invented(y), "all", estimator)[::3].itertuples():
        one = mse.fit(invented(y), row.model, estimator, solver="statsmodels")
        assert (row.status, row.df, row.model) == (one.status, one.df, one.model)
        found = [row.estimate, row.se, row.aic, row.bic]
        assert found == pytest.approx([one.estimate, one.se, one.aic, one.bic], rel=1e-8, nan_ok=True)


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_order_weights_and_labels(criterion):
    ranked = mse.compare(invented(V), criterion=criterion)
    assert " ".join(list(ranked)[:11]) == "model estimate se lower upper status deviance df aic bic weight"
    assert ranked[criterion].is_monotonic_increasing
    assert ranked["weight"].to_numpy() == pytest.approx(
        np.exp(-ranked[criterion] / 2) / np.exp(-ranked[criterion] / 2).sum()
    )
    for row in ranked[ranked["label"] != ""].itertuples():
        assert mse.fit(invented(V), row.label).model == row.model
    assert set(ranked["label"]) == {"", "IND", "1PD", "2PD", "SAT"}


def test_a_model_without_an_estimate_keeps_its_row_and_gets_no_weight():
    table = invented([3, 10, 8, 40, 0, 30, 20])
    last = mse.compare(table).iloc[-2:]
    assert set(last["model"]) == {"A + B + C + A:B + A:C", "A + B + C + A:B + A:C + B:C"}
    assert (last["weight"] == 0).all()
    assert last["reason"].str.contains("infinite").all()
    result = mse.select(table)
    assert result.model not in set(last["model"])
    assert any("better by AIC than the chosen one" in note for note in result.notes)


def test_several_estimators_and_listed_models():
    ranked = mse.compare(invented(V), ["SAT", "A*B + C", "Mh Darroch", "1PD"], "all")
    assert ranked.groupby("model")["estimator"].agg(list).tolist() == [["ml", "eb", "gc", "ac"]] * 3
    assert ranked.set_index(["label", "estimator"]).loc[("SAT", "ml"), "estimate"] == pytest.approx(267)


def test_rules_narrow_the_models():
    assert len(mse.compare(FOUR, max_order=2)) == 2**6
    assert len(mse.compare(FOUR, max_order=1)) == 1
    ruled = mse.compare(FOUR, max_order=2, force="A*B", forbid=["C:D", "A:D"])["model"]
    assert len(ruled) == 2**3
    assert ruled.str.contains("A:B").all()
    assert not ruled.str.contains("C:D|A:D").any()
    assert not mse.compare(FOUR, forbid="A:B")["model"].str.contains(r"A[:*]B").any()


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (invented(np.ones(63)), {}, "7,785,061 models.*stepwise"),
        (invented(np.ones(127)), {"max_order": 2}, "has 2,097,152 models"),
        (invented(np.ones(2**12 - 1)), {}, "at least 10"),
        (FOUR, {"force": "A:B:C", "forbid": "A:B"}, "cannot be forbidden"),
        (FOUR, {"force": "A:B:C", "max_order": 2}, "cannot be forced"),
        (FOUR, {"forbid": "A"}, "main effect"),
        (FOUR, {"models": ["IND"], "max_order": 2}, "steer a search"),
        (FOUR, {"models": []}, "no models"),
        (FOUR, {"criterion": "aicc"}, "Did you mean 'aic'"),
        (invented([V, V]), {"force": "A:town"}, "stepwise"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(mse.MSEError, match=message):
        mse.compare(table, **options)


@pytest.mark.parametrize("models", ["all", "stepwise"])
@pytest.mark.parametrize("most_columns", [200, 0])
def test_models_of_a_stratified_table_equal_their_own_fits(models, most_columns, monkeypatch):
    monkeypatch.setattr("mse.methods.search.candidates._MOST_COLUMNS", most_columns)
    strata = (("a", "f"), ("a", "m"), ("b", "f"), ("b", "m"), ("c", "m"))
    y = np.random.default_rng(5).poisson(np.outer([1, 3, 2, 1, 1], V))
    table = mse.Table(("A", "B", "C"), y, ("town", "sex"), strata)
    for row in mse.compare(table, models).itertuples():
        one = mse.fit(table, row.model)
        assert (row.estimate, row.se, row.aic, row.df) == pytest.approx((one.estimate, one.se, one.aic, one.df))


def test_likelihood_ratio_from_published_deviances():
    # Baillargeon and Rivest (2007) print 68.516 on 61 df for M0, and 58.314 on 56 for Mt.
    test = mse.likelihood_ratio_test(real_table("snowshoe_hare"), "Mt", "M0")
    assert (test.smaller, test.df) == ("M0", 5)
    assert test.statistic == pytest.approx(68.516 - 58.314, abs=2e-3)
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 5))


def test_two_names_of_one_model_are_not_tested():
    with pytest.raises(mse.MSEError, match="are the same model"):
        mse.likelihood_ratio_test(FOUR, "IND", "Mt")


def test_only_nested_models_are_tested():
    towns = invented([V, V[::-1]])
    assert mse.likelihood_ratio_test(towns, "A + B + C + town", "IND").df == 3
    assert mse.likelihood_ratio_test(towns, "IND", "(A*B + C)*town").df == 2
    for table, pair in [
        (FOUR, ("A*B", "B*C + C*D")),
        (FOUR, ("Mh Darroch", "1PD")),
        (towns, ("A*B + town", "IND")),
    ]:
        with pytest.raises(mse.MSEError, match="not nested"):
            mse.likelihood_ratio_test(table, *pair)


TWO_TOWNS = [[28, 21, 17, 69, 18, 55, 63], [0, 8, 2, 19, 7, 198, 13]]
FIGURES = ["observed", "estimate", "se", "lower", "upper"]


@pytest.mark.parametrize("interval", ["log", "wald", "bca"])
@pytest.mark.parametrize("models", ["all", "stepwise", ["SAT", "Mth Chao", "A*B + C + town"]])
def test_groups_and_intervals_are_those_of_each_models_own_fit(models, interval):
    table, options = invented(TWO_TOWNS), {"n_resamples": 30, "rng": 1}
    ranked = mse.compare(table, models, ["gc", "eb"], by="town", interval=interval, **options)
    plain = mse.compare(table, models, ["gc", "eb"])
    assert list(ranked) == ["town", *plain, "observed"]
    assert ranked["town"].tolist() == [None, "town0", "town1"] * len(plain)
    assert ranked["weight"][::3].tolist() == pytest.approx(plain["weight"].tolist())
    for at in (0, 1, len(plain) - 2):
        result = mse.fit(table, plain["model"][at], plain["estimator"][at])
        expected = [result.tidy(interval, **options), result.by("town", interval=interval, **options)]
        expected = np.vstack([frame[FIGURES] for frame in expected])
        assert ranked[FIGURES][3 * at : 3 * at + 3].to_numpy() == pytest.approx(expected, rel=1e-6, nan_ok=True)


def test_profile_limits_of_every_model():
    table = invented(TWO_TOWNS[0])
    for row in mse.compare(table, interval="profile", confidence_level=0.9).itertuples():
        assert (row.lower, row.upper) == pytest.approx(mse.fit(table, row.model).interval("profile", 0.9))


def test_the_command_takes_groups_and_an_interval(run, tmp_path):
    path = tmp_path / "towns.csv"
    invented(TWO_TOWNS).to_frame().to_csv(path, index=False)
    text = run("compare", path, "--by", "town", "--top", 1).stdout
    assert text.count("town=town1") == 2
    assert text.count("247 to 2,045") == 2
    command = ["compare", path, "--by", "town", "--model", "IND", "--interval", "bootstrap", "--resamples", 50]
    first = json.loads(run(*command, "--format", "json").stdout)
    assert [row["town"] for row in first["models"]] == [None, "town0", "town1"]
    assert json.loads(run(*command, "--format", "json", "--seed", first["settings"]["seed"]).stdout) == first
    assert "seed" in run(*command, "--format", "csv").stdout.splitlines()[0]
    for wrong in (["--interval", "exact"], ["--by", "age"], ["--by", "town", "--interval", "profile"]):
        assert run("compare", path, *wrong).exit_code == 2
