import pickle
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mse import MSEError
from mse.two_lists import FixedProbabilities, exact, plan_probabilities, plan_sizes
from tests.two_lists import oracle


def chance_with_sizes(name, size, n1, n2, precision):
    return oracle.within(oracle.law(name, oracle.fixed_sizes(size, n1, n2)), size, Fraction(precision))


@given(
    st.integers(5, 160).flatmap(lambda size: st.tuples(st.just(size), st.none() | st.integers(1, size))),
    st.sampled_from(["0.05", "0.1", "0.25", "0.5", "0.9"]),
    st.sampled_from(["0.5", "0.8", "0.95"]),
    st.sampled_from(oracle.CLASSICAL),
)
def test_sizes_equal_a_scan_of_every_size(known, precision, level, name):
    size, first = known
    short = (n for n in range(size, 0, -1) if chance_with_sizes(name, size, first or n, n, precision) < Fraction(level))
    needed = next(short, 0) + 1
    options = {"first": first, "estimator": name, "confidence_level": float(level)}
    if needed == size:
        with pytest.raises(MSEError, match="cannot be reached"):
            plan_sizes(size, float(precision), **options)
        return
    plan = plan_sizes(size, float(precision), **options)
    assert (plan.first, plan.second) == (first or needed, needed)
    assert plan.chance == pytest.approx(float(chance_with_sizes(name, size, plan.first, needed, precision)))
    assert plan.expected_overlap == pytest.approx(plan.first * needed / size)
    assert plan.no_overlap == pytest.approx(float(oracle.hypergeometric(size, plan.first, needed).get(0, 0)))


def test_a_size_that_is_enough_only_by_luck_is_passed_over():
    plan = plan_sizes(1000, 0.25)
    enough = [n for n in range(170, 260) if chance_with_sizes("chapman", 1000, n, n, "0.25") >= Fraction("0.95")]
    assert enough[0] < plan.second
    assert [n for n in enough if n >= plan.second - 1] == list(range(plan.second, 260))


def test_large_plans_approach_the_normal_approximation():
    size, precision = 10**8, 0.02
    share = 1 / (1 + precision * size**0.5 / stats.norm.ppf(0.975))
    assert plan_sizes(size, precision).second == pytest.approx(share * size, rel=0.005)
    assert plan_probabilities(size, precision).second == pytest.approx(share, rel=0.002)


@pytest.mark.parametrize(("first", "name", "level"), [(None, "chapman", 0.95), (0.6, "ml", 0.9), (None, "bailey", 0.7)])
def test_probabilities_are_the_least_that_are_enough(first, name, level):
    def chance(p):
        return oracle.within(oracle.law(name, oracle.fixed_probabilities(24, first or p, p)), 24, Fraction(1, 4))

    plan = plan_probabilities(24, 0.25, first=first, estimator=name, confidence_level=level)
    assert plan.first == (first or plan.second)
    assert chance(plan.second - 0.001) < level <= chance(plan.second) == pytest.approx(plan.chance)


@pytest.mark.parametrize(("size", "precision", "first"), [(40_000, 0.05, None), (50_000, 0.1, 0.8)])
def test_a_thinned_sum_says_so_and_is_close_to_the_whole(size, precision, first):
    plan = plan_probabilities(size, precision, first=first)
    assert "one in" in plan.notes[-1]
    assert plan.chance == pytest.approx(
        exact(FixedProbabilities(size, plan.first, plan.second)).within(precision), 1e-3
    )


def test_displays_and_notes():
    plan = pickle.loads(pickle.dumps(plan_sizes(1000, 0.25)))
    assert plan.notes == ()
    assert all(str(plan.second) in shown for shown in (repr(plan), str(plan), plan._repr_html_()))
    assert "fragile" in plan_sizes(1000, 0.9, confidence_level=0.8).notes[0]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: plan_sizes(1000, 0), "precision is 0; give a number above 0"),
        (lambda: plan_sizes(1000, 10), "precision is 10; .* 0.1 for ±10%"),
        (lambda: plan_sizes(10, 0.01), "±1% with a chance of 95% cannot be reached with a population of 10"),
        (lambda: plan_sizes(1000, 0.0005, first=2), "a first list of 2.*enlarge the first list"),
        (lambda: plan_sizes(1000, 0.1, first=2000), "more than the population"),
        (lambda: plan_sizes(1000, 0.1, estimator="inverse"), "does not apply"),
        (lambda: plan_sizes(1000, 0.1, confidence_level=95), "confidence level is 95"),
        (lambda: plan_sizes(1000, 0.1, confidence_level=1 - 1e-15), "too near 1"),
        (lambda: plan_probabilities(1000, 0.1, first=1.5), "first list is 1.5"),
        (lambda: plan_probabilities(1000, 0.0001, first=0.01), "probability above 0.999"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(MSEError, match=words):
        call()


def test_a_plan_for_a_thousand_million_is_that_of_the_first_release():
    """The first release summed every tail exactly."""
    assert plan_sizes(10**9, 0.001).second == 58_369_432
