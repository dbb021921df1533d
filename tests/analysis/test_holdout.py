"""The check that estimates each list's known size from the other lists."""

import json

import numpy as np
import pytest

import mse
from mse.analysis.holdout import held_out_populations
from tests.shared import invented, table_path

QUICK = ["multilevel", "search"]


def test_a_held_out_population_is_the_people_on_one_list():
    table = mse.datasets.load("kosovo")
    cells = table.to_frame()
    populations = list(held_out_populations(table))
    assert [one.name for one in populations] == list(table.lists)
    for one in populations:
        members = cells[cells[one.name] == 1].drop(columns=one.name)
        assert one.true_size == members["count"].sum()
        seen = members[members[list(one.table.lists)].any(axis=1)]
        assert one.table == mse.Table.from_frame(seen, count="count")


def test_a_list_that_sees_none_of_them_is_dropped():
    cells = invented(np.full(31, 9)).to_frame()
    cells.loc[(cells["A"] == 1) & (cells["E"] == 1), "count"] = 0
    lists = {one.name: one.table.lists for one in held_out_populations(mse.Table.from_frame(cells, count="count"))}
    assert (lists["A"], lists["B"]) == (("B", "C", "D"), ("A", "C", "D", "E"))


def test_independent_lists_hold_the_truth():
    # Each list sees half of 1,600 people, so every pattern holds 100 and every list 800.
    frame = mse.check(invented(np.full(15, 100)), QUICK)
    assert list(frame)[:7] == ["held_out", "true_size", "method", "estimate", "lower", "upper", "covered"]
    assert frame["true_size"].tolist() == [800] * 8
    assert frame["estimate"].tolist() == pytest.approx([800] * 8, rel=0.005)
    assert frame["covered"].all()


def test_people_whom_only_one_list_can_see_make_a_miss(run, tmp_path):
    table = invented([100] * 7 + [2000] + [100] * 7)
    assert mse.check(table, QUICK)["covered"].tolist()[:2] == [False, False]
    table.to_frame().to_csv(tmp_path / "table.csv", index=False)
    text = run("check", tmp_path / "table.csv", "--method", "multilevel").stdout
    assert "no, too low" in text
    assert "can still miss the whole population" in " ".join(text.split())


def test_the_command_gives_the_same_rows(run):
    found = json.loads(run("check", table_path("kosovo"), "--method", "search", "--format", "json").stdout)
    frame = mse.check(mse.datasets.load("kosovo"), "search")
    assert [row["upper"] for row in found["checks"]] == pytest.approx(frame["upper"].tolist())
    assert [row["covered"] for row in found["checks"]] == frame["covered"].tolist()


@pytest.mark.parametrize(
    ("counts", "message"), [([9] * 7, "at least 4 lists, and this table has 3"), ([1] * 15, "overlap too little")]
)
def test_a_table_that_cannot_be_checked_is_refused(counts, message):
    with pytest.raises(mse.MSEError, match=message):
        mse.check(invented(counts))


def test_a_named_method_that_applies_to_no_list_is_refused():
    with pytest.raises(mse.MSEError, match=r"graphs cannot be checked.*at most 5 lists"):
        mse.check(mse.Table(tuple("ABCDEFG"), [2] * 127), "graphs")
