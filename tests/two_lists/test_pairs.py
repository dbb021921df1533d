import math
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import mse
from mse import MSEError, MSEWarning, two_lists
from tests.shared import table_path
from tests.two_lists import oracle


@pytest.fixture(scope="module")
def casale():
    return mse.datasets.load("diabetes_casale")


def test_pairwise_equals_counting_each_pair(casale):
    frame = pd.read_csv(table_path("diabetes_casale"))
    rows = two_lists.pairwise(casale, estimator="all")
    assert len(rows) == 6 * 4
    assert list(dict.fromkeys(zip(rows.first_list, rows.second_list, strict=True))) == [*combinations(casale.lists, 2)]
    for row in rows.itertuples():
        first, second = frame[row.first_list], frame[row.second_list]
        counts = [int(marks @ frame["count"]) for marks in (first, second, first * second)]
        assert [row.first, row.second, row.both] == counts
        assert row.estimate == pytest.approx(float(oracle.estimate(row.estimator, *counts)))
        assert row.below_seen == (row.estimate < 2069)


def test_a_pair_below_the_number_seen_warns(casale):
    with pytest.warns(MSEWarning, match="fewer than the 2,069 people seen"):
        two_lists.estimate_pair(casale, "hospital", "supplies")
    assert two_lists.estimate_pair(casale, "clinic", "hospital").notes == ()


def test_strata_are_pooled_with_a_note():
    result = two_lists.estimate_pair(mse.datasets.load("diabetes_clwyd"), estimator="ml")
    assert result.estimate == pytest.approx(10299, abs=1)
    assert "4 strata by type, sex were added together" in result.notes[-1]


def test_pairs_without_overlap_keep_their_rows():
    table = mse.Table(("GP records", "B", "C"), np.array([[0, 10, 0, 40, 6, 30, 20]]))
    with pytest.warns(MSEWarning, match=r"`GP records` \+ C.*no overlap"):
        rows = two_lists.pairwise(table, estimator="ml")
    assert rows["status"].tolist() == ["ok", "infinite", "ok"]


def test_overlap_sensitivity_keeps_the_totals_and_to_what_is_possible():
    rows = two_lists.overlap_sensitivity(two_lists.estimate(20, 4, 2, estimator="ml"))
    assert rows["change"].tolist() == [-2, -1, 0, 1, 2]
    assert rows["estimate"].tolist() == pytest.approx([math.inf, 80, 40, 80 / 3, 20])
    assert rows["relative_change"].tolist() == pytest.approx([math.inf, 1, 0, -1 / 3, -0.5])
    assert rows["status"].tolist() == ["infinite", "ok", "ok", "ok", "zero"]


def test_overlap_sensitivity_after_a_stopping_rule():
    inverse = two_lists.overlap_sensitivity(two_lists.estimate(20, 12, 1, estimator="inverse"), 2)
    combined = two_lists.overlap_sensitivity(two_lists.estimate(20, 12, 0, estimator="combined", extra=3), 2)
    assert inverse["estimate"].tolist() == [240, 120, 80]
    assert combined["estimate"].tolist() == [300, 240, 120]


def test_the_true_odds_ratio_recovers_the_population():
    # The cells 11, 10, 01 and 00 are 30, 60, 40 and 200.
    result = two_lists.estimate(90, 70, 30, estimator="ml")
    rows = two_lists.dependence_sensitivity(result, [1, 30 * 200 / (60 * 40)], confidence_level=0.9)
    assert rows["estimate"].tolist() == pytest.approx([210, 330])
    assert (rows.lower[0], rows.upper[0]) == pytest.approx(result.interval("log", 0.9))
    factor = math.exp(1.6448536 * math.sqrt(1 / 30 + 1 / 60 + 1 / 40 + math.log(1 + 1 / 200)))
    assert (rows.lower[1], rows.upper[1]) == pytest.approx((130 + 200 / factor, 130 + 200 * factor))


@pytest.mark.parametrize(("both", "total"), [(0, math.inf), (30, 54)])
def test_no_odds_ratio_rescues_an_estimate_that_does_not_exist(both, total):
    rows = two_lists.dependence_sensitivity(two_lists.estimate(54, 30, both, estimator="ml"))
    assert set(rows["estimate"]) == {total}
    assert rows[["lower", "upper"]].isna().all(axis=None)


SOUND = two_lists.estimate(54, 30, 10)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda table: two_lists.estimate_pair(table), "Name two of the table's lists"),
        (lambda table: two_lists.estimate_pair(table, "clinic", "hospitl"), "Did you mean 'hospital'"),
        (lambda table: two_lists.estimate_pair(table, "clinic", "clinic"), "two different lists"),
        (lambda table: two_lists.estimate_pair(table, "clinic", "hospital", estimator="combined"), "were extra"),
        (lambda table: two_lists.pairwise(table, estimator="inverse"), "stopping rule"),
        (lambda table: two_lists.pairwise(table, estimator=[]), "No estimator"),
        (lambda table: two_lists.pairwise(table.to_frame()), "Expected an mse.Table"),
        (lambda table: two_lists.overlap_sensitivity(table), "Expected a two-list estimate"),
        (lambda _: two_lists.overlap_sensitivity(SOUND, 0.5), "overlap is 0.5"),
        (lambda _: two_lists.overlap_sensitivity(two_lists.estimate(54, 30, [1, 2])), "holds arrays"),
        (lambda _: two_lists.dependence_sensitivity(SOUND, [1, 0]), "odds ratio is 0"),
        (lambda _: two_lists.dependence_sensitivity(SOUND, math.inf), "odds ratio is inf"),
    ],
)
def test_bad_input(casale, call, words):
    with pytest.raises(MSEError, match=words):
        call(casale)
