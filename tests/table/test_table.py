"""Frames, and what a table can do."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse import MSEError, Table
from tests.shared import reference
from tests.table.samples import COUNTS, PEOPLE, patterns, read

TABLE = Table(("A", "B", "C"), COUNTS)
FRAME = pd.DataFrame([[int(digit) for digit in pattern] for pattern in PEOPLE], columns=["A", "B", "C"])


@pytest.mark.parametrize("dtype", [int, bool, float, str, object, "Int8", "boolean", "category", "int8[pyarrow]"])
def test_any_dtype_of_marks(dtype):
    frame = FRAME.astype(dtype)
    before = frame.copy()
    assert Table.from_frame(frame) == TABLE
    pd.testing.assert_frame_equal(frame, before)


def test_names_become_text():
    table = Table.from_frame(FRAME.set_axis([0, 1, 2019], axis=1), lists=[0, 1, 2019])
    assert (table.lists, table.counts.tolist()) == (("0", "1", "2019"), COUNTS)


def test_a_frame_of_counts_is_not_read_as_persons():
    table = Table.from_frame(TABLE.to_frame(), lists=["A", "B", "C"])
    assert (table, table.roles) == (TABLE, ("Count (inferred): count.",))
    assert Table.from_frame(FRAME.value_counts()) == TABLE


def test_errors_name_the_index():
    frame = TABLE.to_frame().set_axis(list("pqrstuv")).astype(float)
    frame.loc["r", "count"] = 1.234
    with pytest.raises(MSEError, match=r"index r, column 'count': the count '1.234' is not a whole"):
        Table.from_frame(frame)


@pytest.mark.parametrize(
    ("frame", "options"),
    [("v.csv", {}), (pd.DataFrame(), {}), (FRAME, {"covariate": "sex"}), (FRAME, {"merge": ["A", "B"]}),
     (FRAME, {"lists": {"A", "B"}}), (FRAME.set_axis([1, "1", 2], axis=1), {}),
     (FRAME.assign(C=[[1]] * 117), {"lists": list("ABC")})],
)  # fmt: skip
def test_bad_arguments(frame, options):
    with pytest.raises(MSEError):
        Table.from_frame(frame, **options)


def test_every_edge_case_can_be_read():
    for counts in {row["counts"] for row in reference("edge_cases")}:
        cells = [int(count) for count in counts.split()]
        table = Table(("A", "B", "C")[: len(cells).bit_length()], cells)
        assert Table.from_frame(table.to_frame(), table.lists, count="count").counts.tolist() == [cells]


@given(st.data())
def test_names_and_the_order_of_rows_change_nothing(data):
    name = st.text(max_size=6) | st.sampled_from(["count", "n", "id", "total", "list", "1"])
    *lists, covariate = data.draw(st.lists(name, min_size=3, max_size=5, unique=True))
    size = 2 * (2 ** len(lists) - 1)
    counts = data.draw(st.lists(st.integers(0, 5), min_size=size, max_size=size).filter(any))
    table = Table(tuple(lists), counts, (covariate,), (("p",), ("q",)))
    cells = table.to_frame().sample(frac=1, random_state=data.draw(st.integers(0, 99)))
    assert Table.from_frame(cells, lists, [covariate], cells.columns[-1]) == table
    people = cells.iloc[np.repeat(np.arange(size), cells.iloc[:, -1]), :-1]
    assert Table.from_frame(people, lists, [covariate]).sum_over(covariate) == table.sum_over(covariate)


def test_limits():
    wide = pd.DataFrame(np.eye(17, dtype=int))
    with pytest.raises(MSEError, match="17 lists, and the limit is 16"):
        Table.from_frame(wide)
    assert Table.from_frame(wide, drop_list="16").observed == 16
    towns = pd.concat([wide.iloc[:16, :16]] * 50).assign(town=range(800))
    with pytest.raises(MSEError, match="800 strata make 52,428,000 cells"):
        Table.from_frame(towns, covariates="town")


def test_pickling_keeps_everything_and_the_counts_read_only():
    table = read(patterns())
    copy = pickle.loads(pickle.dumps(table))
    assert (copy, copy.roles, hash(copy)) == (TABLE, table.roles, hash(TABLE))
    assert not copy.counts.flags.writeable
    assert Table(("A", "B", "C"), [4, 10, 8, 40, 6, 30, 20]) != TABLE != Table(("A", "C", "B"), COUNTS)


def test_dropping_and_merging():
    dropped = read(patterns(), drop_list="A")
    assert dropped == TABLE.drop_lists("A") == Table(("B", "C"), [9, 40, 28])
    assert (
        dropped.notes == TABLE.drop_lists("A").notes == ("Dropped A, and so left out 40 people on no remaining list.",)
    )
    merged = Table(("AC", "B"), [19, 68, 30])
    assert read(patterns(), merge={"AC": ["C", "A"]}) == TABLE.merge_lists(["A", "C"], "AC") == merged


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda: TABLE.drop_lists(["A", "B"]), "at least two lists"),
        (lambda: TABLE.drop_lists("D"), "Unknown list 'D'"),
        (lambda: TABLE.merge_lists(["A"]), "two or more"),
        (lambda: TABLE.merge_lists(["A", "B"], "C"), "name of another"),
        (lambda: Table(("A", "B", "C"), [0, 0, 0, 4, 0, 0, 0]).drop_lists("A"), "Nobody was seen"),
    ],
)
def test_impossible_changes_of_lists(change, message):
    with pytest.raises(MSEError, match=message):
        change()


def test_description():
    view = Table(("A", "B", "C"), [*COUNTS, [0, 1, 2, 5, 0, 0, 0]], ("year",), ((2019,), (2020,))).describe()
    assert view.lists.to_numpy().tolist() == [["A", 69, 45], ["B", 50, 30], ["C", 39, 20]]
    assert view.overlaps.to_numpy().tolist() == [["A", "B", 14], ["A", "C", 13], ["B", "C", 9]]
    assert view.by_number_of_lists["people"].tolist() == [95, 27, 3]
    assert view.sparse_strata.to_numpy().tolist() == [[2020, 8, 3]]
    assert "1 of 2" in str(view)
    assert "2020" in str(view)


def test_labels_are_escaped_in_a_notebook():
    table = Table(("<i>", "B"), [1, 2, 3], ("<u>",), (("<script>",),), notes=("<img>",), roles=("<svg>",))
    for html in (table._repr_html_(), table.describe()._repr_html_()):
        assert "&lt;script&gt;" in html
        assert not any(tag in html for tag in ("<i>", "<u>", "<script>", "<img>", "<svg>"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((("A", "B"), [1, 2.5, 3]), "A count is 2.5"),
        ((("A", "B"), [1, -2, 3]), "A count is -2"),
        ((("A", "B"), [1, np.nan, 3]), "A count is nan"),
        ((("A", "B"), [1, 2]), "1 by 3 numbers"),
        ((("A", "B"), "abc"), "1 by 3 numbers"),
        ((("A", "B"), [[1, 2], [3, 4], [5, 6]], ("sex",), (("f",), ("m",))), "2 by 3 numbers"),
        ((("A", "A"), [1, 2, 3]), "its own name"),
        ((("A", "B"), [1, 2, 3], ("sex",)), "do not match the covariates"),
    ],
)
def test_the_constructor_neither_rounds_nor_reshapes(arguments, message):
    with pytest.raises(MSEError, match=message):
        Table(*arguments)


def test_a_stratum_that_is_given_twice_is_added_up():
    table = Table(("A", "B"), [[1, 2, 3], [4, 5, 6], [10, 20, 30]], ("sex",), (("f",), ("m",), ("f",)))
    assert (table.strata, table.counts.tolist()) == ((("f",), ("m",)), [[11, 22, 33], [4, 5, 6]])


def test_gaps_are_normalised_and_are_part_of_equality():
    plain = Table(("A", "B"), [0, 2, 0])
    assert Table(("A", "B"), [0, 2, 0], upper=[0, 2, 0], operating=[True, True]) == plain
    suppressed, late = Table(("A", "B"), [0, 2, 0], upper=[0, 4, 0]), Table(("A", "B"), [0, 2, 0], operating=[1, 0])
    assert len({plain, suppressed, late}) == 3
    assert (suppressed.upper.tolist(), late.operating.tolist()) == ([[0, 4, 0]], [[True, False]])
    assert pickle.loads(pickle.dumps([suppressed, late])) == [suppressed, late]


@pytest.mark.parametrize(
    ("gaps", "message"),
    [
        ({"upper": [1, 1, 3]}, "from 2 down to 1"),
        ({"upper": [1, np.inf, 3]}, "A count is inf"),
        ({"operating": [True, False]}, "'B' does not operate in this table, but people are on it"),
        ({"operating": [False, False]}, "No list operates"),
        ({"operating": ["yes", "no"]}, "each True or False"),
        ({"operating": [True]}, "1 by 2 values"),
    ],
)
def test_impossible_gaps(gaps, message):
    with pytest.raises(MSEError, match=message):
        Table(("A", "B"), [1, 2, 3], **gaps)
