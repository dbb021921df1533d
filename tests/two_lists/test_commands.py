import io
import json
import subprocess
import sys

import pandas as pd
import pytest

from tests.shared import table_path
from tests.two_lists import oracle

COUNTS = "--first 54 --second 30 --both 10"


@pytest.fixture
def call(run):
    def invoke(line, *more):
        return run(*(table_path(word[1:]) if word.startswith("@") else word for word in line.split()), *more)

    return invoke


@pytest.fixture
def answer(call):
    def read(line):
        done = call(line, "--format", "json")
        assert done.exit_code == 0, done.output
        return json.loads(done.stdout)

    return read


def test_json_has_the_records_of_every_estimate(answer):
    found = answer(f"two-lists {COUNTS}")
    assert list(found) == ["estimates", "roles", "notes"]
    assert found["notes"] == []
    assert [row["estimator"] for row in found["estimates"]] == [*oracle.CLASSICAL]
    for row in found["estimates"]:
        total = float(oracle.estimate(row["estimator"], 54, 30, 10))
        assert (row["model"], row["group"], row["observed"], row["status"]) == ("first + second", {}, 74, "ok")
        assert (row["estimate"], row["unobserved"]) == pytest.approx((total, total - 74))
        assert 74 < row["lower"] < total < row["upper"]


def test_no_overlap_is_a_result_and_points_to_chapman(answer, call):
    found = answer("two-lists --first 60 --second 40 --both 0 --estimator Petersen")
    (row,) = found["estimates"]
    assert (row["status"], row["estimate"], row["se"], row["upper"]) == ("infinite", None, None, None)
    assert "Chapman" in found["notes"][0]
    assert "or more" in call("two-lists --first 60 --second 40 --both 0 --interval exact").stdout


def test_text_of_a_sound_study_has_no_notes(call):
    done = call(f"two-lists {COUNTS} --interval wald --confidence-level 0.9")
    chapman = next(line for line in done.stdout.splitlines() if line.startswith("Chapman"))
    assert chapman.split() == ["Chapman", "74", "80", "154", "32", "101", "to", "207"]
    assert "90% wald interval" in done.stdout
    assert "Notes" not in done.stdout
    assert done.stderr == ""


def test_stopping_rules(answer):
    assert answer(f"two-lists {COUNTS} --estimator inverse")["estimates"][0]["estimate"] == 162
    (row,) = answer("two-lists --first 54 --second 30 --both 0 --extra 5")["estimates"]
    assert (row["estimator"], row["estimate"], row["observed"]) == ("combined", 54 * 35, 88)


def test_sensitivity(answer, call):
    found = answer(f"two-lists {COUNTS} --change 1 --odds-ratio 2")
    assert [row["both"] for row in found["overlap_sensitivity"]] == [9, 10, 11]
    assert [row["estimate"] for row in found["dependence_sensitivity"]] == [74 + 2 * 80]
    text = call(f"two-lists {COUNTS} --sensitivity").stdout
    assert "Had the overlap been different" in text
    assert "Odds ratio" in text
    refused = call(f"two-lists {COUNTS} --sensitivity --format csv")
    assert refused.exit_code == 2
    assert "csv has no place" in refused.stderr


@pytest.mark.parametrize("name", ["gc", "ac"])
def test_the_corrections_of_estimate_are_chapman_here(answer, name):
    (row,) = answer(f"two-lists {COUNTS} --estimator {name}")["estimates"]
    assert row["estimate"] == pytest.approx(55 * 31 / 11 - 1)


def test_a_file_of_two_lists_equals_its_counts(answer):
    read, given = answer("two-lists @two_list_seber_p107"), answer("two-lists --first 948 --second 421 --both 167")
    assert {**read, "roles": []} == given
    assert any("inferred" in role for role in read["roles"])


def test_a_file_of_more_lists_gives_every_pair(answer):
    found = answer("two-lists @diabetes_casale")
    assert [round(row["estimate"]) for row in found["estimates"]] == [2351, 2185, 2261, 2057, 803, 1555]
    assert "positive dependence" in found["notes"][0]
    assert "disagree" in found["notes"][1]
    (row,) = answer("two-lists @diabetes_casale --pair hospital,clinic --estimator ml")["estimates"]
    assert (row["model"], round(row["estimate"])) == ("hospital + clinic", 2353)


def test_csv_goes_to_a_file_and_its_notes_to_standard_error(call, tmp_path):
    done = call("two-lists --first 54 --second 30 --both 4 --estimator chapman --output", tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out.csv")["estimate"].tolist() == [340]
    assert "few overlaps" in done.stderr


def test_a_plan_has_the_chance_that_its_design_has(answer):
    for options, flags in (
        ("", ("first", "second")),
        ("--design probabilities", ("first-probability", "second-probability")),
    ):
        (plan,) = answer(f"plan --population 200 --precision 0.3 {options}")["plans"]
        lists = f"--{flags[0]} {plan['first']} --{flags[1]} {plan['second']}"
        (row,) = answer(f"plan --population 200 --precision 0.3 {lists} --estimator chapman")["properties"]
        assert 0.95 <= plan["chance"] == row["chance"] < 0.98


def test_exact_properties(answer, call):
    found = answer("plan --population 500 --first 50 --second 50 --interval exact")
    assert [row["mean"] is None for row in found["properties"]] == [True, False, False, False]
    assert round(found["properties"][0]["no_overlap"], 5) == 0.00385
    assert "infinite" in found["notes"][0]
    assert "conditional" in call("plan --population 500 --first 50 --second 50 --given-overlap").stdout
    rows = pd.read_csv(
        io.StringIO(call("plan --population 1000 --first 84 --second 84 --design combined --format csv").stdout)
    )
    assert round(rows["mean_squared_error"].item()) == 440_083
    assert "second sample: 100.0" in call("plan --population 999 --first 99 --both 10").stdout


def test_a_design_too_large_for_quantiles_still_gets_its_moments(answer):
    found = answer("plan --population 10000000 --first-probability 0.5 --second-probability 0.5 --estimator chapman")
    assert found["properties"][0]["variance"] == pytest.approx(1e7, rel=1e-5)
    assert "quantiles are left out" in found["notes"][0]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("two-lists", "Missing --first, --second, --both"),
        ("two-lists --first 54 --second 30 --both 31", "overlap is 31"),
        ("two-lists --first -54 --second 30 --both 3", "-54, which is negative"),
        ("two-lists --first 54.5 --second 30 --both 3", "54.5"),
        (f"two-lists {COUNTS} --interval bca", "Unknown interval 'bca'"),
        (f"two-lists {COUNTS} --odds-ratio -1", "odds ratio is -1"),
        (f"two-lists {COUNTS} --lists A,B", "--lists is for reading a file"),
        ("two-lists @kosovo --both 3", "Give one or the other"),
        ("two-lists @kosovo --pair EXH", "Name two lists"),
        ("two-lists @kosovo --sensitivity", "Add --pair"),
        ("plan --population 100", "Give --precision"),
        ("plan --population 100 --precision 25", "precision is 25"),
        ("plan --population 10 --precision 0.01", "cannot be reached"),
        ("plan --population 100 --precision 0.1 --second 5", "settled as --first"),
        ("plan --population 100 --precision 0.1 --given-overlap", "for exact properties"),
        ("plan --population 100 --first 5 --second-probability 0.5", "do not belong to one design"),
        ("plan --population 100 --first 5 --design probabilities", "not --first"),
        ("plan --population 100 --first 5 --design inverse", "needs both --first and --both"),
        ("plan --population 100 --first 5 --both 6", "would never stop"),
        ("plan --population 100 --first-probability 0.5 --second-probability 1.5", "second list is 1.5"),
    ],
)
def test_bad_input(call, line, words):
    done = call(line)
    assert (done.exit_code, done.stdout) == (2, "")
    assert words in done.stderr


def test_the_commands_load_nothing_heavy():
    code = "import sys, mse.commands.two_lists, mse.commands.plan; print({'pandas', 'scipy'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
