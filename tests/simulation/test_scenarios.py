from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import stats

import mse
from mse.simulation import Scenario

TOWNS = [
    {"group": {"town": "X"}, "share": 0.25, "probabilities": [0.5, 0.4]},
    {"group": {"town": "Y"}, "share": 0.75},
]


def proportional_fitting(margins, ratios):
    marks = np.array(list(product((1, 0), repeat=len(margins))))
    cells = np.prod([ratio ** (marks[:, i] * marks[:, j]) for (i, j), ratio in ratios.items()], axis=0)
    for _ in range(500):
        for on, margin in zip(marks.T == 1, margins, strict=True):
            cells[on] *= margin / cells[on].sum()
            cells[~on] *= (1 - margin) / cells[~on].sum()
    return cells


def test_cells_are_those_of_proportional_fitting():
    margins = [0.4, 0.35, 0.25, 0.2]
    scenario = Scenario(1000, margins, odds_ratios={"A:B": 1.5, "C:B": 0.75, ("C", "D"): 0.5, "A:D": 8.0})
    expected = proportional_fitting(margins, {(0, 1): 1.5, (1, 2): 0.75, (2, 3): 0.5, (0, 3): 8.0})
    assert scenario.expected()["count"].to_numpy() == pytest.approx(1000 * expected, rel=1e-8)
    assert scenario.correct_model == "A + B + C + D + A:B + A:D + B:C + C:D"


def test_strata_have_their_shares_and_their_own_probabilities():
    scenario = Scenario(800, [0.2, 0.1], strata=TOWNS)
    expected = scenario.expected()
    assert expected["count"].tolist() == pytest.approx([40, 60, 40, 12, 108, 48, 60, 432])
    assert expected["town"].tolist() == list("XXXYYYXY")
    table, counts = scenario.replicate(20_000, rng=1)
    assert (table.covariates, table.strata) == (("town",), (("X",), ("Y",)))
    shares = expected["count"].to_numpy()[:6] / 800
    assert np.abs(counts.mean(axis=0) - 800 * shares).max() < 4 * np.sqrt(108 / 20_000)
    assert counts.var(axis=0) == pytest.approx(800 * shares * (1 - shares), rel=0.05)


def test_tables_given_an_overlap_have_the_conditional_law():
    shares = [0.06, 0.14, 0.24, 0.56]
    tables = [cells for cells in product(range(1, 4), range(4), range(4)) if sum(cells) <= 3]
    chances = np.array([stats.multinomial.pmf([*cells, 3 - sum(cells)], 3, shares) for cells in tables])
    _, counts = Scenario(3, [0.2, 0.3], given_overlap=True).replicate(100_000, rng=1)
    seen = [np.count_nonzero((counts == cells).all(axis=1)) for cells in tables]
    assert sum(seen) == 100_000
    assert stats.chisquare(seen, 100_000 * chances / chances.sum()).pvalue > 0.001


def test_a_very_rare_overlap_is_drawn_at_once():
    _, counts = Scenario(20, [1e-9, 1e-9], given_overlap=True).replicate(100, rng=1)
    assert (counts == [1, 0, 0]).all()


def test_a_population_like_a_two_list_result_is_independent_with_its_totals():
    result = mse.fit(mse.Table.from_totals(54, 30, 10), "IND")
    scenario = Scenario.from_result(result)
    assert scenario.size == 154
    expected = [54 * 30 / 154, 54 * 124 / 154, 100 * 30 / 154, 100 * 124 / 154]
    assert scenario.expected()["count"].tolist() == pytest.approx(expected)
    assert replace(scenario, size=308).expected()["count"].sum() == pytest.approx(308)
    with pytest.raises(mse.MSEError, match="Change only its size"):
        replace(scenario, probabilities=[0.5, 0.5])


@pytest.mark.parametrize(
    ("name", "model"),
    [("hepatitis_a_taiwan", "2PD"), ("hepatitis_a_taiwan", "Mth Darroch"), ("diabetes_clwyd", "IND"), ("towns", "")],
)
def test_the_model_of_a_result_holds_exactly_in_a_population_like_it(name, model):
    if name == "towns":
        strata = [{"group": {"town": town}, "share": 0.05} for town in range(20)]
        table, model = Scenario(3000, [0.3, 0.2], strata=strata).table(rng=1), "A + B + town"
    else:
        table = mse.datasets.load(name)
    result = mse.fit(table, model)
    scenario = Scenario.from_result(result, size=10**10)
    means = scenario.expected()["count"].to_numpy()[: table.counts.size]
    ideal = mse.fit(replace(table, counts=means.round()), scenario.correct_model, "ml")
    assert ideal.estimate == pytest.approx(10**10, rel=1e-6)
    assert ideal.deviance < 1e-3
    names = table.covariates
    assert (ideal.by(names)["estimate"] / 10**10).tolist() == pytest.approx(
        (result.by(names)["estimate"] / result.estimate).tolist(), rel=1e-5
    )


@pytest.mark.parametrize("model", ["A*B + C", "A*B + C + A*town"])
def test_added_dependence_keeps_the_totals_and_the_fitted_odds_ratios(model):
    table = Scenario(4000, lists=3, odds_ratios={"A:B": 2}, strata=[{**town, "probabilities": 0.3} for town in TOWNS])
    result = mse.fit(table.table(rng=1), model)
    plain, tied = (Scenario.from_result(result, odds_ratios=ratios) for ratios in (None, {"C:B": 4}))
    assert set(tied.correct_model.split(" + ")) == {*plain.correct_model.split(" + "), "B:C"}
    before, after = (
        each.expected().sort_values(["town", "A", "B", "C"])["count"].to_numpy().reshape(-1, 2, 2, 2)
        for each in (plain, tied)
    )
    for others in [(2, 3), (1, 3), (1, 2)]:
        assert after.sum(axis=others) == pytest.approx(before.sum(axis=others))
    for first, second, ratio in [(1, 2, 1), (1, 3, 1), (2, 3, 4)]:
        assert np.exp(np.diff(np.diff(np.log(after / before), axis=first), axis=second)) == pytest.approx(ratio)


@pytest.mark.parametrize(
    ("model", "ratios", "message"),
    [
        ("A*B + C", {"B:A": 1}, "A:B comes from the fit"),
        ("Mth Darroch", {"A:B": 2}, "Mth Darroch takes no odds ratios"),
        ("IND", {"A:D": 2}, "Unknown list in odds_ratios 'D'"),
    ],
)
def test_dependence_that_a_fit_settles_is_refused(model, ratios, message):
    with pytest.raises(mse.MSEError, match=message):
        Scenario.from_result(mse.fit(Scenario(500, lists=3).table(rng=1), model), odds_ratios=ratios)


def test_a_result_without_an_estimate_gives_no_population():
    with pytest.raises(mse.MSEError, match="status of this result is infinite"):
        Scenario.from_result(mse.fit(mse.Table.from_totals(5, 6, 0), "IND", "ml"))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"size": 0}, "size is 0"),
        ({"size": 10**16}, "the limit is"),
        ({"probabilities": [0.5, 1.2]}, "probabilities for B is 1.2"),
        ({"probabilities": [0.5]}, "at least 2"),
        ({"odds_ratios": {"A:C": 2}}, "Unknown list in odds_ratios 'C'"),
        ({"odds_ratios": {"A:B": -1}}, "odds ratio A:B is -1"),
        ({"given_overlap": "no"}, "give true or false"),
        ({"strata": TOWNS[0]}, "give a list of mappings"),
        ({"strata": TOWNS[:1]}, "add up to 0.25"),
        ({"strata": [TOWNS[0], TOWNS[0]]}, "Stratum 2: The group .* comes twice"),
        ({"strata": [TOWNS[0], {"group": {"sex": "m"}, "share": 0.75}]}, "Stratum 2: Its group has sex"),
        ({"strata": [{"group": {"A": 1}, "share": 1}]}, "both a list and a covariate"),
        ({"strata": [{"group": {"sex": "m"}, "shares": 1}]}, "Stratum 1: .* Did you mean 'share'"),
    ],
)
def test_an_impossible_scenario_is_refused(settings, message):
    with pytest.raises(mse.MSEError, match=message):
        Scenario(**{"size": 100} | settings)


def test_a_stratum_keeps_the_scenarios_probability_for_a_list_it_does_not_name():
    strata = [{**TOWNS[0], "probabilities": {"A": 0.5}}, TOWNS[1]]
    expected = Scenario(800, [0.2, 0.1], strata=strata).expected()
    # 200 people, who are on A with probability 0.5 and on B with 0.1.
    assert expected.loc[expected["town"] == "X", "count"].tolist() == pytest.approx([10, 90, 10, 90])
