"""Each broken assumption moves the estimate as theory says. Expected values are closed forms or sums made here."""

from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit

from mse.simulation import Effect, Population

N = 25_000
RUNS = 40
NODES, MASSES = np.polynomial.hermite_e.hermegauss(60)
MASSES = MASSES / MASSES.sum()


def counts(probabilities, covariates=None, **settings):
    return Population(N, probabilities, **settings).replicate(RUNS, 1, covariates=covariates)[1].T.astype(float)


def petersen(n11, n10, n01):
    return (n11 + n10) * (n11 + n01) / n11


def assert_ratio(estimates, expected):
    """The mean of estimate/N is within four Monte Carlo errors, which are too small to hide a wrong formula."""
    error = np.std(estimates / N, ddof=1) / np.sqrt(RUNS)
    assert error < 0.006
    assert np.mean(estimates / N) == pytest.approx(expected, abs=4 * error)


def limit_of_petersen(first, second, masses):
    return (masses @ first) * (masses @ second) / (masses @ (first * second))


def test_petersen_is_right_when_nothing_is_broken():
    assert_ratio(petersen(*counts([0.4, 0.3])), 1)


@pytest.mark.parametrize(("loadings", "side"), [((1, 1), -1), ((1, -0.7), 1), ((1.5, 0), 0)])
def test_heterogeneity_biases_by_the_covariance_of_the_chances(loadings, side):
    first, second = (expit(logit(p) + loading * NODES) for p, loading in zip((0.4, 0.3), loadings, strict=True))
    expected = limit_of_petersen(first, second, MASSES)
    assert np.sign(round(expected - 1, 1)) == side
    assert_ratio(petersen(*counts([0.4, 0.3], heterogeneity=loadings)), expected)


def test_an_ignored_covariate_is_heterogeneity_and_strata_repair_it():
    settings = {"effects": Effect("sex", "levels", shifts={"male": np.log(6)})}
    # The chances are 0.2 and 0.6, so the limit is 0.4² / 0.2.
    assert_ratio(petersen(*counts([0.2, 0.2], **settings)), 0.8)
    by_sex = counts([0.2, 0.2], "sex", **settings)
    assert_ratio(petersen(*by_sex[:3]) + petersen(*by_sex[3:]), 1)


@pytest.mark.parametrize("response", [3, 0.4])
def test_a_response_scales_by_the_ratio_of_chances(response):
    again = expit(logit(0.3) + np.log(response))
    assert_ratio(petersen(*counts([0.4, 0.3], response=response)), (0.4 * again + 0.6 * 0.3) / again)


def test_a_response_is_to_the_previous_list_alone():
    n111, n110, n101, n100, n011, n010, n001 = cells = counts([0.4, 0.5, 0.4], response=3)
    assert_ratio(cells.sum(axis=0) + n100 * n001 / n101, 1)
    assert np.mean(n111 * n010 / (n110 * n011)) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("ratio", [3, 0.4, 1e5])
def test_dependence_keeps_the_margins_and_divides_the_unobserved_by_the_odds_ratio(ratio):
    n11, n10, n01 = counts([0.4, 0.3], odds_ratios={"A:B": ratio})
    # Plackett's overlap for given margins and odds ratio.
    b = 1 + (ratio - 1) * 0.7
    both = (b - np.sqrt(b**2 - 4 * ratio * (ratio - 1) * 0.12)) / (2 * (ratio - 1))
    assert_ratio(n11 + n10, 0.4)
    assert_ratio(n11 + n01, 0.3)
    assert_ratio(petersen(n11, n10, n01), 1 - (0.3 + both) * (1 - 1 / ratio))


def test_dependence_between_any_lists_adds_no_other_interaction():
    ratios = {"A:D": 4, "B:D": 0.3, "C:D": 3, "A:C": 2}
    margins = [0.4, 0.3, 0.5, 0.35]
    cells = np.array(list(product((1, 0), repeat=4)))
    a, b, c, d = cells.T
    shares = 4.0 ** (a * d) * 0.3 ** (b * d) * 3.0 ** (c * d) * 2.0 ** (a * c)
    for _, (on, margin) in product(range(200), zip(cells.T == 1, margins, strict=True)):
        shares *= np.where(on, margin / shares[on].sum(), (1 - margin) / shares[~on].sum())
    found = counts(margins, odds_ratios=ratios).sum(axis=1)
    assert stats.chisquare([*found, N * RUNS - found.sum()], shares * N * RUNS).pvalue > 0.001


def test_dependence_has_one_odds_ratio_for_every_kind_of_person():
    effect = Effect("sex", "levels", shifts=[{"male": 1}, {"male": -0.5}])
    cells = counts([0.4, 0.4], "sex", odds_ratios={"A:B": 3}, effects=effect)
    for n11, n10, n01 in (cells[:3], cells[3:]):
        assert_ratio(n11 + n10 + n01 + 3 * n10 * n01 / n11, 0.5)


def test_missed_links_inflate_by_one_over_the_share_found():
    assert_ratio(petersen(*counts([0.4, 0.3], missed_links=0.2)), 1 / 0.8)


def test_missed_links_on_three_lists_leave_single_records():
    found = counts([0.5, 0.5, 0.5], missed_links=[0.2, 0.4]).mean(axis=1) / N * 8
    # Eight equal true patterns: 111 stays whole with chance 0.8 × 0.6, and each miss adds a 010 or a 001.
    expected = [0.48, 0.8 + 0.32, 0.6 + 0.12, 1 + 0.2 + 0.4 + 0.08, 0.6, 1 + 0.4 + 0.4, 1 + 3 * 0.4]
    assert found == pytest.approx(expected, abs=4 * np.sqrt(2.2 * 8 / (N * RUNS)))


def test_false_links_add_to_the_overlap():
    assert_ratio(petersen(*counts([0.4, 0.3], false_links=0.2)), 0.4 / (0.4 + 0.2 * 0.6))


def test_false_links_join_people_of_different_strata():
    only_men = Effect("sex", "levels", shifts=[{"male": -50}, {"female": -50}])
    women_both, _, _, men_both, _, men_second = counts([0.5, 0.4], "sex", effects=only_men, false_links=0.25)
    assert not men_both.any()
    assert_ratio(women_both, 0.2 * 0.25)
    assert_ratio(men_second, 0.2 * 0.75)


@pytest.mark.parametrize(
    ("entering", "leaving", "present", "expected"),
    [(0, 0.3, [1, 0.7], 1), (0.3, 0, [0.7, 1], 1), (0.25, 0.2, [0.75, 0.85], 0.85 / 0.8)],
)
def test_in_an_open_population_petersen_gives_n1_n2_over_those_who_stay(entering, leaving, present, expected):
    population = Population(N, entering=entering, leaving=leaving)
    assert list(population.present.values()) == pytest.approx([N * share for share in present])
    assert_ratio(petersen(*counts([0.5, 0.4], entering=entering, leaving=leaving)), expected)


def test_everybody_is_present_for_one_unbroken_stay_and_is_only_seen_then():
    population = Population(200_000, lists=4, entering=[0.1, 0, 0.3], leaving=[0.2, 0.5, 0], response=2)
    people = population.frame(1, everyone=True)
    there = people.filter(like="present_").to_numpy()
    assert (np.count_nonzero(np.diff(there, prepend=False, append=False), axis=1) == 2).all()
    assert not (people[list("ABCD")].to_numpy() & ~there).any()
    assert there.mean(axis=0) == pytest.approx([0.6, 0.58, 0.29, 0.59], abs=4 * np.sqrt(0.25 / len(people)))
    assert list(population.present.values()) == pytest.approx([120_000, 116_000, 58_000, 118_000])
    newcomers = people[people.present_B & ~people.present_A]
    assert newcomers.B.mean() == pytest.approx(0.5, abs=4 * np.sqrt(0.25 / len(newcomers)))


def test_broken_assumptions_act_together():
    first = expit(logit(0.4) + 0.8 * NODES)
    fresh, again = (expit(logit(0.3) + 0.8 * NODES + shift) for shift in (0, np.log(2)))
    stayers = 0.9 * 0.8
    n1, both = 0.9 * MASSES @ first, stayers * MASSES @ (first * again)
    only_second = stayers * MASSES @ ((1 - first) * fresh) + 0.1 * MASSES @ fresh
    expected = n1 * (both + only_second) / (0.85 * both + 0.05 * only_second)
    cells = counts(
        [0.4, 0.3], heterogeneity=0.8, response=2, entering=0.1, leaving=0.2, missed_links=0.15, false_links=0.05
    )
    assert_ratio(petersen(*cells), expected)
