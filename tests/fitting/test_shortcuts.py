"""Each shortcut for many strata or many lists gives what statsmodels gives on the dense design."""

import itertools

import numpy as np
import pandas as pd
import pytest

import mse
from mse.solvers import nearby, strata, stratum_fits
from tests.shared import invented


def register(sizes, mean, seed=0):
    """A synthetic table of three lists, with towns, and sexes in each."""
    names = tuple(itertools.product(*map(range, sizes)))
    counts = np.random.default_rng(seed).poisson(mean * np.array([1, 2, 2, 5, 2, 4, 3]), (len(names), 7))
    return mse.Table(("A", "B", "C"), counts, ("town", "sex"), names)


def assert_as_statsmodels(table, formula, estimator="gc"):
    ours, theirs = (mse.fit(table, formula, estimator, solver=name) for name in ("batch", "statsmodels"))
    assert (ours.estimate, ours.se) == pytest.approx((theirs.estimate, theirs.se), rel=1e-7, nan_ok=True)
    for names in (["town"], ["sex"], ["town", "sex"]):
        sums = [
            one.fit.estimates.sums(table.to_frame()[::7].groupby(names).ngroup().to_numpy()) for one in (ours, theirs)
        ]
        assert sums[0].status.tolist() == sums[1].status.tolist()
        np.testing.assert_allclose(sums[0].unobserved, sums[1].unobserved, rtol=1e-7)
        np.testing.assert_allclose(sums[0].se, sums[1].se, rtol=1e-7)


def calls_to(monkeypatch, module, name):
    calls, original = [], getattr(module, name)

    def counted(*arguments, **keywords):
        calls.append(name)
        return original(*arguments, **keywords)

    monkeypatch.setattr(module, name, counted)
    return calls


@pytest.mark.parametrize(
    ("formula", "mean"),
    [
        ("A*sex + B + C + town", 3),
        ("A*sex + B + C + town", 0.1),
        ("A*town + B*C + sex", 0.2),
        ("A*B*town + C*sex", 0.5),
    ],
)
def test_a_stratum_fitted_beside_pools_of_the_others(formula, mean, monkeypatch):
    calls = calls_to(monkeypatch, strata, "fit_pooled")
    assert_as_statsmodels(register((16, 2), mean), formula)
    assert calls


@pytest.mark.parametrize("mean", [20, 0.3])
def test_strata_fitted_from_one_common_fit(mean, monkeypatch):
    monkeypatch.setattr(stratum_fits, "WORTH_A_COMMON_FIT", 0)
    calls = calls_to(monkeypatch, nearby, "_refine")
    assert_as_statsmodels(register((6, 2), mean), "(A + B)*town + C*sex")
    assert calls


@pytest.mark.parametrize(("formula", "estimator"), [("(A + B)*town + C*sex", "gc"), ("(A + B + C + town)*sex", "ac")])
def test_influences_that_were_too_many_to_hold_are_computed_again(formula, estimator, monkeypatch):
    table = register((6, 2), 1)
    held = mse.fit(table, formula, estimator)
    monkeypatch.setattr(strata, "MOST_HELD_INFLUENCES", 0)
    again = mse.fit(table, formula, estimator)
    assert isinstance(again.fit.estimates.covariances[0][1], stratum_fits.Refitted)
    assert again.se == pytest.approx(held.se, rel=1e-9)
    for names in ("town", "sex", ["town", "sex"]):
        pd.testing.assert_frame_equal(again.by(names), held.by(names), rtol=1e-9)


@pytest.mark.parametrize("estimator", ["ml", "gc"])
def test_a_search_of_many_lists_scores_and_estimates_as_single_fits_do(estimator):
    on = np.random.default_rng(1).random((400, 9)) < np.linspace(0.02, 0.25, 9)
    table = invented(np.bincount(on @ 2 ** np.arange(9), minlength=512)[:0:-1])
    models = mse.compare(table, "stepwise", estimator, "bic")
    for row in models.iloc[:: len(models) // 6].itertuples():
        expected = mse.fit(table, row.model, estimator, solver="statsmodels")
        assert (row.estimate, row.se, row.aic) == pytest.approx(
            (expected.estimate, expected.se, expected.aic), rel=1e-7
        )


def test_the_additions_of_pooled_fits_are_those_of_the_pseudo_inverse():
    table = register((16, 2), 3)
    result = mse.fit(table, "A*sex + B + C + town")
    design = result.glm.model.exog
    # The three cells 100, 010 and 110 give the row of a stratum's unobserved cell.
    targets = design[3::7] + design[5::7] - design[1::7]
    expected = np.maximum(-targets @ np.linalg.pinv(design), 0).T
    np.testing.assert_allclose(result.additions, expected, atol=1e-9)
    np.testing.assert_allclose(result.fit.own_additions(), expected[np.arange(224), np.arange(224) // 7], atol=1e-9)
