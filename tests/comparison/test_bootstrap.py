import pickle

import numpy as np
import pytest
from scipy import stats

import mse
from mse.intervals.quantiles import bca_limits
from mse.methods.bootstrap import _redraw
from tests.shared import invented, real_table

V = [3, 10, 8, 40, 6, 30, 20]


def test_the_unobserved_are_resampled_too():
    # The lists see 96%, so most of the variance is that of the number seen, which a fixed total would hide.
    draws = mse.bootstrap(invented([640, 160, 160]), "IND", "ml", n_resamples=4000, rng=1)
    assert draws.estimates.std() == pytest.approx(np.sqrt(800 * 800 * 160 * 160 / 640**3), rel=0.05)
    assert draws.interval() == pytest.approx(np.quantile(draws.estimates, [0.025, 0.975]))


def test_tidy_takes_the_bootstrap_interval():
    result, resampling = mse.fit(invented(V), "IND"), {"n_resamples": 50, "rng": 1}
    limits = result.tidy("bootstrap", **resampling)[["lower", "upper"]].iloc[0]
    assert tuple(limits) == result.interval("bootstrap", **resampling) != result.interval()


def test_bca_equals_scipys():
    sample = np.random.default_rng(1).poisson(1.5, 60) ** 2 + 0.01 * np.arange(60) % 0.03
    expected = stats.bootstrap([sample], np.mean, n_resamples=2000, method="BCa", rng=1)
    jackknife = (sample.sum() - sample) / 59
    found = bca_limits(expected.bootstrap_distribution, sample.mean(), jackknife, np.ones(60), 0.95)
    assert found == pytest.approx(tuple(expected.confidence_interval))


def test_bca_jackknifes_people():
    draws = mse.bootstrap(invented([12, 30, 20]), "IND", n_resamples=500, rng=2)
    unseen = 30 * 20 / 13
    without_one = [61 + 30 * 20 / 12, 61 + 29 * 20 / 13, 61 + 30 * 19 / 13, 62 + unseen]
    expected = bca_limits(draws.estimates, 62 + unseen, np.array(without_one), np.array([12, 30, 20, unseen]), 0.9)
    assert draws.interval("BCa", 0.9) == pytest.approx(expected)


def test_infinite_resamples_stay_in_and_are_counted():
    draws = mse.bootstrap(invented([1, 60, 40]), "IND", "ml", n_resamples=1000, rng=1)
    assert draws.failures == np.isinf(draws.estimates).sum()
    assert draws.failures / 1000 == pytest.approx(np.exp(-1), abs=0.05)
    assert draws.interval()[1] == np.inf
    assert "were infinite" in draws.notes[0]


@pytest.mark.parametrize("method", ["all", "stepwise", "overlap"])
def test_each_resample_selects_as_select_would(method, monkeypatch):
    table, drawn, redraw = real_table("kosovo"), [], _redraw
    monkeypatch.setattr(
        "mse.methods.bootstrap._redraw", lambda *arguments: drawn.append(redraw(*arguments)) or drawn[-1]
    )
    draws = mse.bootstrap(table, method, n_resamples=12, rng=3)
    singles = [mse.select(mse.Table(table.lists, counts[:, :-1]), method) for counts in drawn]
    assert draws.estimates == pytest.approx([one.estimate for one in singles])
    assert set(draws.models.index) == {one.model for one in singles}
    assert len(draws.models) > 1


@pytest.mark.parametrize("interval", ["percentile", "bca"])
def test_group_limits_are_near_the_analytic_ones_in_a_large_table(interval):
    table = real_table("diabetes_clwyd", ["type", "sex"])
    draws = pickle.loads(pickle.dumps(mse.bootstrap(table, "IND", n_resamples=2000, rng=1)))
    found, expected = draws.by("sex", interval=interval), draws.result.by("sex")
    for limit in ("lower", "upper"):
        assert ((found[limit] - expected[limit]).abs() < 0.25 * expected["se"]).all()


def test_selection_with_covariates_is_repeated():
    draws = mse.bootstrap(invented([V, V[::-1]]), "stepwise", n_resamples=30, rng=1)
    assert draws.models.sum() == 30
    assert all("town" in model for model in draws.models.index)


def test_one_seed_gives_one_result():
    first, same, other = (mse.bootstrap(invented(V), "IND", n_resamples=50, rng=seed).estimates for seed in (1, 1, 2))
    assert (first == same).all()
    assert (first != other).any()
    assert mse.fit(invented(V), "IND").interval("bootstrap", n_resamples=50, rng=1) == pytest.approx(
        np.quantile(first, [0.025, 0.975])
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimator": "ml"}, "infinite"),
        ({"n_resamples": 0}, "at least 1"),
        ({"rng": -1}, "seed"),
        ({"executor": 4}, "executor"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(mse.MSEError, match=message):
        mse.bootstrap(invented([0, 60, 40]), "IND", **options)


def test_work_that_would_not_fit_in_memory_is_refused_before_any_resample(monkeypatch):
    monkeypatch.setattr("mse.methods.bootstrap._repeat", None)
    result = mse.fit(invented([[20, 60, 40]] * 3000), "IND")
    with pytest.raises(mse.MSEError, match="Take at most 16,666"):
        result.interval("bootstrap", n_resamples=20_000)
    with pytest.raises(mse.MSEError, match=r"9,000 filled cells.*percentile bootstrap"):
        result.interval("bca")
