import csv

import pytest

import mse
from tests.shared import ROOT, table_path

# People seen, as the studies give them.
SEEN = {
    "diabetes_casale": 2069,
    "diabetes_clwyd": 9178,
    "downs_massachusetts": 537,
    "hepatitis_a_taiwan": 271,
    "kosovo": 4400,
    "spina_bifida_ny": 626,
    "two_list_seber_p107": 1202,
}
PACKAGED = """hiv_rome homeless_budapest_1996 homeless_budapest_tb netherlands_trafficking_6 new_orleans_8
northern_pike_by_sex scotland_pwid snowshoe_hare spina_bifida_ny_by_race two_list_seber_t37_a two_list_seber_t37_b
uk_slavery_5 uk_slavery_6 western_us"""


def test_every_table_in_the_data_folder_is_a_dataset():
    files = {path.stem for path in (ROOT / "data").glob("*.csv") if not path.stem.endswith("_truth")}
    assert mse.datasets.names() == sorted(files)
    assert all(name in (ROOT / "data" / "README.md").read_text(encoding="utf-8") for name in files)


@pytest.mark.parametrize(("name", "seen"), SEEN.items())
def test_printed_tables(name, seen):
    table = mse.datasets.load(name)
    assert (table.observed, table.roles, table.notes) == (seen, (), ())
    assert "Source:" in mse.datasets.describe(name)


def test_the_synthetic_register_says_that_it_is():
    assert mse.datasets.describe("synthetic_homeless_register").startswith("SYNTHETIC")
    assert mse.datasets.load("synthetic_homeless_register").covariates == ("year", "sex", "age", "place", "origin")


def test_an_unknown_name_gets_a_suggestion():
    with pytest.raises(mse.MSEError, match="Did you mean 'kosovo'"):
        mse.datasets.load("kosova")


@pytest.mark.parametrize("name", [*SEEN, "synthetic_homeless_register", *PACKAGED.split()])
def test_real_tables_read_by_inference(name):
    with table_path(name).open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    lists = [column for column in rows[0] if {row[column] for row in rows} == {"0", "1"}]
    expected = {column: sum(int(row["count"]) for row in rows if row[column] == "1") for column in lists}
    found = mse.read_table(table_path(name)).describe().lists
    assert dict(zip(found["list"], found["total"], strict=True)) == expected
