"""The mixture of latent classes, against the R package LCMCR and against its own prior."""

import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from scipy import stats

import mse
from mse.methods.latent_classes.gibbs import binomial, run_chain, truncated_negative_binomial
from mse.table.patterns import patterns
from tests.shared import invented, real_table, reference, table_path

ROWS = [row for row in reference("other_methods") if row["package"] == "LCMCR"]
QUICK = {"sweeps": 2000, "burn_in": 2000}


@cache
def quantiles(table, classes):
    result = mse.estimate(real_table(table), "latent-classes", rng=1, classes=classes)
    return dict(zip(["median", "lower", "upper"], [result.estimate, *result.interval()], strict=True))


@pytest.mark.parametrize("table", dict.fromkeys(row["table"] for row in ROWS))
def test_the_values_of_lcmcr(table):
    for row in (row for row in ROWS if row["table"] == table):
        found = quantiles(table, int(row["settings"].split(";")[0].removeprefix("H=")))
        assert found[row["quantity"]] == pytest.approx(float(row["value"]), abs=float(row["tolerance"]), rel=0)


def population_from_the_prior(rng, seen, n_lists, classes):
    """Under the prior 1/N, the unseen are negative binomial given the number seen."""
    while True:
        sticks = np.append(rng.beta(1, max(rng.gamma(0.25, 4), 1e-300), classes - 1), 1)
        shares = sticks * np.cumprod(np.append(1, 1 - sticks[:-1]))
        chances = rng.random((classes, n_lists))
        cells = np.where(patterns(n_lists)[:, None], chances, 1 - chances).prod(axis=2) @ shares
        unseen = rng.negative_binomial(seen, cells.sum())
        if unseen <= 20 * seen:
            return rng.multinomial(seen, cells / cells.sum()), unseen


def test_the_ranks_of_the_truth_are_uniform():
    rng, ranks = np.random.default_rng(2016), []
    for _ in range(400):
        counts, unseen = population_from_the_prior(rng, seen=40, n_lists=3, classes=4)
        draws = run_chain(counts, 4, 2500, 1900, 100, 20 * 40, rng)
        ranks.append((draws < unseen).sum() + rng.integers((draws == unseen).sum() + 1))
    assert stats.chisquare(np.bincount(np.array(ranks) // 2, minlength=10)).pvalue > 0.01


@pytest.mark.parametrize("most", [15, 40, 400])
def test_the_unseen_follow_the_truncated_law(most):
    rng = np.random.default_rng(most)
    draws = np.array([truncated_negative_binomial(rng, 10, 0.8, most) for _ in range(4000)])
    law = stats.nbinom(10, 0.2)
    uniform = (law.cdf(draws - 1) + rng.random(len(draws)) * law.pmf(draws)) / law.cdf(most)
    assert stats.kstest(uniform, "uniform").pvalue > 0.01


@pytest.mark.parametrize(("trials", "chance"), [(3, 0.01), (40, 0.3), (40, 0.97), (5000, 0.004), (5000, 0.4)])
def test_binomial_counts_follow_their_law(trials, chance):
    rng = np.random.default_rng(trials)
    draws = np.array([binomial(rng, trials, chance) for _ in range(4000)])
    law = stats.binom(trials, chance)
    assert stats.kstest(law.cdf(draws - 1) + rng.random(len(draws)) * law.pmf(draws), "uniform").pvalue > 0.01


def test_one_seed_gives_one_result_on_any_workers():
    table = invented([[9, 22, 19, 61, 14, 48, 37], [7, 18, 21, 55, 16, 41, 44]])
    with ThreadPoolExecutor(3) as executor:
        spread_out = mse.estimate(table, "latent-classes", rng=5, executor=executor, **QUICK)
    assert np.array_equal(spread_out.unseen, mse.estimate(table, "latent-classes", rng=5, **QUICK).unseen)
    assert not np.array_equal(spread_out.unseen, mse.estimate(table, "latent-classes", rng=6, **QUICK).unseen)


def test_a_run_that_has_not_converged_says_so_before_its_figure(run):
    short = ["--setting", "sweeps=500", "--setting", "burn_in=0", "--seed", 1]
    text = run("estimate", table_path("kosovo"), "--method", "latent-classes", *short).stdout
    assert text.startswith("The chains have not converged")
    row = mse.compare_methods(mse.datasets.load("kosovo"), "latent-classes", sweeps=500, burn_in=0, rng=1).iloc[0]
    assert row["reason"].startswith("The chains have not converged")


def test_draws_near_the_bound_are_a_warning():
    with pytest.warns(mse.MSEWarning) as caught:
        mse.estimate(invented([0, 0, 0, 50, 0, 50, 50]), "latent-classes", rng=1, **QUICK)
    assert any("reach the prior's bound" in str(one.message) for one in caught)


def test_without_its_extra_it_keeps_its_row(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    frame = mse.compare_methods(mse.datasets.load("hepatitis_a_taiwan"), rng=1).set_index("method")
    assert frame.index.tolist() == ["multilevel", "search", "graphs", "latent-classes", "sample-coverage"]
    assert frame["status"].tolist() == ["ok", "ok", "ok", "not applicable", "ok"]
    assert 'pip install ".[bayes]"' in frame.loc["latent-classes", "reason"]


@pytest.mark.parametrize("settings", [{"classes": 0}, {"chains": 1}, {"sweeps": 1e12}, {"thin": 50_000}, {"thin": "a"}])
def test_a_setting_out_of_range_is_refused(settings):
    with pytest.raises(mse.MSEError, match=next(iter(settings))):
        mse.estimate(invented([9] * 7), "latent-classes", **settings)
