"""Periods in order, their sizes and their changes."""

import json
import pickle
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import mse
from mse.analysis.breaks import break_warnings
from mse.table.periods import periods_of
from tests.shared import reference, table_path

COUNTS = [[30, 60, 50], [40, 160, 120], [35, 150, 130]]
COVARIATES = ["sex", "age", "place", "origin"]


def by_period(periods, counts=COUNTS, **more):
    return mse.Table(("A", "B"), counts[: len(periods)], ("when",), tuple((period,) for period in periods), **more)


def saved(tmp_path, table):
    table.to_frame().to_csv(tmp_path / "series.csv", index=False)
    return tmp_path / "series.csv"


@pytest.mark.parametrize(
    "periods",
    [
        [9, 10, 11],
        ["2009/10", "2010/11", "2011/12"],
        ["09/10", "10/11", "11/12"],
        ["wave 2", "wave 10", "wave 11"],
        ["Q4 2020", "Q1 2021", "Q2 2021"],
        ["2020-12-31", "2021-01-02", "2021-02-01"],
        ["31/12/2020", "02/01/2021", "01/02/2021"],
        ["12/31/2020", "01/02/2021", "02/01/2021"],
        ["Dec 2020", "February 2021", "Apr 2021"],
        ["2020.25", "2020.5", "2021"],
        [date(2020, 12, 1), date(2021, 1, 1), date(2021, 2, 1)],
    ],
)
def test_periods_sort_in_time(periods):
    assert periods_of(by_period([periods[2], periods[0], periods[1]]), "when") == periods


def test_ordered_categories_keep_their_order():
    table = by_period(["autumn", "spring", "summer"], orders={"when": ("spring", "summer", "autumn")})
    assert mse.estimate(table, series="when").change()["when"].tolist() == ["summer", "autumn"]


@pytest.mark.parametrize(
    ("periods", "message"),
    [
        ([2020], "one value"),
        (["north", "south"], "no clear order"),
        (["spring 2020", "autumn 2020"], "no clear order"),
        (["01/02/2021", "02/01/2021"], "no clear order"),
        (["Dec", "Jan"], "no clear order"),
        (["98/99", "99/00", "00/01"], "no clear order"),
        (["Q4 20", "Q1 21"], "no clear order"),
        (["12/20", "01/21"], "no clear order"),
        (["31.12.20", "01.06.21"], "no clear order"),
        (["2020 Q4", "Q1 2021"], "no clear order"),
        ([2020, "(missing)"], "belong to no period"),
    ],
)
def test_a_column_without_an_order_is_refused(periods, message):
    with pytest.raises(mse.MSEError, match=message):
        mse.estimate(by_period(periods), series="when")


def test_an_estimate_without_periods_has_no_change():
    with pytest.raises(mse.MSEError, match="series='year'"):
        mse.estimate(by_period([1, 2])).change()


def test_the_command_gives_the_reference_sizes_and_changes(run):
    options = ["--series", "year", "--covariates", ",".join(COVARIATES), "--method", "multilevel", "--format", "json"]
    found = json.loads(run("estimate", table_path("synthetic_homeless_register"), *options).stdout)
    rows = [row for row in reference("multilevel_fits") if row["table"] == "synthetic_homeless_register"]
    for quantity, records, figure in (("size", found["estimates"], "estimate"), ("change", found["changes"], "ratio")):
        wanted = {row["group"]: row for row in rows if row["quantity"] == quantity}
        assert len(records) == (12 if quantity == "size" else 11)
        for record in records:
            row = wanted[f"year={record['group']['year']}"]
            expected = [float(row[name]) for name in ("estimate", "lower", "upper")]
            assert [record[figure], record["lower"], record["upper"]] == pytest.approx(expected, rel=1e-4)


def test_a_series_acts_as_a_split_for_the_search(run, tmp_path):
    path = saved(tmp_path, by_period([2020, 2021, 2022]))
    series, split = (
        json.loads(run("estimate", path, flag, "when", "--format", "json").stdout) for flag in ("--series", "--split")
    )
    for together, apart, (both, first, second) in zip(series["estimates"], split["estimates"], COUNTS, strict=True):
        chapman = both + first + second + first * second / (both + 1)
        assert [together["estimate"], apart["estimate"], apart["recommended"]] == pytest.approx([chapman] * 3)
        assert together["recommended"] != pytest.approx(chapman, rel=1e-4)
    assert [list(change) for change in series["changes"]] == [["group", "ratio", "lower", "upper"]] * 2
    assert "changes" not in split


def test_the_text_says_whether_the_population_rose(run, tmp_path):
    text = " ".join(run("estimate", saved(tmp_path, by_period([2020, 2021, 2022])), "--series", "when").stdout.split())
    assert text.startswith("Population in 2022: ")
    assert "The data do not show whether the population rose or fell from 2021 to 2022" in text
    assert "The population rose from 2020 to 2022" in text
    assert "a rise in 2021" in text
    assert "adding a period revises the earlier ones" in text


def test_periods_fitted_alone_change_as_independent_estimates():
    table = by_period([2020, 2021])
    result = pickle.loads(pickle.dumps(mse.estimate(table, "search", series="when")))
    first, second = (mse.fit(part, "IND") for part in table.split("when").values())
    ratio = second.estimate / first.estimate
    factor = np.exp(1.959964 * np.hypot(first.se / first.estimate, second.se / second.estimate))
    assert result.change().iloc[0].tolist() == pytest.approx([2021, ratio, ratio / factor, ratio * factor])
    assert result.by("when")["upper"].tolist() == pytest.approx([first.interval()[1], second.interval()[1]])
    assert "The population rose from 2020 to 2021" in result.summary()


@pytest.mark.parametrize("method", ["multilevel", "search"])
def test_a_period_with_nobody_gets_no_change(method):
    result = mse.estimate(by_period([1, 2, 3], [COUNTS[0], [0, 0, 0], COUNTS[2]]), method, series="when")
    assert result.change()["ratio"].isna().all()
    assert "cannot be estimated" in result.summary()


def test_each_part_of_a_split_is_its_own_series(run, tmp_path):
    strata = (("north", 1), ("north", 2), ("south", 1), ("south", 2), ("west", 2))
    table = mse.Table(("A", "B"), [*COUNTS, *COUNTS[:2]], ("region", "year"), strata)
    options = ["--split", "region", "--series", "year"]
    found = json.loads(run("estimate", saved(tmp_path, table), *options, "--format", "json").stdout)
    north = mse.estimate(table.split("region")["north"], series="year")
    assert [change["group"] for change in found["changes"]] == [
        {"region": "north", "year": 2},
        {"region": "south", "year": 2},
    ]
    assert found["changes"][0]["ratio"] == pytest.approx(north.change()["ratio"][0])
    assert len(found["estimates"]) == 5
    assert run("estimate", saved(tmp_path, table), *options).exit_code == 0


def test_the_words_pass_over_empty_periods_at_either_end():
    table = by_period([1, 2, 3, 4], [[0, 0, 0], *COUNTS[:2], [0, 0, 0]])
    text = mse.estimate(table, series="when").summary()
    assert "The population rose from 2 to 3" in text
    assert "cannot be estimated" not in text


@pytest.mark.parametrize("method", ["multilevel", "search"])
def test_a_group_that_vanishes_is_named_beside_the_fall(run, tmp_path, method):
    table = mse.Table(("A", "B"), COUNTS, ("town", "year"), (("north", 1), ("south", 1), ("south", 2)))
    with pytest.warns(mse.MSEWarning, match=r"\(town north\).*nobody in others \(year 2\)"):
        mse.estimate(table, method, series="year")
    text = run("estimate", saved(tmp_path, table), "--series", "year", "--by", "town", "--method", method).stdout
    assert text.index("Warning: Some groups (town north)") < text.index("By year")


def test_a_list_that_vanishes_is_named_unless_it_does_not_operate():
    counts = [[10, 25, 20, 150, 30, 180, 120], [0, 35, 0, 170, 0, 210, 0]]
    table = mse.Table(("A", "B", "C"), counts, ("year",), ((1,), (2,)))
    with pytest.warns(mse.MSEWarning, match="Nobody is on the list 'C' in year 2"):
        mse.estimate(table, series="year")
    assert not list(break_warnings(replace(table, operating=[[True] * 3, [True, True, False]]), ["year"], "year"))


def test_a_small_group_may_be_empty_by_chance():
    table = mse.Table(("A", "B"), [[1, 2, 1], *COUNTS[:2]], ("town", "year"), (("a", 1), ("b", 1), ("b", 2)))
    assert not list(break_warnings(table, ["year"], "year"))


def test_a_period_fitted_alone_has_its_warnings_under_the_figure():
    text = mse.estimate(by_period([1, 2], [COUNTS[0], [20, 60, 0]]), "search", series="when").summary()
    assert text.index("Warning: The gc estimate of the unseen is zero") < text.index("By when")


def test_the_sizes_stand_in_the_order_of_time():
    found = mse.estimate(by_period(["Q1 2021", "Q2 2021", "Q4 2020"]), series="when").by("when")
    assert found["when"].tolist() == ["Q4 2020", "Q1 2021", "Q2 2021"]
    assert found["observed"].tolist() == [315, 140, 320]
