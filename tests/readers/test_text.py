"""Text files, saved in the ways people save them."""

import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
from mse import MSEError
from tests.table.samples import COUNTS, V, long_rows, patterns, persons, read, said

LAYOUTS = [patterns("Policía,B,C,n"), persons(), persons("x", ""), long_rows()]


@given(
    st.sampled_from(LAYOUTS),
    st.sampled_from([",", ";", "\t", "|", ", "]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    st.sampled_from(["", "\n\n", "Table 1\n", "Table 1,,,\n,,,\n", "Exported:,2024-01-31\n\n"]),
    st.sampled_from(["", "\n\n", "\nSource: the office\n", "\x1a"]),
    st.booleans(),
)
def test_the_form_of_a_file_changes_nothing(text, separator, end, encoding, above, below, trailing):
    body = text.replace("\n", ",\n") if trailing else text
    saved = (above + body + below).replace(",", separator).replace("\n", end).encode(encoding)
    assert read(saved) == read(text)
    assert read(saved).counts.tolist() == COUNTS


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\n" + patterns().replace(",", ";"),
        patterns().replace(",", "   "),
        "Hepatitis, by list, Taiwan, 1995\n" + patterns(),
        ",Registers,,\n" + patterns(),
        "Registers,,,n\n" + patterns("A,B,C,"),
        patterns() + "* provisional\nx = suppressed\n©Office\n",
        patterns() + "Source:,the office\n",
        "```\n" + patterns() + "```\n",
        patterns().replace("1", "\uff11"),
        "\n".join(f'"{number or ""}",{line}' for number, line in enumerate(patterns().split())),
        "\n".join(f'"{number}",{line}' if number else line for number, line in enumerate(patterns().split())),
        "\n".join(f",,{line}" for line in patterns().split()),
        patterns().replace("0,1,1", "A,B,C,n\n0,1,1"),
    ],
)
def test_other_habits(text):
    table = read(text)
    assert (table.lists, table.counts.tolist()) == (("A", "B", "C"), COUNTS)


@pytest.mark.parametrize(
    "text",
    [
        patterns() + "Total,,,117\n",
        patterns() + ",,Totaal,117\n",
        persons() + "TOTAL,61,49,37\n",
        patterns() + "All persons,,,117\n",
        persons() + "Total seen,61,49,37\n",
    ],
)
def test_a_totals_row_is_left_out_and_reported(text):
    table = read(text)
    assert table.counts.tolist() == COUNTS
    assert table.notes[0].endswith("a row of totals, left out.")


def test_a_total_that_does_not_add_up_is_pointed_out():
    assert "gives 120 for 'n', but the rows add up to 117" in said(read(patterns() + "Total,,,120\n"))


@pytest.mark.parametrize(
    "text", [patterns() + ",,,117\n", persons() + ",61,49,37\n", patterns("A,B,C,n", "x", "") + ",,,117"]
)
def test_an_unlabelled_totals_row_is_never_counted(text):
    table = read(text)
    assert table.counts.tolist() == COUNTS
    assert "totals of other rows, left out" in said(table)


def test_a_label_that_only_resembles_a_total_is_a_stratum():
    assert read("area,n1,n2,m\nNorth total,80,60,20\nSouth total,9,5,2\n").observed == 132


def test_a_last_name_with_nothing_beside_it_is_no_footnote():
    names = ["name,sex\nFirst Client,f\nSecond Client,m\nThird Client,\n", "name,sex\nFirst Client,f\n"]
    table = mse.read_table([io.StringIO(text) for text in names], lists=["A", "B"], id="name")
    assert table.counts.tolist() == [[1, 2, 0]]


def test_rows_are_numbered_as_in_the_file():
    with pytest.raises(MSEError, match="row 7, column 'n'"):
        read("Title\n\n" + patterns(counts={**V, "101": "-1"}).replace("\n1,1,0", "\n\n1,1,0"))


def test_a_file_without_a_header_loses_no_row():
    text = patterns().partition("\n")[2]
    assert read(text, count="column 4").counts.tolist() == COUNTS
    assert read(persons().partition("\n")[2]).counts.tolist() == COUNTS


def test_the_header_row_can_be_named():
    assert read("p,q,r,s\n1,1,1,1\n" + patterns(), header_row=3).counts.tolist() == COUNTS
    with pytest.raises(MSEError, match="row 99 is blank or past the end"):
        read(patterns(), header_row=99)


def test_a_code_page_is_stated_and_can_be_named():
    content = patterns("Łódź,B,C,n").encode("cp1250")
    assert read(content, encoding="cp1250").lists[0] == "Łódź"
    assert "read as cp1252" in said(read(patterns("Policía,B,C,n").encode("cp1252")))
    with pytest.raises(MSEError, match=r"line 1: the text is not utf-8.*--encoding"):
        read(content, encoding="utf8")


def test_mixed_encodings_do_not_split_a_stratum():
    with pytest.raises(MSEError, match="mixes encodings"):
        read("A,B,town\n1,0,Cádiz\n".encode() + "0,1,Cádiz\n".encode("cp1252"), covariates="town")


@pytest.mark.parametrize("closed", ["P9", 'P9"'])
def test_an_open_quote_does_not_swallow_people(closed):
    with pytest.raises(MSEError, match="row 5: a quotation mark"):
        read(persons().replace("P3,", '"P3,').replace("P9,", f"{closed},"))


def test_a_cell_may_hold_a_line_end():
    assert read(persons(remark=lambda *_: '"moved,\nagain"')).counts.tolist() == COUNTS


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"BZh91AY", "compressed"), (b'[{"A": 1}]', "JSON"), (b"<html>", "HTML"),
     (b"A,B\n1,1\n1,\x000\n0,1\n", "zero bytes"), (b"PK\x03\x04junk", "workbook"),
     (b"PAR1\x15", "Parquet"), (b"$FL2", "SPSS")],
)  # fmt: skip
def test_what_cannot_be_read_is_named(content, cause):
    with pytest.raises(MSEError, match=cause):
        read(content)


def test_an_open_text_file():
    assert mse.read_table(io.StringIO(patterns("Łódź,B,C,n"))).lists[0] == "Łódź"


@given(st.binary(max_size=40) | st.text('01,;"\n\r AxTn.', max_size=40), st.sampled_from(["", "A,B,n\n", "id,list\n"]))
def test_noise_gives_a_table_or_an_error_of_ours(noise, header):
    try:
        table = read(header + noise if isinstance(noise, str) else header.encode() + noise)
    except MSEError:
        return
    assert table.observed > 0
