"""Nothing hidden gives the complete table's result, and each route treats the gaps as it says."""

import json
import pickle
import threading
from dataclasses import replace

import numpy as np
import pytest

import mse
from mse.methods.incomplete import ascent, grouped_design, incomplete_multilevel, routing
from mse.notes import Kind
from mse.progress import Cancelled, listening
from mse.simulation import with_gaps
from tests.methods.incomplete.incomplete_samples import MISSING, register, sample_path, sample_table

FIGURES = ["observed", "estimate", "se", "lower", "upper"]
AGES = str(sample_path("age_blank_on_one_list"))
DEPENDS = "blank depends on the lists"
ASSUMES = "rests on two assumptions"


def drawn(seed):
    """Draw a table of two to four lists, by sex and year. Small means leave some cells empty."""
    rng = np.random.default_rng(seed)
    n_lists, strata = 2 + seed % 3, [(sex, year) for sex in "fm" for year in (1, 2, 3)]
    means = rng.choice([4, 40]) * rng.uniform(0.5, 2, 2**n_lists - 1)
    return mse.Table(tuple("ABCD"[:n_lists]), rng.poisson(means, (6, len(means))), ("sex", "year"), tuple(strata))


def by_both_routes(monkeypatch, fit):
    complete = fit()
    monkeypatch.setattr(routing, "is_incomplete", lambda table, missing: True)
    incomplete = fit()
    assert type(incomplete) is not type(complete)
    return complete, incomplete


def assert_alike(complete, incomplete, tolerance):
    for found, expected in [(incomplete.tidy(), complete.tidy()), (incomplete.by("year"), complete.by("year"))]:
        assert found["status"].tolist() == expected["status"].tolist()
        assert found[FIGURES].to_numpy() == pytest.approx(expected[FIGURES].to_numpy(), rel=tolerance, nan_ok=True)


def said(notes):
    return " ".join(" ".join(notes).split())


@pytest.mark.parametrize("seed", range(9))
def test_with_nothing_hidden_a_fixed_model_gives_the_complete_result(seed, monkeypatch):
    table = drawn(seed)
    model = ["IND", " + ".join(table.lists) + " + A*sex + B*year"][seed % 2]
    complete, incomplete = by_both_routes(monkeypatch, lambda: mse.fit(table, model, "ml"))
    assert_alike(complete, incomplete, 1e-5)
    assert incomplete.statistics == pytest.approx(complete.statistics, abs=1e-4)
    assert incomplete.test_df == complete.test_df


@pytest.mark.parametrize("seed", range(6))
def test_with_nothing_hidden_gc_gives_the_complete_estimates(seed, monkeypatch):
    table = drawn(seed)
    model = " + ".join(table.lists) + " + A*sex + B*year"
    complete, incomplete = by_both_routes(monkeypatch, lambda: mse.fit(table, model, "gc"))
    # The errors differ by design: here they come from one fit, with each cell's largest addition.
    assert incomplete.by("year")["estimate"].tolist() == pytest.approx(complete.by("year")["estimate"], rel=1e-5)
    assert incomplete.se == pytest.approx(complete.se, rel=0.1)


@pytest.mark.parametrize("seed", range(6))
def test_with_nothing_hidden_a_series_gives_the_complete_result(seed, monkeypatch):
    # The years share a part of their counts, as when people recur.
    table = drawn(seed)
    table = replace(table, counts=table.counts + table.counts[[0, 0, 0, 3, 3, 3]])
    complete, incomplete = by_both_routes(monkeypatch, lambda: mse.estimate(table, series="year"))
    assert_alike(complete, incomplete, 1e-4)
    assert incomplete.change().to_numpy() == pytest.approx(complete.change().to_numpy(), rel=1e-4)


@pytest.mark.parametrize(("seed", "search"), [(0, "stepwise"), (1, "all"), (4, "stepwise")])
def test_with_nothing_hidden_a_search_chooses_the_same_model(seed, search, monkeypatch):
    table = drawn(seed).sum_over("sex")
    complete, incomplete = by_both_routes(monkeypatch, lambda: mse.select(table, search, "ml"))
    assert incomplete.model == complete.model
    assert incomplete.selection.range() == pytest.approx(complete.selection.range(), rel=1e-5)


def test_a_test_of_fit_leaves_out_the_counts_that_are_fitted_at_zero():
    counts = np.array([[0, 0, 0, 0, 1, 8, 10, 16, 2, 10, 18, 38, 10, 47, 20]])
    result = mse.fit(mse.Table(tuple("ABCD"), counts, upper=np.where(counts == 2, 4, counts)), "A*B + C + D", "ml")
    # The four cells on both A and B go, and with them the term A:B.
    assert (result.df, result.test_df) == (9, 6)


@pytest.mark.parametrize(
    ("options", "released"),
    [(["--model", "all"], 5668), (["--drop-missing"], 5088), ([], 7993), (["--model", "IND"], None)],
)
def test_the_released_routes_keep_their_values_and_warn(run, options, released):
    found = json.loads(run("estimate", AGES, "--by", "age", "--format", "json", *options).stdout)
    assert released is None or round(found["estimates"][0]["estimate"]) == released
    assert any(DEPENDS in note and "--missing model" in note for note in found["notes"])


@pytest.mark.parametrize("call", [mse.select, mse.compare, lambda table, **more: mse.fit(table, "IND", **more)])
def test_python_warns_of_blanks_as_a_category_only_if_they_depend_on_the_lists(call, recwarn):
    with pytest.warns(mse.MSEWarning, match=DEPENDS):
        call(sample_table("age_blank_on_one_list"))
    complete = register(np.random.default_rng(1), months=1, people=4000, ages=2).sum_over(["month", "sex"])
    call(with_gaps(complete, 1, blank={"age": 0.2}))
    assert not any(DEPENDS in str(one.message) for one in recwarn)


@pytest.mark.parametrize(
    "command",
    [
        "estimate --by age",
        "estimate --by age --format csv",
        "estimate --by age --format json --model A+B+C+age --missing model",
        "compare --covariates age --missing model",
        "describe --covariates age",
    ],
)
def test_every_output_states_the_assumptions(run, command):
    done = run(*command.split(), AGES)
    assert ASSUMES in said([done.stdout, done.stderr])


def test_an_undetermined_group_gets_no_figure_in_any_column():
    counts = [[30, 60, 50], [20, 45, 55], [0, 70, 0]]
    table = mse.Table(("A", "B"), counts, ("town",), (("x",), ("y",), ("z",)), operating=[[1, 1], [1, 1], [1, 0]])
    for result in (mse.fit(table, "IND"), mse.select(table, "all")):
        figures = result.by("town").set_index("town").drop(columns=["observed", "status"])
        assert figures.isna().all(axis=1).tolist() == [False, False, True]
        assert np.isnan([result.estimate, result.se, *result.interval(), *result.completeness]).all()
        assert result.fitted.isna().groupby("town").all().tolist() == [False, False, True]
        assert "What is lacking: a second list in town=z" in said(result.warnings)


@pytest.mark.parametrize("fit", [mse.estimate, mse.select, lambda table, **more: mse.fit(table, "A+B+age", **more)])
def test_a_year_in_which_nobody_is_blank_has_no_group_of_blanks(fit):
    counts, strata = [[30, 60, 50], [20, 45, 55], [0, 0, 0]], (("young",), ("old",), (MISSING,))
    found = fit(mse.Table(("A", "B"), counts, ("age",), strata), missing="model").by("age")
    assert found.equals(fit(mse.Table(("A", "B"), counts[:2], ("age",), strata[:2])).by("age"))


def test_strata_that_are_fitted_apart_say_where_only_two_lists_operate():
    result = mse.fit(sample_table("synthetic_late_list"), "IND")
    assert "Only two lists operate in x=0, 1" in said(result.notes)
    assert isinstance(result, mse.Result)
    assert pickle.loads(pickle.dumps(result)).summary() == result.summary()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda table: mse.fit(table, "IND", "eb"), "Evans-Bonett is not offered .* Use gc or ml"),
        (lambda table: mse.fit(table, "Mb"), "Mb is not offered"),
        (lambda table: mse.fit(table, "IND").interval("profile"), "profile interval is not offered .* on offer: log"),
        (lambda table: mse.fit(table, "IND").glm, "not made by statsmodels"),
        (lambda table: mse.bootstrap(table), "bootstrap interval is not offered"),
        (lambda table: mse.estimate(table).interval("bca"), "bca interval is not offered"),
        (lambda table: mse.select(table, "overlap"), "overlap search .* Use the stepwise search"),
        (lambda table: mse.estimate(table, "sample-coverage"), "methods that apply: multilevel and search"),
        (lambda table: mse.fit(table, "IND", missing="drop"), "category, model"),
    ],
)
def test_what_is_not_offered_is_refused(call, message):
    counts = np.array([[1, 12, 14, 60, 11, 50, 40]])
    with pytest.raises(mse.MSEError, match=message):
        call(mse.Table(("A", "B", "C"), counts, upper=np.maximum(counts, 4)))


def test_a_search_names_the_terms_that_were_too_large_to_try(monkeypatch):
    # The main effects have five coefficients, and any further term is one too many.
    monkeypatch.setattr(grouped_design, "MOST_WIDTH", 6)
    result = mse.select(sample_table("age_blank_on_one_list"), missing="model")
    assert "The search could not try A:B" in said(result.notes)


def test_a_search_of_too_many_cells_is_refused_before_the_work():
    counts, strata = np.ones((7000, 3), dtype=int), tuple((town,) for town in range(7000))
    with pytest.raises(mse.MSEError, match="at most 20,000 cells, and the complete table behind this one has 21,000"):
        mse.select(mse.Table(("A", "B"), counts, ("town",), strata, upper=4 * counts))


@pytest.mark.parametrize("fit", [mse.estimate, mse.select, lambda table: mse.fit(table, "A*D + B*D + x")])
def test_a_fit_can_be_cancelled_between_two_steps(fit, monkeypatch):
    cancel, steps, advance = threading.Event(), [], ascent.Objective.advance

    def advance_and_cancel(*arguments):
        cancel.set()
        steps.append(advance(*arguments))
        return steps[-1]

    monkeypatch.setattr(ascent.Objective, "advance", advance_and_cancel)
    with listening(None, cancel), pytest.raises(Cancelled):
        fit(sample_table("synthetic_late_list"))
    assert len(steps) == 1


def test_a_covariate_that_is_blank_for_everybody_is_refused():
    with pytest.raises(mse.MSEError, match="'age', which is blank for everybody, so leave it out"):
        mse.estimate(mse.Table(("A", "B"), [[5, 9, 7]], ("age",), ((MISSING,),)))


@pytest.mark.parametrize("fit", [mse.estimate, lambda table: mse.fit(table, "A*D + B*D + x")])
def test_a_fit_that_does_not_converge_says_so_and_gives_no_figure(fit, monkeypatch):
    monkeypatch.setattr(ascent, "MOST_STEPS", 1)
    monkeypatch.setattr(incomplete_multilevel, "_MOST_STEPS", 1)
    result = fit(sample_table("synthetic_late_list"))
    assert result.obstacle.kind is Kind.NOT_CONVERGED
    assert result.by("x")["estimate"].isna().all()
    assert "did not converge" in said([result.summary()])


@pytest.mark.parametrize("fit", [mse.estimate, lambda table: mse.fit(table, "IND", missing="model")])
def test_a_complete_table_past_the_limits_is_refused_before_the_work(fit):
    strata = (*((at, at, at) for at in range(100)), (MISSING, MISSING, MISSING))
    with pytest.raises(mse.MSEError, match=r"at most 1,000,000 cells.*fewer covariates with blanks"):
        fit(mse.Table(("A", "B"), np.ones((101, 3), dtype=int), ("x", "y", "z"), strata))
