from dataclasses import replace

import numpy as np
import pytest

import mse
from data import make_synthetic_homeless_register as generator
from mse import simulation
from mse.simulation import Register, with_gaps

COUNTS = [[1, 2, 3, 4, 5, 6, 7], [10, 20, 30, 40, 50, 60, 0]]
TABLE = mse.Table(("A", "B", "C"), COUNTS, ("year",), ((2020,), (2021,)))


def log_odds_ratios(counts):
    """Of A and B among the people on C, in each stratum."""
    return np.log(counts[:, 0] * counts[:, 6] / (counts[:, 2] * counts[:, 4]))


def test_the_shipped_register_is_the_population_of_the_synthetic_data_set():
    studies = {study.name: study for study in simulation.load("methods")}
    table = replace(studies["strata"].scenarios["register"], size=10**8).table(rng=1)
    expected = generator.expected(10**8)[:, :-1]
    assert list(table.strata) == generator.STRATA
    assert np.abs((table.counts - expected) / np.sqrt(expected)).max() < 4
    sizes = studies["series"].scenarios["steady years"]._draw(1).reshape(12, -1).sum(axis=1)
    assert sizes.tolist() == list(generator.SIZES.values())


def test_towns_differ_by_their_standard_deviations():
    counts = Register(10**9 - 1, [1, 1], towns=2000, town_sd=0.4, town_list_sd=0.3).table(rng=1).counts
    log_odds = np.log(counts[:, :1] / counts[:, [2, 1]])
    assert np.cov(log_odds.T) == pytest.approx(np.array([[0.25, 0.16], [0.16, 0.25]]), abs=0.03)


def test_odds_ratios_vary_by_year_and_change_where_they_are_told_to():
    register = Register(10**8, 1, lists=3, odds_ratios={"A:B": 2}, years=range(3), changes={"2": {"B:A": 1.5}})
    assert np.exp(log_odds_ratios(register.table(rng=1).counts)) == pytest.approx([2, 2, 3], rel=0.01)
    varying = log_odds_ratios(replace(register, years=range(500), changes={}, year_sd=0.4).table(rng=1).counts)
    assert (varying.mean(), varying.std()) == pytest.approx((np.log(2), 0.4), abs=0.07)


def test_people_who_stay_tie_each_year_to_the_next():
    overlaps = Register(1000, 1, years=range(2000), staying=0.6).table(rng=1).counts[:, 0]
    assert np.corrcoef(overlaps[:-1], overlaps[1:])[0, 1] == pytest.approx(0.6, abs=0.07)
    assert overlaps.std() == pytest.approx(np.sqrt(1000 * 3 / 16), rel=0.1)


def test_a_late_list_leaves_the_patterns_of_the_others():
    late = with_gaps(TABLE, not_operating={"B": {"year": 2020}})
    assert late.counts.tolist() == [[0, 0, 1 + 3, 2 + 4, 0, 0, 5 + 7], COUNTS[1]]
    assert late.operating.tolist() == [[True, False, True], [True] * 3]


def test_small_counts_become_intervals_and_zeros_stay():
    hidden = with_gaps(TABLE, suppress_below=5)
    assert hidden.counts.tolist() == [[1, 1, 1, 1, 5, 6, 7], COUNTS[1]]
    assert hidden.upper.tolist() == [[4, 4, 4, 4, 5, 6, 7], COUNTS[1]]


@pytest.mark.parametrize(
    ("chance", "shares"),
    [(0.3, [0.3] * 7), ({"C": 1}, [0, 0, 0, 0, 0, 0, 1]), ({"B": 0.5, "C": 0.4}, [0, 0, 0, 0, 0.2, 0.5, 0.4])],
)
def test_a_value_is_blank_if_no_list_records_it(chance, shares):
    table = replace(TABLE, counts=np.full((2, 7), 10**6))
    blanked = with_gaps(table, 1, blank={"year": chance})
    assert blanked.strata == ((2020,), (2021,), ("(missing)",))
    assert blanked.counts[2] / 2e6 == pytest.approx(shares, abs=0.002)
    assert blanked.sum_over("year") == table.sum_over("year")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: with_gaps(TABLE, blank={"yaer": 0.1}), "Did you mean 'year'"),
        (lambda: with_gaps(TABLE, blank={"year": 30}), "from 0 to 1"),
        (lambda: with_gaps(TABLE, blank={"year": {"D": 1}}), "Unknown list"),
        (lambda: with_gaps(TABLE, not_operating={"A": {"year": 1999}}), "Unknown level of year '1999'"),
        (lambda: with_gaps(TABLE, not_operating={"A": {}}), "would operate nowhere"),
        (lambda: with_gaps(TABLE, not_operating={name: {"year": 2020} for name in "ABC"}), "without any list"),
        (lambda: with_gaps(TABLE, not_operating={"A": {"year": 2020}}, blank={"year": 0.1}), "cannot be blank"),
        (lambda: with_gaps(with_gaps(TABLE, suppress_below=5), suppress_below=3), "in one call"),
        (lambda: Register(10, towns=11), "from 1 to"),
        (lambda: Register(10**30), "from 1 to"),
        (lambda: Register(10**8, towns=10**7), "the limit is"),
        (lambda: Register(10, years=[2020]), "two or more"),
        (lambda: Register(10, years=[1, 1]), "Two years"),
        (lambda: Register(10, years=["spring", "autumn"]), "A year is 'spring'"),
        (lambda: Register(10, staying=0.5), "Give years"),
        (lambda: Register(10, town_sd=0.5), "Give towns"),
        (lambda: Register(10, years=[1, 2], changes={3: {}}), "Unknown year in changes"),
        (lambda: Register(10, covariates={"sex": {"f": {"weigth": 1}}}), "'f' of 'sex': .* Did you mean 'weight'"),
        (lambda: Register(10, towns=2, covariates={"town": {"a": {}}}), "Two covariates are called 'town'"),
        (lambda: Register(10, [0.1, -1]), "odds for B is -1"),
    ],
)
def test_bad_settings_are_refused(call, message):
    with pytest.raises(mse.MSEError, match=message):
        call()
