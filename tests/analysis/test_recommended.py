"""The recommended estimate leads, with the selected model beside it."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import mse
from mse.analysis.request import Request, choose_methods
from mse.analysis.running import analyse
from mse.methods.multilevel import Multilevel
from tests.shared import invented, reference, table_path

HEPATITIS = table_path("hepatitis_a_taiwan")
RECOMMENDED = ["recommended", "recommended_lower", "recommended_upper"]


def expected(table):
    row = next(row for row in reference("multilevel_fits") if row["table"] == table and not row["group"])
    return pytest.approx([float(row[name]) for name in ("estimate", "lower", "upper")], rel=1e-4)


def written(tmp_path, counts):
    invented(counts).to_frame().to_csv(tmp_path / "counts.csv", index=False)
    return tmp_path / "counts.csv"


def test_the_default_method_is_the_multilevel_model():
    result = mse.estimate(mse.datasets.load("hepatitis_a_taiwan"))
    assert [result.estimate, *result.interval()] == expected("hepatitis_a_taiwan")


def test_records_are_those_of_the_search_with_the_recommended_figure_added(run):
    (record,) = json.loads(run("estimate", HEPATITIS, "--format", "json").stdout)["estimates"]
    (searched,) = json.loads(run("estimate", HEPATITIS, "--model", "all", "--format", "json").stdout)["estimates"]
    assert {name: record[name] for name in searched} == searched
    assert [record[name] for name in RECOMMENDED] == expected("hepatitis_a_taiwan")
    frame = pd.read_csv(io.StringIO(run("estimate", HEPATITIS, "--format", "csv").stdout))
    assert list(frame)[-4:] == [*RECOMMENDED, "recommended_status"]


def test_the_text_opens_with_the_recommended_figure(run):
    text = run("estimate", HEPATITIS).stdout
    assert text.startswith("Population: 972 (95% interval 561 to 1,967)\n")
    assert "Selected model (gc)" in text
    assert "not been peer reviewed" in " ".join(text.split())
    assert "disagrees" not in text


def test_a_disagreement_is_explained(run, tmp_path):
    register = pd.read_csv(table_path("synthetic_homeless_register"))
    register[register["year"] == 2011].to_csv(tmp_path / "2011.csv", index=False)
    text = " ".join(run("estimate", tmp_path / "2011.csv", "--covariates", "sex,age,place,origin").stdout.split())
    assert "The selected model disagrees: it gives" in text
    assert "lower, because it sets to zero the dependence of" in text


def test_the_estimator_and_the_interval_apply_to_the_search(run):
    options = ["--estimator", "ml,gc", "--interval", "wald", "--format", "json"]
    ml, gc = json.loads(run("estimate", HEPATITIS, *options).stdout)["estimates"]
    assert (ml["estimator"], ml["relative_difference"]) == ("ml", 0)
    assert gc["upper"] - gc["estimate"] == pytest.approx(1.959964 * gc["se"])
    assert [gc[name] for name in RECOMMENDED] == expected("hepatitis_a_taiwan")


def test_named_methods_come_alone_and_name_themselves(run):
    options = ["--method", "multilevel", "--method", "search", "--format", "json"]
    records = json.loads(run("estimate", HEPATITIS, *options).stdout)["estimates"]
    assert [record["method"] for record in records] == ["multilevel", "search"]
    assert not any("recommended" in record for record in records)


def test_a_setting_reaches_its_method(run):
    found = json.loads(run("estimate", HEPATITIS, "--setting", "prior-scale=2", "--format", "json").stdout)
    doubled = mse.estimate(mse.datasets.load("hepatitis_a_taiwan"), prior_scale=2)
    assert found["estimates"][0]["recommended"] == pytest.approx(doubled.estimate)
    assert doubled.estimate > 1100


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--method", "multilevl"], "Did you mean 'multilevel'"),
        (["--method", "multilevel", "--model", "IND"], "Give one of them"),
        (["--method", "multilevel", "--estimator", "ml"], "--method search"),
        (["--method", "multilevel", "--interval", "profile"], "interval"),
        (["--setting", "prior=2"], "Did you mean 'prior_scale'"),
        (["--setting", "prior_scale"], "prior_scale=2"),
        (["--setting", "prior_scale=-1"], "prior_scale"),
        (["--estimator", "chapmen"], "Did you mean"),
        (["--force", "X:Y"], "X"),
    ],
)
def test_bad_options_are_refused(run, options, message):
    done = run("estimate", HEPATITIS, *options)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_a_method_that_does_not_apply_keeps_its_row(monkeypatch, run):
    monkeypatch.setattr(Multilevel, "fewest_lists", 4)
    table = mse.datasets.load("hepatitis_a_taiwan")
    frame = mse.compare_methods(table, rng=1, sweeps=2000, burn_in=2000).set_index("method")
    assert frame.loc["multilevel", "status"] == "not applicable"
    assert "needs at least 4 lists" in frame.loc["multilevel", "reason"]
    assert np.isnan(frame.loc["multilevel", "estimate"])
    assert run("estimate", HEPATITIS).stdout.startswith("Population: 612 to 2,591 (95% range")
    assert "The methods that apply: search" in run("estimate", HEPATITIS, "--method", "multilevel").stderr


def test_the_search_is_compared_by_its_range():
    table = mse.datasets.load("spina_bifida_ny")
    row = mse.compare_methods(table, "search").iloc[0]
    assert (row["lower"], row["upper"]) == pytest.approx(mse.select(table).selection.range())


def test_the_recommended_figure_is_known_before_the_search():
    seen = []
    request = Request(choose_methods(recommend=True))
    whole = analyse(mse.datasets.load("kosovo"), request, early=seen.append)
    assert [[result.method.name for result in one.parts[0].results] for one in seen] == [["multilevel"]]
    assert seen[0].parts[0].lead is whole.parts[0].lead


@pytest.mark.parametrize(
    ("counts", "options", "impossible"),
    [
        ([1, 30, 20], ["--model", "IND", "--interval", "wald"], "-99"),
        ([20, 60, 0], ["--model", "IND", "--interval", "bootstrap", "--resamples", 50], "80 to 80"),
        ([20, 60, 0], ["--interval", "bootstrap", "--resamples", 50], "80 to 80"),
        ([0, 0, 0, 1, 0, 44, 4], ["--model", "all"], "nan"),
    ],
)
def test_impossible_limits_are_never_offered(run, tmp_path, counts, options, impossible):
    done = run("estimate", written(tmp_path, counts), "--lists", ",".join(invented(counts).lists), *options)
    assert done.exit_code == 0
    assert impossible not in done.stdout


def test_the_help_opens_with_the_few_options_that_most_people_need(run):
    first, *later = run("estimate", "--help").stdout.partition("Main options:\n")[2].split("\n\n")
    flags = [word for word in first.split() if word.startswith("--")]
    assert flags == ["--covariates", "--by", "--series", "--bins", "--output", "--help"]
    assert any(group.startswith("Reading the file") and "--separator" in group for group in later)


def test_a_search_that_is_asked_for_by_name_treats_a_blank_as_unknown(run, tmp_path):
    rows = ["1,1,old,40", "1,0,old,60", "1,1,young,10", "1,0,young,90", "0,1,,150"]
    path = tmp_path / "blank.csv"
    path.write_text("\n".join(["A,B,age,count", *rows]))
    assert mse.estimate(mse.read_table(path, covariates="age"), "search").by("age")["age"].tolist() == ["old", "young"]
    assert "(missing)" not in run("estimate", path, "--by", "age", "--method", "search", "--format", "csv").stdout
    assert "(missing)" in run("estimate", path, "--by", "age", "--format", "csv").stdout


def test_a_warning_stands_once_and_right_under_the_figure():
    with pytest.warns(mse.MSEWarning):
        text = mse.estimate(mse.Table(tuple("ABC"), [0, 0, 0, 1, 0, 44, 4])).summary()
    assert "do not publish this figure" in " ".join(text.partition("\n\n")[0].lower().split())
    assert " ".join(text.split()).count("publish this figure") == 1


def test_an_interval_that_a_method_lacks_is_refused_with_its_own():
    with pytest.raises(mse.MSEError, match=r"'wald' for this estimate \(Multilevel model\)\. It has log"):
        mse.estimate(mse.datasets.load("spina_bifida_ny")).interval("wald")


def test_an_empty_list_does_not_pass_for_a_third_one():
    with pytest.warns(mse.MSEWarning, match="Fewer than three lists hold anybody"):
        mse.estimate(mse.Table(("A", "B", "C"), [0, 35, 0, 170, 0, 210, 0]), "graphs")


@pytest.mark.parametrize("method", ["graphs", "sample-coverage"])
def test_the_arrays_of_a_result_cannot_be_changed(method):
    with pytest.raises(ValueError, match="read-only"):
        mse.estimate(mse.datasets.load("spina_bifida_ny"), method).unseen[0] = 0


def test_a_figure_that_is_not_the_recommended_one_says_so(run, tmp_path):
    mse.Table(("A", "B"), [10**11, 2 * 10**11, 3 * 10**11]).to_frame().to_csv(tmp_path / "huge.csv", index=False)
    opening = " ".join(run("estimate", tmp_path / "huge.csv").stdout.split("\n\n")[0].split())
    assert "This figure is by another method: Selected model." in opening


def test_a_list_with_nobody_in_one_place_is_a_warning():
    counts = [[10, 25, 20, 150, 30, 180, 120], [0, 35, 0, 170, 0, 210, 0]]
    table = mse.Table(tuple("ABC"), counts, ("region",), (("north",), ("south",)))
    with pytest.warns(mse.MSEWarning, match="Nobody is on the list 'C' in region south.*--not-operating"):
        mse.estimate(table)
