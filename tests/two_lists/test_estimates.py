import dataclasses
import math
import pickle
import re
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mse
from mse import MSEError, MSEWarning, two_lists
from tests.shared import reference, table_path
from tests.two_lists import oracle

cells = st.tuples(*[st.integers(0, 3) | st.integers(0, 3000)] * 3).filter(any)


def is_closed_form(row):
    return row["model"].count("+") == 1 and row["model"].replace("+", "").replace(" ", "").isidentifier()


@pytest.mark.parametrize(
    "row",
    list(filter(is_closed_form, reference("published"))),
    ids=lambda row: f"{row['table']}-{row['model']}-{row['method'][:7]}-{row['quantity']}",
)
def test_published_figures(row):
    frame = pd.read_csv(table_path(row["table"]))
    lists = [name for name in frame.columns[:-1] if set(frame[name]) <= {0, 1}]
    table = mse.Table.from_frame(frame, lists=lists, count="count")
    estimator = "chapman" if row["method"].startswith("Chapman") else "ml"
    result = two_lists.estimate_pair(table, *row["model"].split(" + "), estimator=estimator)
    # The printed normal limits take z as 1.96. With 1.959964, two of them lie 1.025 people from ours.
    interval = ("log-normal", 0.95) if "log-normal" in row["method"] else ("wald", 2 * stats.norm.cdf(1.96) - 1)
    found = result.tidy(*interval)[row["quantity"]].item()
    last_digit = 10.0 ** -len(row["value"].partition(".")[2])
    assert found == pytest.approx(float(row["value"]), abs=last_digit), row["source"]


def test_the_example_that_al_saleh_and_abdel_wahab_misprint():
    result = two_lists.estimate(54, 30, 10)
    assert (result.estimate, round(result.se**2, 2)) == (154, 1033.33)


@pytest.mark.parametrize("name", ["ml", "chapman", "bailey"])
@given(cells)
def test_closed_forms_equal_the_fit(name, counts):
    both, first_only, second_only = counts
    fitted = mse.fit(mse.Table(("first", "second"), np.array([counts])), "IND", estimator=name)
    result = two_lists.estimate(both + first_only, both + second_only, both, estimator=name)
    assert (result.status, result.observed, result.model) == (fitted.status, fitted.observed, fitted.model)
    assert result.estimate == pytest.approx(fitted.estimate, rel=1e-7, nan_ok=True)
    if result.first and result.second:
        assert result.interval() == pytest.approx(fitted.interval(), rel=1e-6, nan_ok=True)
    if name == "ml":
        assert result.se == pytest.approx(fitted.se, rel=1e-6, nan_ok=True)


@pytest.mark.parametrize(
    "row",
    [row for row in reference("edge_cases") if row["model"] == "A + B" and row["estimator"] in ("ml", "gc")],
    ids=lambda row: f"{row['counts']}-{row['estimator']}",
)
def test_empty_cells(row):
    both, first_only, second_only = map(int, row["counts"].split())
    estimator = {"gc": "chapman"}.get(row["estimator"], "ml")
    with pytest.warns(MSEWarning):
        result = two_lists.estimate(both + first_only, both + second_only, both, estimator=estimator)
    assert result.status == row["status"]
    assert result.estimate == pytest.approx(float(row["estimate"] or "nan"), nan_ok=True)
    if row["lower"]:
        assert result.interval() == pytest.approx((float(row["lower"]), float(row["upper"])), rel=1e-6)
    else:
        assert math.isnan(result.se)


@pytest.mark.parametrize(
    ("name", "counts", "total", "variance"),
    [
        ("ml", (54, 30, 10), 162, 54 * 30 * 44 * 20 / 1000),
        ("bailey", (54, 30, 10), 54 * 31 / 11, 54**2 * 31 * 20 / (121 * 12)),
        ("bailey", (10, 30, 10), 30, 10**2 * 31 * 20 / (121 * 12)),
        ("hybrid", (54, 30, 10), 162, 54 * 30 * 44 * 20 / 1000),
        ("hybrid", (54, 30, 0), 55 * 31 - 1, 55 * 31 * 54 * 30 / 2),
    ],
)
def test_classical_variances(name, counts, total, variance):
    result = two_lists.estimate(*counts, estimator=name)
    assert (result.estimate, result.se**2) == pytest.approx((total, variance))


def test_inverse_sampling_has_the_exact_variance_at_its_estimate():
    result = two_lists.estimate(4, 6, 2, estimator="inverse")
    _, variance = oracle.moments([(chance, 2 * draws) for chance, draws in oracle.inverse_sampling(12, 4, 2)])
    assert (result.estimate, result.observed, result.se**2) == pytest.approx((12, 8, variance))


@pytest.mark.parametrize(("counts", "extra", "total", "seen"), [((3, 2, 0), 3, 15, 7), ((5, 5, 3), None, 25 / 3, 7)])
def test_combined_has_the_exact_variance_at_its_estimate(counts, extra, total, seen):
    n1, n2, _ = counts
    result = two_lists.estimate(*counts, estimator="combined", extra=extra)
    outcomes = oracle.combined(round(total), n1, n2)
    _, variance = oracle.moments([(chance, Fraction(n1 * (n2 + more), m or 1)) for chance, m, more in outcomes])
    assert (result.estimate, result.observed, result.se**2) == pytest.approx((total, seen, variance))


@pytest.mark.parametrize("name", oracle.CLASSICAL)
def test_large_counts_of_a_small_integer_type_do_not_overflow(name):
    counts = 2_000_000_000, 1_500_000_000, 70_000_000
    result = two_lists.estimate(*np.array(counts, dtype=np.int32)[:, None], estimator=name)
    assert result.estimate[0] == pytest.approx(float(oracle.estimate(name, *counts)), rel=1e-14)
    assert result.observed[0] == 3_430_000_000
    assert result.se[0] == pytest.approx(4.9e6, rel=0.05)


@pytest.mark.parametrize("method", ["log", "lognormal", "wald", "profile", "exact"])
@pytest.mark.parametrize("name", oracle.CLASSICAL)
def test_arrays_give_what_single_counts_give(name, method):
    first, both = np.array([[20], [9]]), [0, 3, 9]
    result = two_lists.estimate(first, 30, both, estimator=name)
    singles = [two_lists.estimate(n1, 30, m, estimator=name).tidy(method) for n1 in (20, 9) for m in both]
    assert result.interval(method)[0].shape == result.status.shape == (2, 3)
    pd.testing.assert_frame_equal(result.tidy(method), pd.concat(singles, ignore_index=True))


@pytest.mark.parametrize("method", ["log", "wald", "profile", "exact"])
def test_an_empty_array_gives_an_empty_table(method):
    assert two_lists.estimate([], [], []).tidy(method).empty


@pytest.mark.parametrize("name", ["ML", "Petersen", "lincoln-petersen", " Lincoln Petersen "])
def test_names_of_lincoln_petersen(name):
    assert two_lists.estimate(54, 30, 10, estimator=name).estimator == "ml"


def test_results_are_immutable_and_pickle():
    first = np.array([54.0, 60.0])
    result = two_lists.estimate(first, 30, 10)
    first[0] = 99
    for one in (result, pickle.loads(pickle.dumps(result))):
        assert one.tidy()["first"].tolist() == [54, 60]
        with pytest.raises(dataclasses.FrozenInstanceError):
            one.estimate = 0
        with pytest.raises(ValueError, match="read-only"):
            one.estimate[0] = 0


def test_displays():
    single, many = two_lists.estimate(54, 30, 4), two_lists.estimate(54, 30, [4, 10])
    assert repr(single) == "<Estimate 340.0 (ok; 80 seen) by chapman>"
    assert all("<table" in result._repr_html_() and "overlaps" in result._repr_html_() for result in (single, many))
    assert all("340" in str(result) for result in (single, many))
    assert "154" in many.summary()


@pytest.mark.parametrize(
    ("counts", "name", "words"),
    [
        ((54, 30, 9), "chapman", "only 9 people are on both"),
        ((54, 30, 9), "ml", "Prefer Chapman"),
        ((54, 30, 0), "ml", "no finite Lincoln-Petersen estimate.*Chapman"),
        ((54, 30, 0), "hybrid", "rests on the correction"),
        ((54, 30, 30), "chapman", "Everyone on the second list is also on the first"),
        # The chance that all 5 are among the 90 is 0.0251 in a population of 186, and 0.0244 in one of 187.
        ((90, 5, 5), "chapman", "For comparison, the exact 95% interval is 90 to 186"),
        ((0, 30, 0), "chapman", "Nobody is on the first list"),
        ((21, 30, 20), "bailey", "counts nobody unseen"),
        ((54, 30, [0, 5, 20, 30]), "ml", "1 of the 4 estimates have no overlap.*nobody unseen.*fewer than 10"),
    ],
)
def test_fragile_figures_get_a_note(counts, name, words):
    assert re.search(words, " ".join(two_lists.estimate(*counts, estimator=name).notes))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [*oracle.CLASSICAL, "inverse", "combined"])
def test_a_sound_figure_gets_none(name):
    result = two_lists.estimate(54, 30, 10, estimator=name)
    assert result.notes == ()
    assert "Notes" not in result.summary()


@pytest.mark.parametrize(
    ("counts", "options", "words"),
    [
        ((54, 30, 31), {}, "overlap is 31, more than the 30 people on the second list"),
        (([54, 8], 30, 10), {}, "overlap at position 1 is 10, more than the 8 people on the first list"),
        ((-54, 30, 10), {}, "'first' is -54, which is negative"),
        ((54, 30.5, 10), {}, "'second' is 30.5, which is fractional"),
        ((54, 30, [1, np.nan]), {}, "'both' at position 1 is nan, which is missing"),
        ((54, 30, np.ma.array([1, 2], mask=[0, 1])), {}, "'both' at position 1 is nan, which is missing"),
        ((54, 30, pd.Series([1, None], dtype="Int64")), {}, "'both' at position 1"),
        ((np.inf, 30, 10), {}, "'first' is inf, which is above the limit"),
        ((10**30, 30, 10), {}, "above the limit"),
        (("54", 30, 10), {}, "'first' is '54', which is not a number"),
        ((54, 30, True), {}, "'both' is True, which is not a number"),
        ((54, None, 10), {}, "'second' is None"),
        (([[54], [1, 2]], 30, 1), {}, "rows of different lengths"),
        (([54, 55], [30, 31, 32], 10), {}, r"different shapes: first \(2,\), second \(3,\)"),
        ((0, 0, 0), {}, "nobody was seen"),
        ((54, 30, 10), {"estimator": "chapmen"}, "Did you mean 'chapman'"),
        ((54, 30, 0), {"estimator": "inverse"}, "overlap is 0, but inverse sampling"),
        ((54, 30, 0), {"estimator": "combined"}, "as 'extra'"),
        ((0, 30, 0), {"estimator": "combined", "extra": 4}, "first list has 0 people"),
        ((54, 30, 2), {"estimator": "combined", "extra": 4}, "only after an overlap of 0, and this one is 2"),
        ((54, 30, 0), {"extra": 4}, "chapman takes no extra draws"),
    ],
)
def test_bad_input(counts, options, words):
    with pytest.raises(MSEError, match=words):
        two_lists.estimate(*counts, **options)
