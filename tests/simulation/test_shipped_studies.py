"""The shipped studies, held to tests/reference/ and to theory."""

import io
import math
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import mse
from mse import simulation
from tests.evidence import methods_study
from tests.shared import ROOT, reference


def share_error(share, *replications):
    return math.sqrt(share * (1 - share) * sum(1 / count for count in replications))


@pytest.mark.parametrize(
    ("method", "scenarios", "replications"),
    [
        ("multilevel", methods_study.SCENARIOS, 30),
        ("search", ["mixed pairs", "all pairs 0.5", "5 lists, unequal chances"], 60),
    ],
)
def test_a_part_of_methods_gives_the_reference_within_four_monte_carlo_errors(method, scenarios, replications):
    found = list(methods_study.compared(scenarios, [method], replications))
    assert len(found) == len(scenarios)
    for scenario, _, ours, distances in found:
        assert ours["failure_rate"] == 0, scenario
        assert all(abs(distance) <= 4 for distance in distances.values()), (scenario, distances)


def test_a_part_of_gaps_covers_93_percent_within_monte_carlo_error():
    studies = [
        replace(study, estimators=[name for name in study.estimators if name != "ml"])
        for study in simulation.load("gaps")
    ]
    rows = simulation.run(studies, replications=15)
    assert (rows["study"].nunique(), rows["failure_rate"].max()) == (6, 0)
    assert rows["coverage"].min() >= 0.93 - 4 * share_error(0.93, 15)
    # Each study draws its own tables, so the totals of one estimator are independent.
    for _, totals in rows[rows["group"].isin(["", "each year"])].groupby("estimator"):
        assert totals["coverage"].mean() >= 0.93 - 3 * share_error(0.93, 15 * len(totals))


def test_zult2025_gives_the_reference_within_four_monte_carlo_errors(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ours = pd.read_csv(io.StringIO(run("simulate", "zult2025", "--format", "csv").stdout))
    theirs = pd.read_csv(ROOT / "tests" / "reference" / "bias_study.csv")
    both = theirs.merge(ours, on=["study", "scenario", "estimator", "N"], suffixes=("_theirs", ""), validate="1:1")
    assert len(both) == len(theirs) == 140
    assert ours.groupby("study", sort=False)["replications"].max().tolist() == [20_000, 20_000, 60_000]
    assert ours["estimator"].value_counts()[["bailey", "ac"]].tolist() == [7, 35]
    for row in both.itertuples():
        assert abs(row.mean - row.mean_theirs) <= 4 * math.hypot(row.mc_error, row.mc_error_theirs), row
        pooled = np.average([row.failure_rate, row.failure_rate_theirs], weights=[row.replications, 400_000])
        assert abs(row.failure_rate - row.failure_rate_theirs) <= 4 * share_error(pooled, row.replications, 400_000), (
            row
        )
        if row.N >= 10_000:
            # Only these estimates are near enough to normal for the error of an SD to have this formula.
            assert abs(row.sd / row.sd_theirs - 1) <= 4 * math.sqrt(0.5 / row.replications + 0.5 / 400_000), row
    assert not list(tmp_path.iterdir())


def test_sparse_gives_the_reference_within_four_monte_carlo_errors():
    studies = {study.name: study for study in simulation.load("sparse")}
    assert all(scenario.odds_ratios for scenario in studies.pop("dependent").scenarios.values())
    rows = simulation.run(list(studies.values()))
    for ours, theirs in zip(rows.itertuples(), reference("sparse_study"), strict=True):
        scenario = studies[ours.study].scenarios[ours.scenario]
        assert (ours.N, ours.estimator, ours.replications) == (int(theirs["N"]), theirs["estimator"], 4000)
        assert list(scenario.probabilities) == [float(share) for share in theirs["inclusion"].split()]
        error = math.hypot(100 * ours.mc_error / ours.N, float(theirs["mc_error"]))
        assert abs(100 * ours.relative_bias - float(theirs["bias_percent"])) <= 4 * error, ours
        for share, column in ((ours.coverage, "coverage_percent"), (ours.zero_rate, "zero_percent")):
            expected = float(theirs[column]) / 100
            assert abs(share - expected) <= 4 * share_error((share + expected) / 2, 4000, 4000), (column, ours)
        # The reference gives no error for its RMSE, so that comes from the squared errors of other draws.
        # With every pair, gc's have so long a tail that a few thousand draws understate it.
        draws = 100_000 if (ours.estimator, ours.study) == ("gc", "pairs_of_4") else 4000
        fits = mse.fit_many(*scenario.replicate(draws, rng=1), theirs["model"], ours.estimator)
        squares = (100 * (fits["estimate"] / ours.N - 1)) ** 2
        error = math.sqrt(2 / 4000) * squares.std() / (2 * math.sqrt(squares.mean()))
        assert abs(100 * ours.rmse / ours.N - float(theirs["rmse_percent"])) <= 4 * error, ours


def enumerated(size, first, second):
    """Return each table's chance and overlap, and its estimates by the textbook formulas."""
    cells = np.array([each for each in product(range(size + 1), repeat=3) if sum(each) <= size])
    shares = np.outer([first, 1 - first], [second, 1 - second]).ravel()
    chances = stats.multinomial.pmf(np.column_stack([cells, size - cells.sum(axis=1)]), size, shares)
    m, n1, n2 = cells[:, 0], cells[:, 0] + cells[:, 1], cells[:, 0] + cells[:, 2]
    return chances, m, {"ml": n1 * n2 / np.maximum(m, 1), "chapman": (n1 + 1) * (n2 + 1) / (m + 1) - 1}


def test_sadinle2008_has_its_two_grids_and_agrees_with_the_exact_sums():
    inclusion, size = simulation.load("sadinle2008")
    assert {name: (values[0], values[-1], len(values)) for name, values in inclusion.grid.items()} == {
        "size": (20, 500, 3),
        "p2": (0.1, 0.9, 3),
        "p1": (0.01, 0.99, 300),
    }
    assert size.grid == {"p1": (0.1, 0.3, 0.7), "p2": (0.1, 0.5, 0.9), "size": tuple(range(20, 1001, 10))}
    thinned = [
        replace(inclusion, grid={**inclusion.grid, "p1": inclusion.grid["p1"][::99]}),
        replace(size, grid={**size.grid, "size": [20, 1000]}),
    ]
    for row in simulation.run(thinned).itertuples():
        design = mse.two_lists.FixedProbabilities(row.N, row.p1, row.p2)
        exact = mse.two_lists.exact(design, row.estimator, given_overlap=True)
        assert (row.replications, row.failure_rate) == (2000, 0)
        assert abs(row.mean - exact.mean) <= 4 * math.sqrt(exact.variance / 2000), row
        for ratio, share in ((row.ratio_lower, 0.025), (row.ratio_upper, 0.975)):
            low, high = exact.quantile(share + np.array([-4, 4]) * share_error(share, 2000))
            assert low - 1e-6 <= ratio * row.N <= high + 1e-6, row


def test_crisp_petersen_is_too_low_by_the_known_amount_and_horvitz_thompson_repairs_it():
    people, _ = simulation.load("crisp")
    assert (people.grid["size"][0], people.grid["size"][-1]) == (1000, 50_000)
    rows = simulation.run(replace(people, grid={"size": [20_000]}), replications=15)
    ages = np.arange(100)
    weights, chances = np.minimum(1, (100 - ages) / 40), expit(-0.04 * (ages - 40))
    too_low = np.average(chances, weights=weights) ** 2 / np.average(chances**2, weights=weights)
    assert rows["estimator"].tolist() == ["ml", "horvitz-thompson"] * 2
    assert (np.abs(rows["mean"] - 20_000 * np.array([1, 1, too_low, 1])) <= 4 * rows["mc_error"]).all()
    assert rows.loc[2, "p_value"] < 1e-9


def test_crisp_has_the_exact_bias_of_small_populations():
    _, small = simulation.load("crisp")
    assert small.grid["size"] == tuple(range(2, 100))
    for row in simulation.run(replace(small, grid={"size": [2, 7, 25]}), failures="keep").itertuples():
        chances, overlap, estimates = enumerated(row.N, 0.5, 0.5)
        kept = (overlap > 0) | (row.estimator == "chapman")
        values, weights = estimates[row.estimator][kept], chances[kept]
        mean = np.average(values, weights=weights)
        assert (row.replications, row.mc_error) == (0, 0)
        assert (row.mean, row.failure_rate) == pytest.approx((mean, chances[~kept].sum()))
        assert row.sd**2 == pytest.approx(np.average((values - mean) ** 2, weights=weights))
