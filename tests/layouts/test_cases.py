"""Files shaped like offices' exports, and real tables, with no role named."""

import json
import pickle
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import mse
from mse import UnsettledReading
from mse.reading.read import find_reading
from tests.shared import SHARED_TABLES, absent
from tests.table.samples import COUNTS, said

CASES = Path(__file__).parent / "cases"
V = COUNTS[0]
HEPATITIS = [28, 21, 17, 69, 18, 55, 63]
READ = {
    "pivot_count_of_id.csv": HEPATITIS,
    "pivot_count_of_id_ties.csv": [20, 30, 30],
    "pivot_tabular.csv": HEPATITIS,
    "total_unlabelled.csv": HEPATITIS,
    "footer_two_cells.csv": HEPATITIS,
    "mark_groups.inp": V,
    "mark_persons.inp": V,
    "ch_and_three_flags.csv": V,
    "patterns_as_header.csv": V,
    "id_per_source.csv": V,
    "linker_own_ids.csv": V,
    "long_with_detected.csv": V,
    "source_both.csv": [13, 48, 36],
    "subtotal_label_suffix.csv": [46, 116, 97],
    "subtotal_excel.csv": [46, 116, 97],
    "subtotal_excel_two_totals.csv": [67, 163, 133],
    "subtotal_long.csv": [5, 5, 7],
    "header_with_labels.csv": [2, 2, 2],
    "redcap_checked.csv": [2, 1, 1],
    "totals_M_n_m.csv": [20, 60, 40],
    "small_list_never_alone.csv": [0, 3, 1, 10, 0, 8, 2, 40, 0, 6, 0, 30, 0, 20, 0],
    "control_label.csv": [20, 30, 25],
    "own_csv_apostrophe.csv": [30, 65, 47],
}
# The keywords that the right reading must be offered under, and the people whom it gives.
ASKED = {
    "count_three_decimals.csv": ({"thousands": ","}, 75),
    "visit_counts.csv": ({"present": "any"}, 117),
    "one_stray_one.csv": ({"lists": ["A", "B", "C"]}, 117),
    "many_flags.csv": ({"lists": [f"in_{number}" for number in range(1, 6)]}, 249),
    "reversed_question_mark.csv": ({"present": "0"}, 117),
}


@pytest.mark.parametrize("name", READ)
def test_a_file_is_read_and_its_roles_read_it_again(name):
    reading = find_reading(CASES / name)
    assert reading.table.counts.tolist() == [READ[name]]
    assert mse.read_table(CASES / name, **reading.keywords) == reading.table


@pytest.mark.parametrize("name", ASKED)
def test_a_refusal_offers_the_right_reading_and_all_its_advice_works(name, run):
    keywords, people = ASKED[name]
    with pytest.raises(UnsettledReading) as caught:
        mse.read_table(CASES / name)
    readings = pickle.loads(pickle.dumps(caught.value)).readings
    (table,) = [reading.table for reading in readings if reading.keywords == keywords]
    assert table.observed == people
    assert people != 117 or table.counts.tolist() == COUNTS
    advice = re.findall(r", give (--.*?) \(\w+=", str(caught.value))
    for flags, reading in zip(advice, readings, strict=True):
        done = run("describe", CASES / name, *shlex.split(flags), "--format", "json")
        assert json.loads(done.stdout)["observed"] == reading.table.observed


def test_the_estimates_are_those_of_the_tables():
    def estimate(name, estimator):
        return mse.fit(mse.read_table(CASES / name), "IND", estimator=estimator).estimate

    assert estimate("small_list_never_alone.csv", "ml") == pytest.approx(212.2404, abs=1e-4)
    assert estimate("source_both.csv", "gc") == pytest.approx(220.43, abs=1e-2)
    assert estimate("totals_M_n_m.csv", "gc") == pytest.approx(234.2857, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "people", "words"),
    [
        ("filtered.xlsx", 153, "3 rows are hidden"),
        ("small_list_never_alone.csv", 120, "Nobody is on 'D' alone"),
        ("age_blank_on_one_list.csv", 4416, "Summed over: age"),
    ],
)
def test_what_is_odd_gets_a_note(name, people, words):
    table = mse.read_table(CASES / name)
    assert table.observed == people
    assert words in said(table)


def test_our_own_csv_reads_back():
    assert mse.read_table(CASES / "own_csv_apostrophe.csv", covariates="age").strata == (("+65",), ("-17",))


def test_control_characters_do_not_reach_the_text(run):
    assert "\x1b" not in run("describe", CASES / "control_label.csv", "--covariates", "g").stdout


def test_every_real_table_is_read():
    if not SHARED_TABLES.is_dir():
        absent(f"the folder {SHARED_TABLES} (MSE_SHARED_TABLES) is absent")
    for path in sorted(SHARED_TABLES.rglob("*.csv")):
        frame, table = pd.read_csv(path), mse.read_table(path)
        lists = [name for name in frame.columns[:-1] if set(frame[name].dropna()) == {0, 1} and name not in ("x", "z")]
        assert list(table.lists) == lists, path.name
        if table.upper is None:
            assert table.observed == frame["count"].sum(), path.name
