"""Mb, Mbh, the normal models and Chao's without negative coefficients, and models as R users type them."""

import json
from itertools import groupby
from operator import itemgetter

import numpy as np
import pytest
from scipy import stats

import mse
from mse import MSEError, MSEWarning
from tests.shared import invented, real_table, reference, table_path

ML_ONLY = ["Mb", "Mbh", "Mh Normal", "Mth Normal"]
FURTHER = [*ML_ONLY, "Mh Chao nonnegative", "Mth Chao nonnegative"]
FIGURES = ["estimate", "se", "lower", "upper"]
RCAPTURE = {key: list(rows) for key, rows in groupby(reference("rcapture"), itemgetter("table", "method"))}
HEPATITIS = str(table_path("hepatitis_a_taiwan"))
TOWNS = [[28, 21, 17, 69, 18, 55, 63], [2, 30, 24, 90, 12, 40, 22], [0, 9, 6, 60, 4, 30, 14]]


@pytest.mark.parametrize(("name", "model"), RCAPTURE)
def test_rcapture(name, model):
    result = mse.fit(real_table(name), f"{model} nonnegative" if "Chao" in model else model, "ml")
    for row in RCAPTURE[name, model]:
        quantity = row["quantity"]
        found = result.fit.unmodified.sigmas.item() if quantity == "sigma" else getattr(result, quantity)
        assert found == pytest.approx(float(row["value"]), rel=0, abs=float(row["tolerance"])), quantity


def test_mb_with_two_lists_is_the_removal_estimate():
    # Seber and Le Cren: with catches c1 and c2, N = c1²/(c1 − c2) and its variance is c1²c2²(c1 + c2)/(c1 − c2)⁴.
    result = mse.fit(invented([30, 70, 40]), "Mb")
    assert [result.estimate, result.se**2] == pytest.approx([100**2 / 60, 100**2 * 40**2 * 140 / 60**4])
    assert result.fitted.tolist() == pytest.approx([30, 70, 40])


@pytest.mark.parametrize("model", ["Mb", "Mbh", "Mth Chao nonnegative"])
def test_the_fitted_counts_are_those_of_statsmodels(model):
    result = mse.fit(invented(TOWNS), model, "ml")
    assert result.fitted.tolist() == pytest.approx(result.glm.fittedvalues.tolist())
    assert result.df == result.glm.df_resid


@pytest.mark.parametrize(
    ("counts", "model", "status"),
    [
        ([5, 5, 10], "Mb", "infinite"),
        ([5, 5, 0], "Mb", "zero"),
        ([3, 2, 2, 9, 0, 0, 0], "Mbh", "undetermined"),
        ([0, 0, 0, 9, 0, 8, 7], "Mh Normal", "infinite"),
        ([0, 6, 0, 9, 0, 8, 0], "Mth Normal", "undetermined"),
        ([3, 2, 2, 9, 0, 0, 0], "Mth Normal", "zero"),
    ],
)
def test_a_model_without_an_estimate_says_so(counts, model, status):
    with pytest.warns(MSEWarning):
        result = mse.fit(invented(counts), model)
    assert result.status == status
    assert not np.isfinite(result.interval()[1])
    assert "gc" not in " ".join(result.notes)
    assert mse.compare(invented(counts), [model])["weight"].tolist() == [0]


@pytest.mark.parametrize("model", FURTHER)
def test_strata_compare_many_tables_and_the_bootstrap_agree_with_single_fits(model):
    singles = [mse.fit(invented(counts), model) for counts in TOWNS]
    expected = np.array([single.tidy()[FIGURES].iloc[0] for single in singles])
    whole = mse.fit(invented(TOWNS), model)
    assert whole.by("town")[FIGURES].to_numpy() == pytest.approx(expected, rel=1e-6)
    assert [whole.estimate, whole.se**2] == pytest.approx([expected[:, 0].sum(), (expected[:, 1] ** 2).sum()])
    assert [whole.df, whole.aic] == pytest.approx([sum(one.df for one in singles), sum(one.aic for one in singles)])
    assert mse.fit_many(singles[0].table, TOWNS, model)[FIGURES].to_numpy() == pytest.approx(expected, rel=1e-6)
    ranked = mse.compare(whole.table, [model], by="town")
    assert ranked[FIGURES].to_numpy()[1:] == pytest.approx(expected, rel=1e-6)
    single = singles[1]
    draws = mse.bootstrap(single.table, model, n_resamples=200, rng=1)
    assert draws.interval() == pytest.approx(single.interval(), rel=0.35)


def test_a_normal_model_has_the_lognormal_interval():
    result = mse.fit(real_table("kosovo"), "Mth Normal")
    factor = np.exp(stats.norm.ppf(0.975) * np.sqrt(np.log1p((result.se / result.unobserved) ** 2)))
    assert result.interval() == pytest.approx(result.observed + result.unobserved * np.array([1 / factor, factor]))
    assert "log-normal interval" in result.summary()
    assert "far tail" not in result.summary()
    assert any("far tail" in note for note in mse.fit(real_table("hepatitis_a_taiwan"), "Mth Normal").notes)
    with pytest.raises(MSEError, match=r"no profile interval. Use one of: lognormal, wald"):
        result.interval("profile")


@pytest.mark.parametrize("estimator", ["gc", "ac", "rl", "eb"])
def test_chao_takes_a_correction_under_the_columns_that_are_left(estimator):
    # On the first table nothing is dropped, and on the second the only further column is.
    for name, same in [("hepatitis_a_taiwan", "Mth Chao"), ("spina_bifida_ny", "Mt")]:
        found, expected = (mse.fit(real_table(name), model, estimator) for model in ("Mth Chao nonnegative", same))
        assert found.tidy()[FIGURES].to_numpy() == pytest.approx(expected.tidy()[FIGURES].to_numpy())
        assert found.additions.tolist() == pytest.approx(expected.additions.tolist())
    assert found.interval("profile") == pytest.approx(expected.interval("profile"))


@pytest.mark.parametrize("model", ML_ONLY)
def test_ml_is_the_default_and_the_only_estimator(model, run):
    table = real_table("hepatitis_a_taiwan")
    assert mse.fit(table, model).estimator == "ml"
    for estimator in ({}, {"estimator": "all"}):
        assert mse.compare(table, ["IND", model], **estimator)["estimator"].tolist() == ["ml", "ml"]
    for call in (mse.fit, mse.compare, mse.bootstrap):
        with pytest.raises(MSEError, match=r"maximum likelihood only.*estimator ml"):
            call(table, model, "gc")
    for command, name in [("estimate", "estimates"), ("compare", "models")]:
        assert (
            json.loads(run(command, HEPATITIS, "--model", model, "--format", "json").stdout)[name][0]["estimator"]
            == "ml"
        )
        assert run(command, HEPATITIS, "--model", model, "--estimator", "gc").exit_code == 2


def test_a_likelihood_ratio_needs_parameters_that_are_free():
    table = real_table("hepatitis_a_taiwan")
    test = mse.likelihood_ratio_test(table, "Mb", "Mbh")
    assert (test.statistic, test.df) == (pytest.approx(25.36082010787 - 22.48046868499), 1)
    with pytest.raises(MSEError, match="by AIC or BIC"):
        mse.likelihood_ratio_test(table, "Mt", "Mth Normal")


@pytest.mark.parametrize(
    ("typed", "formula"),
    [
        (".", "IND"),
        (".^2", "(A + B + C + D)**2"),
        ("count ~ .^2 - A:B", "(A + B + C + D)**2 - A:B"),
        ("~ . + A:B", "1PD"),
        ("[12,3]", "1PD"),
        (" [12, 23, 4] ", "2PD"),
        ("[123][34]", "A*B*C + C*D"),
    ],
)
def test_models_as_r_users_type_them(typed, formula):
    table = invented(np.arange(1, 16))
    assert mse.fit(table, typed).model == mse.fit(table, formula).model


def test_the_dot_stands_for_the_covariates_too():
    assert mse.fit(invented(TOWNS), ".").model == "A + B + C + town"


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("[12,4]", r"from 1 \(A\) to 3 \(C\)"),
        ("[]", "position of a list"),
        ("[123]", "joins all 3 lists"),
        ("Mh", "Mh Chao, Mh Darroch, Mh Poisson2, Mh Gamma3.5, Mh Chao nonnegative, Mh Normal"),
        ("mth", "one of them: Mth Chao, "),
        (". (A)", "Cannot read"),
    ],
)
def test_a_wrong_model_is_refused_with_the_remedy(typed, message):
    with pytest.raises(MSEError, match=message):
        mse.fit(invented(TOWNS[0]), typed)


def test_the_command_splits_models_at_commas_outside_brackets(run):
    done = run("compare", HEPATITIS, "--model", "[12,3],IND, [12,23],.^2", "--format", "json")
    assert {row["label"] for row in json.loads(done.stdout)["models"]} == {"1PD", "IND", "2PD", "SAT"}
