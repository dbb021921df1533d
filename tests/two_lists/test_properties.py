import math
import pickle
from fractions import Fraction
from math import factorial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mse import MSEError, two_lists
from mse.two_lists import Combined, FixedProbabilities, FixedSizes, InverseSampling, exact, exact_table
from tests.two_lists import oracle

LEVELS = ["0.025", "0.25", "0.5", "0.9", "0.975"]
names = st.sampled_from(oracle.CLASSICAL)
tenths = st.integers(1, 9).map(lambda tenth: Fraction(tenth, 10))


def samples(most):
    return st.integers(1, most).flatmap(lambda size: st.tuples(st.just(size), *[st.integers(1, size)] * 2))


def assert_matches(properties, pairs):
    size = properties.design.population
    mean, variance = oracle.moments(pairs)
    assert (properties.mean, properties.variance) == pytest.approx((mean, variance), rel=1e-11, abs=1e-20)
    assert properties.mean_squared_error == pytest.approx(variance + (mean - size) ** 2, rel=1e-10, abs=1e-20)
    expected = [oracle.quantile(pairs, Fraction(level)) for level in LEVELS]
    assert properties.quantile(list(map(float, LEVELS))).tolist() == pytest.approx(expected, rel=1e-12)
    for precision in ("0.2", "0.5"):
        chance = float(oracle.within(pairs, size, Fraction(precision)))
        assert properties.within(float(precision)) == pytest.approx(chance, abs=1e-12)


@given(samples(300), names, st.booleans())
def test_fixed_sizes_equal_enumeration(sizes, name, given_overlap):
    outcomes, design = oracle.fixed_sizes(*sizes), FixedSizes(*sizes)
    assert_matches(exact(design, name, given_overlap=given_overlap), oracle.law(name, outcomes, given_overlap))
    assert design.no_overlap == pytest.approx(float(oracle.hypergeometric(*sizes).get(0, 0)), rel=1e-11, abs=0)
    assert design.expected_overlap == pytest.approx(float(sum(chance * m for chance, _, _, m in outcomes)))


@given(st.integers(1, 14), tenths, tenths, names, st.booleans())
def test_fixed_probabilities_equal_enumeration(size, p1, p2, name, given_overlap):
    outcomes, design = oracle.fixed_probabilities(size, p1, p2), FixedProbabilities(size, p1, p2)
    assert_matches(exact(design, name, given_overlap=given_overlap), oracle.law(name, outcomes, given_overlap))
    assert design.no_overlap == pytest.approx(float(sum(chance for chance, _, _, m in outcomes if m == 0)))


@given(samples(12))
def test_inverse_sampling_equals_enumeration(sizes):
    size, n1, t = sizes[0], max(sizes[1:]), min(sizes[1:])
    outcomes, design = oracle.inverse_sampling(size, n1, t), InverseSampling(size, n1, t)
    assert_matches(exact(design), [(chance, Fraction(n1 * draws, t)) for chance, draws in outcomes])
    assert design.expected_sample_size == pytest.approx(float(sum(chance * draws for chance, draws in outcomes)))


@given(samples(12))
def test_combined_equals_enumeration(sizes):
    _, n1, n2 = sizes
    outcomes, design = oracle.combined(*sizes), Combined(*sizes)
    assert_matches(exact(design), [(chance, Fraction(n1 * (n2 + more), m or 1)) for chance, m, more in outcomes])
    assert design.expected_sample_size == pytest.approx(float(sum(p * (n2 + more) for p, _, more in outcomes)))
    assert design.expected_overlap == pytest.approx(float(sum(p * (m or 1) for p, m, _ in outcomes)))


@pytest.mark.parametrize(("size", "p1", "p2"), [(300, 0.5, 0.02), (300, 0.45, 0.6), (280, 0.99, 0.01)])
def test_pruned_sums_equal_the_whole_sum(size, p1, p2):
    values, chances = {name: [] for name in ("ml", "bailey")}, []
    for n1 in range(1, size + 1):
        m, c = np.meshgrid(np.arange(1, n1 + 1), np.arange(size - n1 + 1), indexing="ij")
        given_first = np.outer(stats.binom.pmf(m[:, 0], n1, p2), stats.binom.pmf(c[0], size - n1, p2))
        chances.append(stats.binom.pmf(n1, size, p1) * given_first.ravel())
        values["ml"].append((n1 * (m + c) / m).ravel())
        values["bailey"].append(np.maximum(n1 * (m + c + 1) / (m + 1), n1 + c).ravel())
    chances = np.concatenate(chances) / (1 - (1 - p1 * p2) ** size)
    for name, parts in values.items():
        totals, found = np.concatenate(parts), exact(FixedProbabilities(size, p1, p2), name, given_overlap=True)
        mean = (chances * totals).sum()
        assert (found.mean, found.variance) == pytest.approx((mean, (chances * (totals - mean) ** 2).sum()), rel=1e-11)
        for level in (0.025, 0.975):
            value = found.quantile(level)
            assert chances[totals < value - 1e-9].sum() < level <= chances[totals < value + 1e-9].sum()


@given(samples(400))
def test_wittes_formula_equals_the_summed_bias(sizes):
    size, n1, n2 = sizes
    bias = 0
    if n1 + n2 < size:
        bias = -Fraction(factorial(size - n1) * factorial(size - n2), factorial(size - n1 - n2 - 1) * factorial(size))
    assert exact(FixedSizes(*sizes)).bias == pytest.approx(float(bias), rel=1e-11, abs=1e-13 * size)


@pytest.mark.parametrize(("n1", "n2"), [(10_000, 10_000), (30_000, 20_000), (5 * 10**7, 3)])
def test_a_hundred_million_people_keep_their_digits(n1, n2):
    size = 10**8
    none = math.perm(size - n1, n2) / math.perm(size, n2)
    design = FixedSizes(np.int32(size), np.int32(n1), np.int32(n2))
    assert design.no_overlap == pytest.approx(none, rel=1e-12)
    assert exact(design).bias == pytest.approx(-(size - n1 - n2) * none, rel=1e-10)


def test_large_designs_reach_the_asymptotic_variance():
    size = 10**8
    for design in (FixedSizes(size, 4 * 10**7, 2 * 10**7), FixedProbabilities(size, 0.4, 0.2)):
        found = exact(design)
        assert found.variance == pytest.approx(size * 0.6 * 0.8 / (0.4 * 0.2), rel=1e-5)
        assert found.bias == pytest.approx(0, abs=1e-13 * size)


def test_the_chance_of_no_overlap_in_the_methods():
    assert round(FixedSizes(500, 50, 50).no_overlap, 5) == 0.00385


@pytest.mark.parametrize(
    ("sizes", "printed"),
    [((1000, 89, 90), 1.3663e5), ((1000, 94, 95), 1.1689e5), ((1000, 99, 100), 1.0097e5), ((5000, 102, 103), 6.9123e6)],
)
def test_chapmans_error_in_al_saleh_and_abdel_wahab(sizes, printed):
    last_digit = 10 ** (math.floor(math.log10(printed)) - 4)
    assert exact(FixedSizes(*sizes)).mean_squared_error == pytest.approx(printed, abs=last_digit)


@pytest.mark.parametrize(("n", "expected"), [(84, 440_083), (90, 316_782), (95, 242_140)])
def test_the_combined_estimators_error(n, expected):
    assert round(exact(Combined(1000, n, n)).mean_squared_error) == expected


def test_an_infinite_mean_is_infinite_however_unlikely_its_cause():
    for design in (FixedSizes(10**8, 10**7, 10**7), FixedProbabilities(10**4, 0.9, 0.9)):
        found = exact(design, "ml")
        assert design.no_overlap == 0
        assert found.mean == found.bias == found.variance == found.rmse == math.inf
        assert found.quantile(0.5) == pytest.approx(design.population, rel=1e-3)
        assert "infinite" in found.notes[0]


def test_a_conditional_figure_is_labelled():
    found = exact(FixedSizes(500, 50, 50), "ml", given_overlap=True)
    assert found.tidy()["given_overlap"].item()
    assert "given an overlap" in repr(found)
    assert all("conditional on an overlap" in shown for shown in (str(found), found._repr_html_()))
    assert exact(FixedSizes(500, 50, 50)).notes == ()
    assert pickle.loads(pickle.dumps(found)) == found


def test_conditioning_on_a_very_rare_overlap():
    # Given an overlap, it is almost surely one person, and the lists hold nobody else.
    assert exact(FixedProbabilities(50, 1e-40, 1e-40), "ml", given_overlap=True).mean == pytest.approx(1)


def test_efficiency():
    chapman, combined = exact(FixedSizes(1000, 89, 90)), exact(Combined(1000, 84, 84))
    assert chapman.efficiency(combined) == pytest.approx(440_083 / 1.3663e5, rel=1e-4)
    plain = exact(FixedSizes(1000, 89, 90), "ml")
    assert (chapman.efficiency(plain), plain.efficiency(chapman)) == (math.inf, 0)
    assert math.isnan(plain.efficiency(plain))


def test_exact_table():
    designs = (FixedProbabilities(size, 0.5, 0.25) for size in (4, 9))
    rows = exact_table(designs, "all", given_overlap=True, quantiles=[0.975], intervals="Exact")
    assert rows["estimator"].tolist() == [*oracle.CLASSICAL] * 2
    for row in rows.to_dict("records"):
        outcomes = oracle.fixed_probabilities(row["population"], Fraction(1, 2), Fraction(1, 4))
        pairs = oracle.law(row["estimator"], outcomes, given_overlap=True)
        assert row["relative_bias"] == pytest.approx(oracle.moments(pairs)[0] / row["population"] - 1)
        assert row["quantile_0.975"] == pytest.approx(oracle.quantile(pairs, 0.975))
        assert 0 < row["coverage_exact"] <= 1


def test_reliability_map():
    rows = two_lists.reliability_map([5, 8], np.array([0.25, 0.5]), first=0.75)
    assert rows[["population", "second"]].to_numpy().tolist() == [[5, 0.25], [5, 0.5], [8, 0.25], [8, 0.5]]
    for row in rows.itertuples():
        mean, variance = oracle.moments(
            oracle.law("chapman", oracle.fixed_probabilities(row.population, 0.75, row.second))
        )
        assert row.relative_rmse == pytest.approx(math.hypot(mean - row.population, variance**0.5) / row.population)


def test_squared_log_error():
    rows = two_lists.squared_log_error(30, 20, 15, estimator=["ml", "chapman"])
    chances = oracle.hypergeometric(30, 20, 15)
    assert rows["both"].tolist() == [*chances] * 2
    for row in rows.itertuples():
        assert row.probability == pytest.approx(float(chances[row.both]))
        error = math.log(oracle.estimate(row.estimator, 20, 15, row.both) / 30)
        assert row.squared_log_error == pytest.approx(error**2)


SOUND = FixedSizes(100, 20, 20)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: FixedSizes(100, 101, 5), "first sample is 101, more than the population of 100"),
        (lambda: FixedSizes(100, 5, 0), "second sample is 0"),
        (lambda: FixedSizes(100, 0.2, 0.2), "first sample is 0.2; give a whole number"),
        (lambda: Combined(-3, 1, 1), "population is -3"),
        (lambda: FixedSizes(10**12, 5, 5), "above the limit"),
        (lambda: FixedProbabilities(100, 1, 0.5), "first list is 1; give a number above 0 and below 1"),
        (lambda: FixedProbabilities(100, 0.5, 0.0), "second list is 0.0"),
        (lambda: FixedProbabilities(100, math.nan, 0.5), "first list is nan"),
        (lambda: InverseSampling(100, 10, 11), "stop at is 11, but the first sample has only 10"),
        (lambda: exact((100, 20, 20)), "Expected a design"),
        (lambda: exact(SOUND, "inverse"), "inverse does not apply to the design FixedSizes"),
        (lambda: exact(Combined(100, 20, 20), "chapman"), "Use combined"),
        (lambda: exact(Combined(100, 20, 20), given_overlap=True), "always ends with an overlap"),
        (lambda: exact(SOUND, given_overlap="no"), "give true or false"),
        (lambda: exact(FixedProbabilities(9, 1e-300, 1e-300), given_overlap=True), "too unlikely"),
        (lambda: exact(SOUND).quantile(97.5), "quantile is 97.5"),
        (lambda: exact(SOUND).quantile(1e-20), "too far out"),
        (lambda: exact(SOUND).within(10), "precision is 10"),
        (lambda: exact(SOUND).efficiency("ml"), "Call it for both"),
        (lambda: exact(SOUND).efficiency(exact(FixedSizes(99, 20, 20))), "populations differ, 100 and 99"),
        (lambda: exact(FixedProbabilities(10**8, 0.5, 0.5)).quantile(0.5), "terms, and the limit is"),
        (lambda: exact_table([]), "No design"),
        (lambda: two_lists.squared_log_error(100, 20, 20, estimator="combined"), "does not apply"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(MSEError, match=words):
        call()
