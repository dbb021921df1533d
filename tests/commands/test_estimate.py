import io
import json
import os
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest

import mse
from tests.shared import ROOT
from tests.table.samples import V, marks

HEPATITIS, CLWYD = ROOT / "data/hepatitis_a_taiwan.csv", ROOT / "data/diabetes_clwyd.csv"
FIELDS = {"model", "estimator", "group", "observed", "unobserved", "estimate", "se", "lower", "upper", "status"}


@pytest.fixture
def as_json(run):
    def parsed(*arguments, stdin=None):
        done = run(*arguments, "--format", "json", stdin=stdin)
        assert done.exit_code == 0, done.stderr
        return json.loads(done.stdout, parse_constant=pytest.fail)

    return parsed


def test_help_loads_nothing_heavy():
    code = (
        "import sys; from mse.commands import main\n"
        "for words in [[], *([name] for name in main.list_commands(None))]:\n"
        "    main([*words, '--help'], standalone_mode=False)\n"
        "sys.exit(', '.join({'statsmodels', 'pandas', 'matplotlib'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "estimate" in done.stdout


def test_every_estimator_in_text(run):
    done = run("estimate", HEPATITIS, "--model", "2PD", "--estimator", "all")
    assert (done.exit_code, done.stderr) == (0, "")
    assert "serum_test:hospital + hospital:questionnaire" in done.stdout
    (line,) = [line for line in done.stdout.splitlines() if line.startswith("Generalized Chapman")]
    assert line.split()[3:6] == ["271", "242", "513"]  # 69 × 63 / 18 are unseen


def test_json_has_a_record_for_the_total_and_for_each_group(as_json):
    found = as_json("estimate", CLWYD, "--by", "sex", "--model", "IND", "--estimator", "ml", "--estimator", "chapman")
    records = found["estimates"]
    assert all(set(record) >= FIELDS for record in records)
    assert [record["group"] for record in records] == [{}, {"sex": "female"}, {"sex": "male"}] * 2
    assert records[2]["estimate"] == pytest.approx((542 + 161 + 1694 + 517) * (542 + 58 + 1694 + 1938) / (542 + 1694))
    assert isinstance(found["notes"], list)


def test_what_is_not_finite_is_null_and_the_exit_code_is_zero(as_json):
    found = as_json("estimate", "-", "--model", "IND", "--estimator", "all", stdin="A,B,n\n1,0,60\n0,1,40\n")
    assert [record["estimator"] for record in found["estimates"]] == ["ml", "chapman", "bailey", "eb", "rl", "gc", "ac"]
    assert (found["estimates"][0]["estimate"], found["estimates"][0]["status"]) == (None, "infinite")
    assert "no finite ML estimate" in found["notes"][0]


def test_no_options_select_a_model_and_give_the_range(run, as_json):
    result = mse.select(mse.read_table(ROOT / "data/kosovo.csv"), "all")
    (record,) = as_json("estimate", ROOT / "data/kosovo.csv")["estimates"]
    assert (record["model"], record["range_lower"], record["range_upper"]) == (result.model, *result.selection.range())
    assert "best AIC among all 113" in run("estimate", ROOT / "data/kosovo.csv").stdout
    assert "stepwise" in run("estimate", CLWYD, "--by", "sex").stdout


def test_csv_is_one_table_with_notes_on_standard_error(run):
    done = run("estimate", CLWYD, "--split", "type", "--by", "sex", "--model", "IND", "--format", "csv")
    frame = pd.read_csv(io.StringIO(done.stdout))
    assert frame[["type", "sex"]].fillna("").values.tolist()[:3] == [
        ["type1", ""],
        ["type1", "female"],
        ["type1", "male"],
    ]
    assert "cannot be tested" in done.stderr


def test_details_show_the_additions(as_json):
    cells = as_json("estimate", HEPATITIS, "--model", "2PD", "--details")["cells"]
    assert [cell["gc_addition"] for cell in cells] == pytest.approx([0, 0, 1, 0, 0, 0, 0])


def test_a_seed_that_was_drawn_is_stated_and_reproduces(as_json):
    arguments = ["estimate", HEPATITIS, "--model", "IND", "--interval", "bootstrap", "--resamples", 50]
    first = as_json(*arguments)
    assert as_json(*arguments, "--seed", first["settings"]["seed"]) == first


def test_labels_stay_text_in_spreadsheets(run, tmp_path):
    source = tmp_path / "in.csv"
    source.write_text("A,B,place,n\n" + "".join(f"{marks},=1+1,20\n" for marks in ("1,1", "1,0", "0,1")))
    for ending in ("xlsx", "csv"):
        assert run("estimate", source, "--by", "place", "--output", tmp_path / f"out.{ending}").exit_code == 0
    cell = openpyxl.load_workbook(tmp_path / "out.xlsx")["estimates"]["A3"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert pd.read_csv(tmp_path / "out.csv")["place"][1] == "'=1+1"


def test_the_input_is_never_overwritten(run, tmp_path):
    source = tmp_path / "in.csv"
    source.write_bytes(HEPATITIS.read_bytes())
    os.link(source, tmp_path / "alias.csv")
    for target in (source, tmp_path / "alias.csv"):
        done = run("estimate", source, "--output", target)
        assert (done.exit_code, "it is the input" in done.stderr) == (2, True)
    assert source.read_bytes() == HEPATITIS.read_bytes()


def test_a_failed_write_leaves_the_old_file_and_no_other(run, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "out.json").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    done = run("estimate", HEPATITIS, "--output", tmp_path / "out.json")
    assert (done.exit_code, "No space" in done.stderr) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--model", "2DP"], "Unknown model"),
        (["--model", "serum_test*hospitl"], "Did you mean 'hospital'"),
        (["--model", "serum_test*hospital*questionnaire"], "cannot be identified"),
        (["--estimator", "chapman"], "two lists"),
        (["--interval", "wold"], "Did you mean 'wald'"),
        (["--confidence-level", "95"], "0.95"),
        (["--format", "xlsx"], "--output"),
        (["--output", "nowhere/out.csv"], "does not exist"),
        (["--output", "out.ods"], "ending"),
        (["--jobs", "2", "--scheduler", "x"], "one of them"),
    ],
)
def test_bad_input_exits_with_2(run, arguments, message):
    done = run("estimate", HEPATITIS, *arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_compare(run, as_json):
    assert len(as_json("compare", ROOT / "data/kosovo.csv")["models"]) == 113
    found = as_json(
        "compare", HEPATITIS, "--model", "IND", "--model", "SAT", "--estimator", "ml,gc", "--test", "IND", "SAT"
    )
    assert [(row["label"], row["estimator"]) for row in found["models"]] == [
        ("SAT", "ml"),
        ("SAT", "gc"),
        ("IND", "ml"),
        ("IND", "gc"),
    ]
    assert found["tests"][0]["df"] == 3
    assert "110 more models" in run("compare", ROOT / "data/kosovo.csv", "--top", 3).stdout


def years():
    return "year,A,B,C,n\n" + "".join(
        f"{year},{marks(pattern)},{factor * count}\n"
        for year, factor in [(2019, 1), (2020, 3)]
        for pattern, count in V.items()
    )


def test_csv_keeps_years_whole_and_shows_the_roles_beside_it(run):
    done = run("estimate", "-", "--by", "year", "--model", "IND", "--format", "csv", stdin=years())
    assert set(pd.read_csv(io.StringIO(done.stdout), dtype=str)["year"].dropna()) == {"2019", "2020"}
    assert "Count (inferred): n." in done.stderr


def test_compare_takes_each_year_on_its_own(as_json):
    rows = as_json("compare", "-", "--split", "year", "--model", "IND,SAT", "--estimator", "ml", stdin=years())[
        "models"
    ]
    assert [row["year"] for row in rows] == [2019, 2019, 2020, 2020]
    # Fienberg's closed form: 3 × 40 × 30 × 20 / (10 × 8 × 6) are unseen.
    assert [row["estimate"] for row in rows if row["label"] == "SAT"] == pytest.approx([117 + 150, 351 + 450])


@pytest.mark.parametrize("command", ["estimate", "compare"])
def test_a_year_with_nobody_or_with_an_empty_list_is_named(run, as_json, command):
    counts = "year,A,B,C,n\n2019,1,0,0,0\n2020,1,0,0,40\n2020,0,1,0,30\n2020,1,1,0,10\n"
    counts += "2021,1,0,0,40\n2021,0,1,0,30\n2021,0,0,1,20\n2021,1,1,1,10\n"
    arguments = (command, "-", "--lists", "A,B,C", "--count", "n", "--split", "year", "--model", "IND")
    notes = [note.replace("=", " ") for note in as_json(*arguments, stdin=counts)["notes"]]
    assert "year 2019: Nobody was seen, so there is no estimate." in notes
    assert [note for note in notes if "on the list" in note] == ["year 2020: Nobody is on the list 'C'."]
    assert "Nobody was seen" in run(*arguments, stdin=counts).stdout
    assert "Nobody was seen" in run(*arguments, "--format", "csv", stdin=counts).stderr


def test_compare_tells_a_model_in_each_stratum_from_a_shared_one(run):
    done = run("compare", "-", "--covariates", "year", "--model", "1PD", "--model", "A*B + C + year", stdin=years())
    rows = [line for line in done.stdout.splitlines() if "A:B" in line]
    assert sorted(row[row.index("A:B") :].strip() for row in rows) == ["A:B", "A:B (in each stratum)"]
