"""The statuses, notes, exhibits and refusals of the multilevel model, on awkward tables. All counts are synthetic."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest

import mse
from mse.methods.contract import Work
from mse.methods.multilevel import Multilevel, multilevel_fit, penalised
from mse.methods.registry import check_applies
from mse.notes import Audience, Kind
from tests.shared import invented

PLAIN = [90, 220, 190, 610, 140, 480, 370]


def fit(counts, **settings):
    return Multilevel(**settings).fit(invented(counts), Work())


def warned(result, kind):
    return [note for note in result.warnings if note.kind is kind]


def yearly(counts, years):
    return mse.Table(("A", "B", "C"), counts, ("year",), tuple((year,) for year in years))


def test_a_plain_table_has_no_warning_and_says_whose_model_it_is():
    result = fit(PLAIN)
    assert not result.warnings
    for text in (result.notes[0], result.describe(0.95)[0], Multilevel.references[0]):
        assert "has not been peer reviewed" in text


@pytest.mark.parametrize(
    ("counts", "kind", "words"),
    [
        ([0, 0, 0, 40, 0, 30, 20], Kind.FEW_OVERLAPS, "Nobody is on more than one list"),
        ([0, 40, 30], Kind.FEW_OVERLAPS, "Nobody is on more than one list"),
        ([0, 0, 0, 1, 0, 0, 0], Kind.FEW_OVERLAPS, "Nobody is on more than one list"),
        ([1, 0, 0, 0, 0, 0, 0], Kind.FEW_OVERLAPS, "Only 1 person is on more than one list"),
        ([0, 2, 1, 40, 1, 30, 20], Kind.FEW_OVERLAPS, "Only 4 people are"),
        ([0, 0, 0, 0, 20, 60, 40], Kind.ODD_LIST, "Nobody is on 'A'."),
        ([20, 0, 0, 60, 40, 0, 0], Kind.ODD_LIST, "'B' and 'C' hold the same people"),
        ([10, 20, 0, 0, 15, 60, 40], Kind.ODD_LIST, "everybody on 'A' is on 'B' too"),
        ([12, 3, 2, 40, 2, 30, 20], Kind.PRIOR, "rests on its priors"),
    ],
)
def test_a_doubtful_figure_has_a_warning(counts, kind, words):
    result = fit(counts)
    lower, upper = result.interval()
    assert result.status == "ok"
    assert result.observed <= lower < result.estimate < upper < np.inf
    assert [note for note in warned(result, kind) if words in note]


def test_a_small_list_may_lie_inside_another_by_chance():
    assert not warned(fit([1, 1, 0, 0, 150, 600, 400]), Kind.ODD_LIST)


def test_a_public_note_hides_a_small_overlap():
    (note,) = warned(fit([0, 2, 1, 40, 0, 30, 20]), Kind.FEW_OVERLAPS)
    assert note.render(Audience(True, 10)).startswith("Almost nobody is on more than one list")


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        ([20, 60, 0], "everybody on 'B' is on 'A' too"),
        ([20, 0, 0], "everybody on 'A' is on 'B' too"),
        ([0, 1, 0], "nobody is on 'B'"),
        ([[8, 0, 5], [2, 0, 9]], "everybody on 'A' is on 'B' too"),
    ],
)
def test_one_of_two_lists_inside_the_other_is_zero_as_for_chapman(counts, cause):
    result = fit(counts)
    assert (result.status, result.estimate) == ("zero", np.sum(counts))
    assert cause in warned(result, Kind.STATUS)[0]
    assert not list(result.exhibits(0.95, True))
    chapman = mse.fit(invented(np.reshape(counts, (-1, 3)).sum(axis=0)), "IND", "chapman")
    np.testing.assert_allclose(result.interval(), chapman.interval())


def test_two_lists_are_said_to_be_independent_and_have_no_odds_ratio():
    result = fit([[20, 60, 40], [0, 9, 0], [10, 0, 30]])
    assert result.by("town")["status"].tolist() == ["ok"] * 3
    assert [note for note in result.notes if "independent within each stratum" in note]
    assert [exhibit.name for exhibit in result.exhibits(0.95, True)] == ["prior_sensitivity"]


def test_an_empty_stratum_changes_nothing_and_has_no_interval():
    result, without = fit([PLAIN, [0] * 7]), fit(PLAIN)
    assert result.interval() == pytest.approx(without.interval())
    empty = result.by("town").iloc[1]
    assert (empty["estimate"], empty["status"], np.isnan(empty["upper"])) == (0, "zero", True)
    assert Kind.NOBODY_SEEN in {note.kind for note in result.notes}


@pytest.mark.parametrize("factor", [10**5, 10**7])
def test_huge_counts_give_the_closed_form_of_all_pairs(factor):
    # The priors no longer matter, and three lists with all their pairs fit every cell.
    result = fit(np.array([PLAIN, PLAIN]) * factor)
    n111, n110, n101, n100, n011, n010, n001 = PLAIN
    assert result.unobserved == pytest.approx(2 * factor * n111 * n100 * n010 * n001 / (n110 * n101 * n011), rel=1e-5)
    relative_variance = (1 / np.array(PLAIN)).sum() / (2 * factor)
    assert result.se**2 == pytest.approx(result.unobserved**2 * relative_variance + result.unobserved, rel=1e-4)
    assert not result.warnings


def test_a_fit_that_does_not_converge_gives_no_figure(monkeypatch):
    monkeypatch.setattr(penalised, "MOST_STEPS", 2)
    result = Multilevel().fit_series(yearly([PLAIN, PLAIN[::-1]], [2020, 2021]), "year", Work())
    assert result.status == "undetermined"
    assert np.isnan(
        [result.estimate, *result.interval(), *result.by("year")["estimate"], *result.change()["ratio"]]
    ).all()
    assert warned(result, Kind.NOT_CONVERGED)
    assert not list(result.exhibits(0.95, True))
    assert "cannot support a figure" in result.summary()


def test_refits_that_do_not_converge_leave_the_figure_with_a_warning(monkeypatch):
    result = fit(PLAIN)
    monkeypatch.setattr(penalised, "MOST_STEPS", 1)
    assert "did not converge" in warned(result, Kind.PRIOR)[0]
    assert list(result.exhibits(0.95, True))[-1].frame["status"].tolist() == ["undetermined", "ok", "undetermined"]


def test_only_notes_and_exhibits_pay_for_the_refits(monkeypatch):
    fits = []
    monkeypatch.setattr(multilevel_fit, "maximise", lambda *given: fits.append(1) or penalised.maximise(*given))
    result = fit([PLAIN, PLAIN[::-1]])
    result.tidy(), result.by("town")
    assert len(fits) == 1
    result.summary()
    assert len(fits) == 3


def test_people_see_ten_pairs_of_many_and_programs_see_all():
    whole, shown, _ = fit(np.random.default_rng(1).poisson(5, 63)).exhibits(0.95, False)
    assert (whole.name, len(whole.frame), whole.columns) == ("odds_ratios", 15, ())
    assert (shown.name, len(shown.frame)) == ("", 10)


def test_a_series_keeps_its_periods_in_order_and_says_that_they_are_revised():
    counts = [np.array(PLAIN) * 2, [0] * 7, PLAIN, np.array(PLAIN) * 3]
    result = Multilevel().fit_series(yearly(counts, [2020, 2022, 2019, 2021]), "year", Work())
    changes = pickle.loads(pickle.dumps(result)).change()
    assert changes["year"].tolist() == [2020, 2021, 2022]
    np.testing.assert_allclose(changes["ratio"], [2, 1.5, np.nan], rtol=0.01)
    assert [note for note in result.notes if note.kind is Kind.SERIES and "revises" in note]
    _, whole, shown = result.exhibits(0.95, False)
    assert whole.frame["period"].tolist() == np.repeat([2019, 2020, 2021, 2022], 3).tolist()
    assert shown.frame["period"].tolist() == [2021] * 3


@pytest.mark.parametrize(("years", "words"), [([2020], "one value"), (["early", "late"], "no clear order")])
def test_a_series_needs_periods_in_order(years, words):
    with pytest.raises(mse.MSEError, match=words):
        Multilevel().fit_series(yearly([PLAIN] * len(years), years), "year", Work())


@pytest.mark.parametrize("scale", [0, -1, 11, np.nan, "2", True, None])
def test_a_bad_prior_scale_is_refused(scale):
    with pytest.raises(mse.MSEError, match=r"give a number from 0\.01 to 10"):
        Multilevel(scale)


def test_what_is_too_large_is_refused_before_the_work():
    diagonal = tuple((at, at) for at in range(600))
    crossed = tuple(itertools.product(range(2), repeat=16))
    names = tuple("abcdefghijklmnop")
    for table, words in [
        (mse.Table(("A", "B", "C"), [PLAIN] * 600, names[:2], diagonal), "covariances.*coarser"),
        (mse.Table(("A", "B"), np.ones((len(crossed), 3)), names, crossed), "65,536 strata of 16 covariates"),
        (replace(invented(PLAIN), counts=np.array(PLAIN) * 10**9), "at most 100,000,000,000 people"),
    ]:
        with pytest.raises(mse.MSEError, match=words):
            check_applies(Multilevel(), table)
