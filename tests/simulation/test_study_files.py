import json
from pathlib import Path

import pandas as pd
import pytest

from mse import simulation
from mse.simulation import Scenario, Study

FORMATS = Path(__file__).parent / "formats"
HEAD = "version = 1\n[[study]]\n"
SMALL = HEAD + 'estimators = ["ml", "gc"]\n[[study.scenario]]\nsize = 60\nprobabilities = [0.2, 0.2]\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.toml").write_text(SMALL, encoding="utf-8-sig")


def test_every_key_of_version_1_is_read():
    rows = simulation.run(FORMATS / "study_v1.toml")
    assert rows.attrs["seed"] == 7
    assert rows.attrs["failures"] == {"tables": "keep", "people": "drop", "sums": "drop"}
    assert rows.groupby("study", sort=False).size().to_dict() == {"tables": 24, "people": 4, "sums": 1}
    assert rows["scenario"].unique().tolist() == ["plain", 2, "everything", 1]
    assert rows["estimator"].unique().tolist() == ["ml", "generalized", "chapman", "by region", "gc"]
    correct = rows.loc[rows["model"] == "correct", "formula"].str.removeprefix("A + B + C")
    assert correct.tolist()[::2] == [" + A:B", " + A:B + B:C", "", " + B:C"]
    assert rows["ratio_median"].between(0.8, 1.2).all()


def test_the_command_gives_the_same_rows_as_python_in_every_format(run):
    study = Study(Scenario(60, [0.2, 0.2]), "IND", ["ml", "gc"], name="mine")
    expected = simulation.run(study, replications=300, failures="keep", rng=5)
    options = ("simulate", "mine.toml", "--replications", 300, "--failures", "keep", "--seed", 5)
    assert run(*options, "--output", "rows.csv").stdout == ""
    pd.testing.assert_frame_equal(pd.read_csv("rows.csv"), expected.assign(seed=5), check_dtype=False)
    found = json.loads(run(*options, "--format", "json").stdout)
    mine = {"failures": "keep", "interval": "log", "confidence_level": 0.95}
    assert found["settings"] == {"seed": 5, "studies": {"mine": mine}}
    assert [row["mean"] for row in found["results"]] == [None, expected.loc[1, "mean"]]
    text = " ".join(run(*options).stdout.split())
    for part in ("300 replications, failures kept", "ml infinite", f"gc {expected.loc[1, 'mean']:.1f}", "seed 5"):
        assert part in text
    assert sorted(path.name for path in Path().iterdir()) == ["mine.toml", "rows.csv"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 1\n[[study]\n", "not valid TOML: Expected ']]' at the end of an array declaration (at line 2"),
        (SMALL.replace("version = 1", ""), "has no version"),
        (SMALL.replace("version = 1", "version = 3\nnovelty = 1"), "has version 3, and this mse reads up to"),
        (SMALL.replace("version = 1", "version = true"), "has version True"),
        ("version = 1\n", "Give: study"),
        ("version = 1\nstudy = 3\n", "begin each with the line [[study]]"),
        ("sead = 1\n" + SMALL, "Did you mean 'seed'?"),
        (HEAD + "seed = 1\n", "Move it above"),
        (HEAD, "It has no scenario"),
        (SMALL.replace("estimators", "estimator"), "Study 'bad': Unknown study key 'estimator'. Did you mean"),
        (SMALL.replace("probabilities", "probabilites"), "scenario 1: Unknown scenario key 'probabilites'"),
        (SMALL + "[[study.scenario]]\nname = 'late'\nsize = 9\nprobabilities = [2, 0.5]", "scenario 'late': probab"),
        (SMALL + "[[study.scenario]]\nname = 1\nsize = 9", "Two scenarios are called '1'"),
        (SMALL + "[[study.scenario]]\nname = [1]\nsize = 9", "A scenario is called [1]"),
        (SMALL + "[[study.scenario]]\nlists = 3", "scenario 2: The scenario lacks a key. Give: size"),
        (SMALL + "[[study.population]]\nsize = 9\nresponce = 2", "Did you mean 'response'?"),
        (SMALL + "[[study.population]]\nsize = 9\nheterogenity = 1", "'heterogenity'. Did you mean 'heterogeneity'"),
        (SMALL + "[[study.population]]\nlists = 3", "scenario 2: The population lacks a key. Give: size"),
        (SMALL + "_fitted = 1", "Unknown scenario key '_fitted'"),
        (SMALL.replace('"gc"', '"os.getcwd"'), "Unknown estimator 'os.getcwd'"),
        (SMALL.replace("[[study]]", '[[study]]\nmodels = [\'A + open("ran", "w")\']'), "nothing in a formula is run"),
    ],
)
def test_a_bad_file_is_refused_by_name(run, text, message):
    Path("bad.toml").write_text(text)
    done = run("simulate", "bad.toml")
    assert (done.exit_code, done.stdout) == (2, "")
    assert "bad.toml: " in done.stderr
    assert message in done.stderr
    assert not Path("ran").exists()


def test_a_value_of_the_wrong_type_is_never_a_traceback(run):
    lines = (FORMATS / "study_v1.toml").read_text().replace("effects", "# effects").splitlines()
    for at, line in enumerate(lines):
        if " = " in line and line[0] not in "# " and not line.endswith("["):
            for value in ("1979-05-27", "[[nan]]", "{ x = [] }"):
                changed = f"{line.partition(' = ')[0]} = {value}"
                Path("bad.toml").write_text("\n".join([*lines[:at], changed, *lines[at + 1 :]]))
                assert run("simulate", "bad.toml").exit_code == 2, changed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["zult"], "Did you mean 'zult2025'?"),
        (["."], "Cannot read ."),
        (["mine.toml", "-o", "mine.toml"], "it is the input"),
        (["mine.toml", "--checkpoint", "mine.toml"], "it is the input"),
        (["mine.toml", "--checkpoint", "x.json", "-o", "./x.json"], "Give each its own file"),
        (["mine.toml", "--checkpoint", "absent/x.json"], "does not exist"),
        (["mine.toml", "--jobs", 2, "--scheduler", "anywhere"], "give one of them"),
    ],
)
def test_bad_options_are_refused(run, arguments, message):
    done = run("simulate", *arguments)
    assert done.exit_code == 2
    assert message in done.stderr
    assert Path("mine.toml").read_text(encoding="utf-8-sig") == SMALL
