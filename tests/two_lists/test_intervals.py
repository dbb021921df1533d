import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from mse import MSEError, MSEWarning, two_lists
from mse.two_lists import Combined, FixedProbabilities, FixedSizes, InverseSampling, exact
from mse.two_lists.coverage import Interval
from mse.two_lists.distributions import nearly_at_most
from mse.two_lists.sample import Sample
from tests.two_lists import oracle

METHODS = ["log", "lognormal", "wald", "profile", "exact"]


def accepted(sizes, lower_tail, upper_tail, level):
    tail = (1 - Fraction(level)) / 2
    kept = [size for size in sizes if lower_tail(size) >= tail and upper_tail(size) >= tail]
    return kept[0], math.inf if kept[-1] == sizes[-1] else kept[-1]


@given(st.integers(0, 6), st.integers(0, 6), st.integers(0, 6), st.sampled_from(["0.5", "0.9", "0.95"]))
def test_exact_interval_equals_a_test_of_every_population(m, first_only, second_only, level):
    n1, n2 = m + first_only + (m + first_only + second_only == 0), m + second_only
    expected = accepted(
        range(n1 + n2 - m, 2200),
        lambda size: sum(chance for t, chance in oracle.hypergeometric(size, n1, n2).items() if t <= m),
        lambda size: sum(chance for t, chance in oracle.hypergeometric(size, n1, n2).items() if t >= m),
        level,
    )
    assert two_lists.estimate(n1, n2, m).interval("exact", float(level)) == expected


def stops_at(size, n1, t, draws):
    return Fraction(math.comb(draws - 1, t - 1) * math.comb(max(size - draws, 0), n1 - t), math.comb(size, n1))


@pytest.mark.parametrize(("n1", "t", "draws"), [(6, 3, 8), (6, 1, 1), (5, 5, 9), (4, 2, 2), (4, 1, 7)])
def test_exact_interval_after_a_stopping_rule_inverts_the_law_of_the_draws(n1, t, draws):
    expected = accepted(
        range(n1 + draws - t, 1300),
        lambda size: 1 - sum(stops_at(size, n1, t, k) for k in range(t, draws)),
        lambda size: sum(stops_at(size, n1, t, k) for k in range(t, draws + 1)),
        "0.95",
    )
    assert two_lists.estimate(n1, draws, t, estimator="inverse").interval("exact") == expected
    if t == 1 and draws > 3:
        assert two_lists.estimate(n1, 3, 0, estimator="combined", extra=draws - 3).interval("exact") == expected


@pytest.mark.parametrize("counts", [(54, 30, 10), (948, 421, 167), (200_000, 100_000, 300)])
def test_exact_limits_are_where_scipys_tails_cross(counts):
    n1, n2, m = counts
    lower, upper = map(int, two_lists.estimate(*counts).interval("exact"))
    assert stats.hypergeom.cdf(m, lower - 1, n1, n2) < 0.025 <= stats.hypergeom.cdf(m, lower, n1, n2)
    assert stats.hypergeom.sf(m - 1, upper + 1, n1, n2) < 0.025 <= stats.hypergeom.sf(m - 1, upper, n1, n2)


def test_exact_limits_past_the_range_of_integers_approach_poissons():
    limits = two_lists.estimate(10**10, 10**10, 1).interval("exact")
    assert limits == pytest.approx((1e20 / stats.gamma.ppf(0.975, 2), 1e20 / stats.gamma.ppf(0.025, 1)), rel=1e-8)


def test_profile_limits_solve_the_likelihood_equation():
    def height(size):
        lists = sum(n * math.log(n / size) + (size - n) * math.log(1 - n / size) for n in (54, 30))
        return math.lgamma(size + 1) - math.lgamma(size - 74 + 1) + lists

    peak = optimize.minimize_scalar(lambda size: -height(size), bounds=(75, 1000), method="bounded")
    limits = two_lists.estimate(54, 30, 10).interval("profile", 0.9)
    assert limits[0] < peak.x < limits[1]
    assert [-peak.fun - height(limit) for limit in limits] == pytest.approx([stats.chi2.ppf(0.9, 1) / 2] * 2, abs=1e-6)


@pytest.mark.parametrize("method", ["log", "profile", "exact"])
@pytest.mark.parametrize("counts", [(80, 0, 0), (0, 80, 0)])
def test_one_list_alone_sets_no_upper_limit(counts, method):
    assert two_lists.estimate(*counts).interval(method) == (80, math.inf)


def test_wald_below_the_number_seen_warns():
    result = two_lists.estimate(54, 30, 2)
    with pytest.warns(MSEWarning, match="below the number seen"):
        assert result.interval("Wald")[0] < result.observed
    assert "below the number seen" in result.summary("wald")


def test_bad_interval():
    result = two_lists.estimate(54, 30, 10)
    with pytest.raises(MSEError, match="Did you mean 'exact'"):
        result.interval("exakt")
    with pytest.raises(MSEError, match="confidence level is 95"):
        result.interval("exact", 95)


def assert_coverage(properties, chances, result, method):
    size, chances = properties.design.population, np.array(chances, dtype=float)
    limits = result.interval(method, 0.9)
    for rounded, (lower, upper) in ((False, limits), (True, (np.floor(limits[0]), np.ceil(limits[1])))):
        expected = chances[(lower <= size) & (size <= upper)].sum() / chances.sum()
        assert properties.coverage(method, 0.9, rounded=rounded) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["ml", "chapman", "bailey"])
@pytest.mark.parametrize(
    ("size", "n1", "n2"), [(60, 12, 9), (20, 17, 15), (4000, 3, 2), (9, 9, 4), (30, 1, 6), (30, 1, 1), (300, 2, 20)]
)
def test_coverage_with_fixed_sizes_counts_the_reported_intervals(size, n1, n2, name, method):
    chances, *counts = zip(*oracle.fixed_sizes(size, n1, n2), strict=True)
    assert_coverage(exact(FixedSizes(size, n1, n2), name), chances, two_lists.estimate(*counts, estimator=name), method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("given_overlap", [False, True])
def test_coverage_with_fixed_probabilities_counts_the_reported_intervals(given_overlap, method):
    outcomes = [one for one in oracle.fixed_probabilities(6, 0.5, 0.7) if one[3] or not given_overlap]
    chances, *counts = zip(*outcomes, strict=True)
    found = exact(FixedProbabilities(6, 0.5, 0.7), given_overlap=given_overlap)
    assert_coverage(found, chances, two_lists.estimate(*counts), method)


@pytest.mark.parametrize("method", METHODS)
def test_coverage_after_a_stopping_rule_counts_the_reported_intervals(method):
    chances, draws = zip(*oracle.inverse_sampling(16, 4, 2), strict=True)
    assert_coverage(
        exact(InverseSampling(16, 4, 2)), chances, two_lists.estimate(4, draws, 2, estimator="inverse"), method
    )
    chances, both, extra = zip(*oracle.combined(16, 4, 3), strict=True)
    assert_coverage(
        exact(Combined(16, 4, 3)), chances, two_lists.estimate(4, 3, both, estimator="combined", extra=extra), method
    )


@given(st.integers(2, 300), st.data(), st.sampled_from([FixedSizes, Combined, InverseSampling]))
def test_the_exact_interval_never_covers_less_than_its_level(size, data, design):
    first = data.draw(st.integers(1, size))
    other = data.draw(st.integers(1, first if design is InverseSampling else size))
    assert exact(design(size, first, other)).coverage("exact") >= 0.95 - 1e-12


@pytest.mark.parametrize(("size", "p1", "p2"), [(100, 0.5, 0.2), (100, 0.35, 0.3), (500, 0.15, 0.1), (500, 0.4, 0.15)])
def test_the_log_interval_covers_about_its_level_where_wald_does_not(size, p1, p2):
    chapman = exact(FixedProbabilities(size, p1, p2))
    assert chapman.coverage("wald") < 0.94 < chapman.coverage("log") < 0.97


def test_the_log_interval_covers_more_where_the_lists_see_nearly_everyone():
    assert exact(FixedProbabilities(100, 0.9, 0.9)).coverage() > 0.97


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("size", "p1", "p2", "name"), [(150, 0.1, 0.3, "ml"), (110, 0.3, 0.6, "bailey")])
def test_coverage_that_searches_for_the_edges_equals_the_sum_over_every_outcome(size, p1, p2, name, method):
    both, first_only, second_only = np.mgrid[:55, :50, :90].reshape(3, -1)
    cells = np.column_stack([both, first_only, second_only, size - both - first_only - second_only])
    cells = cells[cells[:, 3] >= 0]
    chances = stats.multinomial.pmf(cells, size, np.outer([p1, 1 - p1], [p2, 1 - p2]).ravel())
    (both, first_only, second_only, _), chances = cells[chances > 1e-14].T, chances[chances > 1e-14]
    covered = Interval(size, name, method, 0.99, True).covers(Sample.of(both + first_only, both + second_only, both))
    found = exact(FixedProbabilities(size, p1, p2), name).coverage(method, 0.99)
    assert found == pytest.approx(chances[covered].sum(), abs=1e-9)


def test_coverage_of_large_lists_is_that_of_the_first_release():
    """The first release summed over each of the 14 million outcomes."""
    assert exact(FixedProbabilities(5000, 0.2, 0.2)).coverage("profile") == pytest.approx(0.9502562544861, abs=1e-12)


@given(st.integers(500, 10**6), st.floats(0.001, 0.999), st.floats(0.001, 0.999))
def test_the_series_for_a_tail_errs_by_less_than_its_bound(size, p1, p2):
    n1, n2 = math.ceil(size * p1), math.ceil(size * p2)
    overlap = stats.hypergeom(size, n1, n2)
    both = np.round(overlap.mean() + overlap.std() * np.linspace(-7, 7, 15))
    chances, errors = nearly_at_most(size, n1, n2, both)
    assert (np.abs(chances - overlap.cdf(both)) <= errors + 1e-9).all()
