"""Workbooks, Parquet and the files of statistical packages."""

import datetime
import io
import sys

import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt

import mse
from mse import MSEError
from mse.parallel import call_apart
from mse.reading.files import Input, Settings, read_rows
from tests.table.samples import COUNTS, V, ids, patterns, persons, read, said

FRAME = pd.read_csv(io.StringIO(persons(sex=lambda number, _: 1 + number % 2)))
CELLS = [["A", "B", "C", "n"], *([*map(int, pattern), count] for pattern, count in V.items())]
README = [["About this workbook"], ["Made by", "the office"], ["Year", 2019]]


def workbook(path, **sheets):
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for number, row in enumerate(rows):
                for column, cell in enumerate(row):
                    sheet.write(number, column, cell)
        book.save(path)
    else:
        with pd.ExcelWriter(path) as writer:
            for name, rows in sheets.items():
                padded = [[*row, *[None] * (max(map(len, rows)) - len(row))] for row in rows]
                pd.DataFrame(padded, dtype=object).to_excel(writer, sheet_name=name, header=False, index=False)
    return path


@pytest.fixture(params=["xlsx", "xls", "ods"])
def path(request, tmp_path):
    return tmp_path / f"v.{request.param}"


def test_the_only_sheet_of_data_is_found(path):
    table = mse.read_table(workbook(path, About=README, Data=[["Table 1"], [], *CELLS, ["Total", None, None, 117]]))
    assert table.counts.tolist() == COUNTS
    assert "Sheet (inferred): 'Data', not 'About'." in table.roles
    assert read(path.read_bytes()) == table


def test_several_sheets_of_data_need_a_choice(path):
    workbook(path, **{"2019": CELLS, "2020": [*CELLS, [1, 0, 0, 5]]})
    with pytest.raises(MSEError, match=r"--sheet.*'2019', '2020'"):
        mse.read_table(path)
    assert [mse.read_table(path, sheet=sheet).observed for sheet in (2019, "2020", 1, "2")] == [117, 122, 117, 122]
    with pytest.raises(MSEError, match="Unknown sheet '2021'"):
        mse.read_table(path, sheet="2021")


def test_errors_name_the_sheet_and_its_row(path):
    workbook(path, Data=[[], [], *([None, *row] for row in [*CELLS, [1, 0, 0, 1.234]])])
    with pytest.raises(MSEError, match=r"sheet 'Data', row 11, column 'n': the count '1.234' is not a whole"):
        mse.read_table(path)


def test_a_sheet_of_ids_for_each_list(path):
    workbook(path, **{name: [["id"], *([id] for id in ids(at))] for at, name in enumerate("ABC")})
    assert mse.read_table(path, sheet=["A", "B", "C"]) == read(patterns())


def xlsx(rows, *merged):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.create_sheet("Data")
    for row in rows:
        book["Data"].append(row)
    for cells in merged:
        book["Data"].merge_cells(cells)
    book.save(file)
    return file.getvalue()


def test_merged_titles_and_totals_in_a_row_and_a_column():
    body = [[*row[:3], row[3] - 2, 2, row[3]] for row in CELLS[1:]]
    top = [["Table 1"], ["Register", None, None, "Men", "Women", "Total"], ["A", "B", "C"]]
    bottom = [["Total", None, None, 103, 14, 117], [], ["Source:", "the office"], ["1) Provisional figures"]]
    table = read(xlsx([*top, *body, *bottom], "A1:F1", "A2:C2", "D2:D3", "E2:E3", "F2:F3", "A11:C11"))
    assert (table.lists, table.counts.tolist()) == (("A", "B", "C"), COUNTS)


@pytest.mark.parametrize("options", [{}, {"count": "N"}])
def test_a_merged_count_is_not_counted_twice(options):
    with pytest.raises(MSEError, match=r"row 2, column '[nN]': one count is merged"):
        read(xlsx(CELLS, "D2:D3"), **options)


@pytest.mark.parametrize("lists", [None, ["A", "B", "C"]])
def test_a_codebook_is_not_the_data(path, lists):
    codebook = [["Variable", "Label", "Values"], ["id", "person", "text"], *([name, "a list", "0/1"] for name in "ABC")]
    workbook(path, Codebook=codebook, Data=[list(FRAME), *FRAME.to_numpy().tolist()])
    assert mse.read_table(path, lists=lists).counts.tolist() == COUNTS


def test_formulas_that_were_never_calculated_are_not_persons():
    with pytest.raises(MSEError, match="column 'n': the count is blank"):
        read(xlsx([CELLS[0], *([*row[:3], f"={row[3]}+0"] for row in CELLS[1:])]))


def test_a_sheet_is_not_ignored_for_a_file_that_has_none():
    with pytest.raises(MSEError, match="has no sheets"):
        read(patterns(), sheet="2020")


def test_ids_in_single_precision_are_refused(tmp_path):
    frame = pd.DataFrame({"id": [123456789, 123456790, 5], "list": ["A", "B", "B"]}).astype({"id": "float32"})
    frame.to_stata(tmp_path / "v.dta", write_index=False)
    with pytest.raises(MSEError, match=r"rows 1, 2, column 'id': .* lost its last digits"):
        mse.read_table(tmp_path / "v.dta")


def test_parquet_keeps_order_index_and_long_ids(tmp_path):
    sex = pd.Categorical.from_codes(FRAME["sex"] - 1, ["male", "female", "other"], ordered=True)
    long_ids = pd.array([None, *(2**60 + number for number in range(116))], dtype="Int64")
    FRAME.assign(sex=sex, id=long_ids, A=FRAME["A"] == 1).set_index("id").to_parquet(tmp_path / "v.parquet")
    table = mse.read_table(tmp_path / "v.parquet", covariates="sex")
    assert (table.strata, table.sum_over("sex").counts.tolist()) == ((("male",), ("female",)), COUNTS)
    assert "1 row without 'id'" in said(table)


@pytest.mark.parametrize(
    ("writer", "options"),
    [("dta", {}), ("dta", {"version": 10}), ("sav", {}), ("sav", {"compress": True}), ("por", {}),
     ("xport", {"file_format_version": 5}), ("xport", {"file_format_version": 8})],
)  # fmt: skip
def test_statistical_files(tmp_path, writer, options):
    path = tmp_path / f"v.{writer}"
    getattr(pyreadstat, f"write_{writer}")(FRAME, str(path), **options)
    table = mse.read_table(path, covariates="sex")
    assert (table.strata, table.sum_over("sex").counts.tolist()) == (((1,), (2,)), COUNTS)


@pytest.fixture(params=["sav", "dta"])
def labelled(request, tmp_path):
    """Write FRAME with the lists under other codes and labels, and read it from a pipe."""

    def write(yes, no, labels, **options):
        frame = FRAME.assign(**{name: FRAME[name].map({1: yes, 0: no}) for name in "ABC"})
        value_labels = {**dict.fromkeys("ABC", labels), "sex": {1: "male", 2: "female", 3: "other"}}
        getattr(pyreadstat, f"write_{request.param}")(frame, str(tmp_path / "v"), variable_value_labels=value_labels)
        return read((tmp_path / "v").read_bytes(), covariates="sex", **options)

    return write


@pytest.mark.parametrize(
    ("yes", "no", "labels"),
    [(1, 2, {1: "Yes", 2: "No"}), (0, 1, {0: "yes", 1: "no"}), (1, 0, {1: "Registered", 0: "Not registered"})],
)
def test_value_labels(labelled, yes, no, labels):
    table = labelled(yes, no, labels)
    assert (table.strata, table.sum_over("sex").counts.tolist()) == ((("male",), ("female",)), COUNTS)


@pytest.mark.parametrize("denial", ["Not registered", "Off list", "Was never seen"])
def test_a_label_that_contradicts_its_code(labelled, denial):
    labels = {0: "Registered", 1: denial}
    with pytest.raises(MSEError, match=f"its label is '{denial}'"):
        labelled(0, 1, labels)
    for present in ("registered", 0):
        assert labelled(0, 1, labels, present=present).sum_over("sex").counts.tolist() == COUNTS


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_user_missing_codes_are_blanks(tmp_path, kind):
    path, code = str(tmp_path / f"v.{kind}"), 9 if kind == "sav" else "a"
    declared = {"missing_ranges" if kind == "sav" else "missing_user_values": {"sex": [code], "B": [code]}}
    frame = FRAME.astype({"sex": object, "B": object})
    frame.loc[4, "sex"] = code
    getattr(pyreadstat, f"write_{kind}")(frame, path, **declared)
    assert mse.read_table(path, covariates="sex").strata == ((1,), (2,), ("(missing)",))
    frame.loc[4, "B"] = code
    getattr(pyreadstat, f"write_{kind}")(frame, path, **declared)
    with pytest.raises(MSEError, match="row 5, column 'B': the file declares this code missing"):
        mse.read_table(path)


def test_a_damaged_sas_data_set():
    with pytest.raises(MSEError, match="as a SAS file"):
        read(b"\0" * 12 + b"\xc2\xea\x81\x60" + b"\0" * 100)


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(MSEError, match=r"pip install .*statfiles"):
        read(b"$FL2")


@pytest.mark.parametrize("kind", ["sav", "dta"])
@pytest.mark.parametrize("marks", [[1, 0], range(100, 150)], ids=["marks", "ids as marks"])
def test_a_declared_missing_code_is_told_from_a_blank(tmp_path, kind, marks):
    code = 9 if kind == "sav" else "a"
    declared = {"missing_ranges" if kind == "sav" else "missing_user_values": {"B": [code]}}
    frame = pd.DataFrame({"A": [None, *marks, 1], "B": pd.Series([*marks, code, None], dtype=object)})
    getattr(pyreadstat, f"write_{kind}")(frame, str(tmp_path / "v"), **declared)
    ((_, rows),) = read_rows([Input(tmp_path / "v")], Settings(), lambda _: True)
    column = rows.column("B")
    assert column.each(column.texts, object).tolist() == [*map(str, marks), "", ""]
    assert column.each(column.unknown).tolist() == [False] * len(marks) + [True, False]


def test_a_missing_code_among_dates_is_no_impossible_date(tmp_path):
    frame, form = FRAME.assign(born=[1e13, *[0.0] * 116]), {"born": "DATE11"}
    pyreadstat.write_sav(frame, str(tmp_path / "v"), variable_format=form, missing_ranges={"born": [1e13]})
    table = mse.read_table(tmp_path / "v", lists=["A", "B", "C"], covariates="born")
    assert table.strata == (("1582-10-14",), ("(missing)",))
    assert "impossible" not in said(table)


def test_a_large_statistical_file_is_read_in_another_process(labelled, monkeypatch):
    here = labelled(1, 2, {1: "Yes", 2: "No"})
    monkeypatch.setattr("mse.reading.files.statistical._QUICK_BYTES", 0)
    calls = []
    monkeypatch.setattr("mse.reading.files.statistical.call_apart", lambda work: calls.append(work) or call_apart(work))
    assert (labelled(1, 2, {1: "Yes", 2: "No"}), len(calls)) == (here, 1)


@pytest.mark.parametrize(("kind", "form"), [("sav", "DATE11"), ("dta", "%td")])
def test_an_impossible_date_spoils_only_its_own_column(tmp_path, kind, form):
    frame = FRAME.assign(born=[1e13, *[0.0] * 116], seen=datetime.date(2020, 1, 2))
    getattr(pyreadstat, f"write_{kind}")(frame, str(tmp_path / "v"), variable_format={"born": form})
    table = mse.read_table(tmp_path / "v", lists=["A", "B", "C"], covariates="seen")
    assert (table.counts.tolist(), table.strata) == (COUNTS, (("2020-01-02",),))
    assert "impossible date in 'born'" in said(table)


@pytest.mark.parametrize("kind", ["sav", "dta"])
@pytest.mark.parametrize(("encoding", "town"), [("utf-8-sig", "Łódź"), ("mac_roman", "Cádiz"), ("latin_1", "Cádiz")])
def test_any_encoding_that_python_knows(tmp_path, kind, encoding, town):
    written = town.encode(encoding.removesuffix("-sig"))
    stand_in = "Q" * len(written)
    labels = {"sex": {1: stand_in, 2: "other"}}
    getattr(pyreadstat, f"write_{kind}")(FRAME.assign(town=stand_in), str(tmp_path / "v"), variable_value_labels=labels)
    content = (tmp_path / "v").read_bytes().replace(stand_in.encode(), written)
    assert read(content, covariates=["town", "sex"], encoding=encoding).strata == ((town, town), (town, "other"))
