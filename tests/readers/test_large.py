"""Files longer than the sample from which their columns are judged, and than one chunk."""

import csv
import io
import signal

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse import MSEError, Table
from mse.reading.files import body
from mse.reading.files import regular_text as plain
from tests.table.samples import COUNTS, PEOPLE, marks, read, said

COPIES = 800
SIZE = COPIES * len(PEOPLE)
EXPECTED = [[COPIES * count for count in COUNTS[0]]]
IDS = ["{}", "{}0037", "P{:09}", "{:040}", "é{}"]


def large(id_format):
    cells = [marks(pattern) for pattern in PEOPLE]
    return "id,A,B,C,area\n" + "".join(f"{id_format.format(n)},{cells[n // COPIES]},007\n" for n in range(SIZE))


@pytest.mark.parametrize("id_format", IDS)
def test_a_repeat_far_from_its_first_is_found(id_format):
    text = large(id_format)
    table = read(text, covariates="area")
    assert (table.counts.tolist(), table.strata, table.notes) == (EXPECTED, (("007",),), ())
    with pytest.raises(MSEError, match=f"rows 7, {SIZE + 2}, column 'id': the id '{id_format.format(5)}' repeats"):
        read(text + f"{id_format.format(5)} ,1,0,0,007\n")


def test_ids_that_are_equal_only_as_numbers_are_two_people():
    assert read(large("{}") + "005,1,0,0,007\n").observed == SIZE + 1


@pytest.mark.parametrize("id_format", IDS[:3])
def test_totals_blanks_and_footnotes_at_the_end(id_format):
    table = read(large(id_format) + ",1,0,0,007\n,1,0,0,007\n\nTotal,48802,39200,29600,\n\nSource: the office\n")
    assert table.observed == SIZE + 2
    assert all(words in said(table) for words in ("row of totals", "text below", "2 rows without 'id'"))


@pytest.mark.parametrize("length", [7, 8, 16, 64, 200])
def test_a_late_long_label_is_not_cut(length):
    labels = ["x" * (length - 1) + "a", "x" * (length - 1) + "é"]
    text = large("{}") + "".join(f"{SIZE + at},1,0,0,{label}\n" for at, label in enumerate(labels))
    assert read(text, covariates="area").strata == (("007",), (labels[0],), (labels[1],))


@pytest.mark.parametrize("row", [30_000, 80_001, 80_002])
def test_a_late_overlong_row_is_refused_even_at_the_start_of_a_chunk(row):
    lines = large("{}").splitlines()
    lines[row - 1] += ",9"
    with pytest.raises(MSEError, match=f"row {row}: there are more cells"):
        read("\n".join(lines))


def test_a_late_byte_of_another_encoding():
    table = read((large("{}") + f"{SIZE},1,0,0,Cádiz\n").encode("cp1252"), covariates="area")
    assert table.strata == (("007",), ("Cádiz",))


def test_long_rows_are_linked_on_their_text():
    rows = [f"{n:06},A\n" for n in range(15_000)] + [f"{n:06},B\n" for n in range(10_000, 30_000)] + ["5,B\n"]
    assert read("ID,list\n" + "".join(rows), id="id").counts.tolist() == [[5_000, 10_000, 15_001]]


@pytest.mark.parametrize("id_format", IDS[:3])
def test_a_large_frame(id_format):
    frame = pd.read_csv(io.StringIO(large(id_format)))
    assert Table.from_frame(frame).counts.tolist() == EXPECTED
    with pytest.raises(MSEError, match="index 5, 5, column 'id'"):
        Table.from_frame(pd.concat([frame, frame.iloc[[5]]]))


REGULAR = ["", "0", "1", "x", "é", " 1", "eight888", "nine99999", '"a"', '""', '"a,b"', '"a""b"', '""""', '""","""']
CELLS = [*REGULAR, '"', 'a"', 'a""b', '"a"b', '"""', '"a\nb"']


@given(st.lists(st.lists(st.sampled_from(CELLS), min_size=2, max_size=3), min_size=1, max_size=3))
def test_the_short_cut_agrees_with_the_csv_module_or_declines(rows):
    block = "".join(",".join(row) + "\n" for row in rows)
    columns = plain.cut(block, ",", 2)
    if all(len(row) == 2 and set(row) <= set(REGULAR) for row in rows):
        assert columns is not None
    if columns is not None:
        found = [[cell.decode() for cell in row] for row in zip(*(column.tolist() for column in columns), strict=True)]
        assert found == list(csv.reader(io.StringIO(block)))


@pytest.mark.parametrize("id_format", IDS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize(("cell", "label"), [('"Hague, ""The"""', 'Hague, "The"'), ('Pier 5"', 'Pier 5"')])
def test_quotes_midway_lose_no_row_and_no_repeat(id_format, line_end, cell, label, monkeypatch):
    monkeypatch.setattr(body, "_BLOCK_LETTERS", 20_000)
    lines = large(id_format).splitlines()
    lines[50_000] = lines[50_000].removesuffix("007") + cell
    table = read(line_end.join(lines), covariates="area")
    assert table.strata == (("007",), (label,))
    assert (table.counts.sum(axis=0).tolist(), table.counts[1].sum()) == (EXPECTED[0], 1)
    with pytest.raises(MSEError, match=f"rows 7, {SIZE + 2}, column 'id'"):
        read(line_end.join([*lines, lines[6]]))


@pytest.mark.parametrize("disguise", ["{}\u00a0", "\u200b{}", '"=""{}"""'])
@pytest.mark.parametrize("id_format", IDS[2:])
def test_a_repeat_is_found_behind_invisible_letters(id_format, disguise):
    with pytest.raises(MSEError, match=f"rows 7, {SIZE + 2}, column 'id'"):
        read(large(id_format) + disguise.format(id_format.format(5)) + ",1,0,0,007\n")


def test_ctrl_c_is_not_taken_for_a_fault_of_the_file(monkeypatch):
    monkeypatch.setattr("mse.reading.files.body._Text.read", lambda *_: signal.default_int_handler(signal.SIGINT, None))
    monkeypatch.setattr("signal.getsignal", lambda _: signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        read("A, B, n\n1, 1, 5\n1, 0, 6\n0, 1, 7\n")
