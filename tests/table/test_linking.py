"""Long rows, and a file of ids for each list."""

import pandas as pd
import pytest

import mse
from mse import MSEError, MSEWarning
from tests.table.samples import COUNTS, ids, long_rows, persons, read, said


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("id,list", {}),
        ("who,Register", {}),
        ("who,where", {"list_column": "where"}),
        ("who,where", {"lists": list("ABC")}),
    ],
)
def test_long_rows(header, options):
    table = read(long_rows(header), **options)
    assert (table.lists, table.counts.tolist(), table.notes) == (("A", "B", "C"), COUNTS, ())


def test_an_id_twice_on_one_list_counts_once():
    table = read(long_rows() + "000,B\n000,b\n")
    assert table.counts.tolist() == COUNTS
    assert "On 'B', 2 rows repeated an id" in said(table)


def test_lists_that_are_not_named_are_dropped_with_a_count():
    table = read(long_rows(), lists=["B", "A"])
    assert table.counts.tolist() == [[13, 36, 48]]
    assert "left out 20 people" in said(table)


ROWS = "id,list,sex\n1,A,m\n1,B,{}\n2,A,f\n3,B,f\n"


def test_conflicting_covariates_stop_the_run():
    with pytest.raises(MSEError, match=r"id '1' has conflicting .* 'f' in v.csv, row 3, and 'm' in v.csv, row 2"):
        read(ROWS.format("f"), covariates="sex")


def test_a_blank_covariate_is_taken_from_the_persons_other_row():
    table = read(ROWS.format(""), covariates="sex")
    assert table.counts.tolist() == [[0, 1, 1], [1, 0, 0]]
    assert "taken from another" in said(table)


def test_a_split_links_within_each_year():
    table = read("id,list,year\n1,A,2019\n1,B,2019\n1,B,2020\n2,A,2020\n", split="year")
    assert table.counts.tolist() == [[1, 0, 0], [0, 1, 1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,list\n1,A\n,B\n2,B\n", "row 3, column 'id': the id is missing"),
        ("id,list\n1,A\nNA,B\n2,B\n", "row 3, column 'id': the id is missing"),
        ("id,list\n1,A\n3,\n2,B\n", "row 3, column 'list': the list is blank"),
        ("id,list\n1,A\n1.23E+15,B\n2,B\n", "lost its last digits"),
        ("id,list\n1,A\nunknown,A\nunknown,B\n2,B\n", "rows 3, 4, column 'id': the id is missing"),
        ("list,n\nA,80\nB,60\nboth,20\n", "combinations.* 160 people.*list-totals.* 120 people"),
        ("case_id,person_id,list\n1,1,A\n1,2,B\n3,2,A\n3,4,B\n", "which column identifies a person"),
        ("id,list\n1,A\n2,A\n", "at least two lists"),
    ],
)
def test_faulty_long_rows(text, message):
    with pytest.raises(MSEError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "counts"),
    [
        ("id,list,on\n1,A,1\n1,B,0\n2,A,0\n2,B,1\n3,A,1\n3,B,1\n", [1, 1, 1]),
        ("id,list,present\n1,A,1\n1,B,0\n2,A,1\n2,B,1\n3,B,1\n", [1, 1, 1]),
        ("id,list\n1,A\n2,B\n3,A;B\n4,A\n", [1, 2, 1]),
        ("case_id,person_id,list\n1,1,A\n2,1,B\n3,2,A\n", [1, 1, 0]),
    ],
)
def test_long_rows_with_more_to_them(text, counts):
    assert read(text).counts.tolist() == [counts]


def files(folder, **texts):
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text)
    return [folder / f"{name}.csv" for name in texts]


@pytest.mark.parametrize("header", ["id\n", "dossier\n", "", "Clients of 2019\n\nid\n"])
def test_a_file_for_each_list(tmp_path, header):
    paths = files(
        tmp_path, **{name: header + "\n".join(ids(at)) for at, name in enumerate(["shelter", "police", "gp"])}
    )
    table = mse.read_table(paths)
    assert (table.lists, table.counts.tolist(), table.notes) == (("shelter", "police", "gp"), COUNTS, ())
    assert mse.read_table(paths, lists=["A", "B", "C"]).lists == ("A", "B", "C")


@pytest.mark.parametrize(("one", "other"), [("007", "7"), ("12-345", "12345"), ("ab1", "AB1")])
def test_ids_match_exactly_and_near_misses_are_reported(tmp_path, one, other):
    with pytest.warns(MSEWarning, match="matched exactly"):
        table = mse.read_table(files(tmp_path, a=f"id\n{one}\n12\n", b=f"id\n{other}\n12\n"))
    assert table.counts.tolist() == [[1, 1, 1]]
    assert f"'{one}' and '{other}' are two people" in said(table)


def test_a_stand_in_for_unknown_ids_is_pointed_out():
    with pytest.raises(MSEError, match=r"3 records have the id '999999'.*--unmatched 999999.*--no-unmatched"):
        read(long_rows() + "999999,A\n" * 3)


@pytest.mark.parametrize("remark", ["Exported on 3 May 2020", "4 records", "Confidential", "--"])
def test_a_remark_below_the_ids_is_no_person(tmp_path, remark):
    with pytest.raises(MSEError, match=f"row 6, column 'id': '{remark}' does not look like the other ids"):
        mse.read_table(files(tmp_path, a=f"id\n11\n12\n13\n14\n{remark}\n", b="id\n11\n15\n"))


def test_a_code_may_lack_digits_by_chance(tmp_path):
    paths = files(tmp_path, a="id\n1a2b\nbeef\n3c4d\n5e6f\n", b="id\nbeef\n7a8b\n")
    assert mse.read_table(paths).counts.tolist() == [[1, 3, 1]]


def test_row_numbers_are_not_matched(tmp_path):
    paths = files(tmp_path, a="id,code\n1,k7\n2,k8\n3,k9\n", b="id,code\n1,k5\n2,k7\n")
    with pytest.raises(MSEError, match=r"as row numbers do.*--id"):
        mse.read_table(paths)
    assert mse.read_table(paths, id="code").counts.tolist() == [[1, 2, 1]]


def test_a_first_name_is_neither_lost_nor_invented(tmp_path):
    paths = files(tmp_path, a="Ann\nBob\n", b="Ann\nCor\n")
    with pytest.raises(MSEError, match=r"'Ann' could be an id.*--header-row"):
        mse.read_table(paths)
    assert mse.read_table(paths, header_row=0).counts.tolist() == [[1, 1, 1]]


def test_covariates_across_files(tmp_path):
    paths = files(tmp_path, a="id,sex\n1,M\n2,f\n3,f\n", b="sex,id\nm,1\nf,4\n", c="id\n1\n")
    assert mse.read_table(paths[:2], covariates="sex").counts.tolist() == [[0, 2, 1], [1, 0, 0]]
    with pytest.raises(MSEError, match=r"c\.csv: Unknown column 'sex'"):
        mse.read_table(paths, covariates="sex")


def test_whole_tables_are_not_taken_for_lists(tmp_path):
    paths = files(tmp_path, first=persons(), second=persons())
    with pytest.raises(MSEError, match="several columns of marks"):
        mse.read_table(paths)
    with pytest.raises(MSEError, match="different names"):
        mse.read_table([paths[0], paths[0]])


@pytest.mark.parametrize(("name", "levels"), [("year", (2011, 2012)), ("veteran", (0, 1))])
def test_a_trait_that_differs_only_among_unmatched_records_says_nothing_of_detection(name, levels):
    # With two lists, every matched person has a row for every list.
    rows = [
        (id, source, level)
        for level in levels
        for id in [*range(10 * level + 1, 10 * level + 7), *[-1] * 15]
        for source in ("shelter", "police")
    ]
    frame = pd.DataFrame(rows, columns=["cluster_id", "source", name])
    assert mse.Table.from_frame(frame, unmatched=-1).observed == 2 * (6 + 15 + 15)
