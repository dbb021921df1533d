"""Bins, counts that are intervals, and lists that do not operate."""

import json

import pandas as pd
import pytest

import mse
from mse import MSEError, MSEWarning, Table
from tests.table.samples import COUNTS, V, patterns, persons, read, said

AGES = ["17", "18", "29.9", "30", "50", "", "NA", "101", "3"]
BY_AGE = persons(age=lambda number, _: AGES[number % 9])
BINS = ("under 18", "18 to under 30", "30 to under 50", "50 or over")


def test_bins_become_a_covariate_in_their_order():
    table = read(BY_AGE, bins={"age": [18, 30, 50]})
    assert [level for (level,) in table.strata] == [*BINS, "(missing)"]
    assert table.counts.sum(axis=1).tolist() == [26, 26, 13, 26, 26]
    assert table.orders == {"age": BINS}


def test_a_person_may_have_two_ages_within_one_bin():
    table = read("id,list,age\n1,A,20\n1,B,21\n2,A,40\n3,B,40\n", bins={"age": [30]})
    assert table.counts.tolist() == [[1, 0, 0], [0, 1, 1]]


@pytest.mark.parametrize(
    ("bins", "message"),
    [({"age": [30, 18]}, "do not rise"), ({"age": [18, 18]}, "do not rise"), ({"age": ["old"]}, "Give the numbers"),
     ({"age": []}, "empty"), ({"id": [5]}, "row 2, column 'id': 'P0' is no number"), ({"aeg": [5]}, "mean 'age'"),
     ([18, 30], "give a mapping")],
)  # fmt: skip
def test_faulty_bins(bins, message):
    with pytest.raises(MSEError, match=message):
        read(BY_AGE, bins=bins)


@pytest.mark.parametrize(("ordered", "orders"), [(True, {"season": ("spring", "autumn")}), (False, {})])
def test_only_an_ordered_categorical_has_an_order(ordered, orders):
    season = pd.Categorical(["autumn", "spring", "spring"], ["spring", "autumn"], ordered=ordered)
    frame = pd.DataFrame({"A": [1, 1, 0], "B": [1, 0, 1], "season": season})
    assert Table.from_frame(frame, covariates="season").orders == orders


@pytest.mark.parametrize(
    ("cell", "options", "limits"),
    [("<5", {}, (0, 4)), ("≤ 5", {}, (0, 5)), ("1-4", {}, (1, 4)), ("1 to 4", {}, (1, 4)),
     ("*", {"suppressed": {"*": "1-4"}}, (1, 4)), ("-1", {"suppressed": {-1: (1, 9)}}, (1, 9)),
     ("", {"suppressed": {"blank": "<3"}}, (0, 2))],
)  # fmt: skip
def test_a_count_that_is_an_interval(cell, options, limits):
    table = read(patterns(counts={**V, "111": cell}), **options)
    assert (table.counts[0, 0], table.upper[0, 0]) == limits
    assert table.counts[0, 1:].tolist() == table.upper[0, 1:].tolist() == COUNTS[0][1:]
    assert "1 count is an interval" in said(table)


@pytest.mark.parametrize("zero", ["0,1,1,0\n", ""])
def test_below_five_is_not_zero_where_zeros_are_shown(zero):
    table = read(patterns(counts={**V, "111": "<5"}).replace("0,1,1,6\n", zero) + "1,1,1,<5\n")
    assert (table.counts[0, 0], table.upper[0, 0]) == (2, 8)


@pytest.mark.parametrize(
    ("cell", "message"),
    [("4-1", "runs downward"), ("*", "is not a number.*--suppressed"), ("04-Jan", "is a date"), ("2024-01-04", "date")],
)
def test_faulty_intervals(cell, message):
    with pytest.raises(MSEError, match=f"row 2, column 'n': .*{message}"):
        read(patterns(counts={**V, "111": cell}))


LATE = "A,B,C,year,n\n1,1,,2011,5\n1,0,,2011,30\n0,1,,2011,20\n" + "".join(
    f"{','.join(pattern)},2012,{count}\n" for pattern, count in V.items()
)
LATE_TABLE = Table(
    ("A", "B", "C"), [[0, 5, 0, 30, 0, 20, 0], *COUNTS], ("year",), ((2011,), (2012,)), operating=[[1, 1, 0], [1, 1, 1]]
)


def test_a_list_that_is_blank_throughout_a_stratum_does_not_operate():
    assert read(LATE, covariates="year") == read(LATE) == LATE_TABLE
    assert "taken not to operate" in said(read(LATE))
    assert "Kept as a covariate" in said(read(LATE))
    assert read(LATE, absent="blank").operating is None
    frame = LATE_TABLE.to_frame()
    assert Table.from_frame(frame.loc[frame.index.repeat(frame["count"])].drop(columns="count")) == LATE_TABLE


def test_a_list_may_be_declared_not_to_operate_in_any_layout():
    declared = {"not_operating": {"C": {"year": [2011]}}}
    assert read(LATE, **declared) == read(LATE.replace(",,", ",0,"), **declared) == LATE_TABLE
    table = read("id,list,year\n1,A,2011\n2,A,2012\n2,C,2012\n3,C,2012\n", **declared)
    assert table.operating.tolist() == [[True, False], [True, True]]


@pytest.mark.parametrize(
    ("text", "declared", "message"),
    [
        (LATE.replace("1,0,,", "1,0,0,"), None, "rows 2, 4, column 'C': a blank"),
        (LATE, {"A": {"year": 2012}}, "'A' is said not to operate in year=2012, but holds 61 people"),
        (LATE, {"C": {"year": 2010}}, "level 2010"),
        (LATE, {"D": {"year": 2011}}, "Unknown list 'D'"),
    ],
)
def test_faulty_absences(text, declared, message):
    with pytest.raises(MSEError, match=message):
        read(text, not_operating=declared)


def test_dropping_blanks_that_depend_on_the_lists_warns():
    text = "A,B,age,n\n1,1,old,20\n1,0,old,60\n0,1,old,40\n0,1,,50\n"
    with pytest.warns(MSEWarning, match="--missing model"):
        assert read(text, covariates="age", drop_missing=True).observed == 120


def test_the_flags_reach_the_reader(run):
    text = LATE.replace(",,", ",0,").replace(",5\n", ",*\n")
    flags = ["--suppressed", "*=1-4", "--not-operating", "C:year=2011", "--format", "json"]
    assert json.loads(run("describe", "-", *flags, stdin=text).stdout)["observed"] == 168
    assert "50 or over" in run("describe", "-", "--bins", "age=18,50", "--format", "csv", stdin=BY_AGE).stdout
    for flag in ("--bins", "--suppressed", "--not-operating"):
        assert run("describe", "-", flag, "age", stdin=BY_AGE).exit_code == 2


def test_an_incomplete_table_reads_back_from_its_frame():
    table = mse.Table(("A", "B"), [[1, 60, 40]], upper=[[4, 60, 40]])
    assert Table.from_frame(table.to_frame()) == table
