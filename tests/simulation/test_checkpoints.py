import functools
import json
import math
import os
import shutil
import signal
import subprocess
import sys
import time
import types
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse
from mse import simulation
from mse.simulation import Effect, Population, Scenario, Study, checkpoint

FORMATS = Path(__file__).parent / "formats"
SMALL = Scenario(60, [0.2, 0.2])
SLOW = """version = 1
[[study]]
replications = 40
population = [{ size = 100 }, { size = 200 }]
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("rng", [3, None])
def test_a_resumed_study_skips_what_is_finished_and_gives_the_same_result(rng):
    calls, stops = [], [130]

    def seen(table):
        calls.append(table)
        if len(calls) in stops:
            raise KeyboardInterrupt
        return table.observed

    # One overlap is expected, so the chance that all 50 draws have one, and the mean is finite, is 1e-10.
    study = Study([Scenario(2500, [0.02, 0.02])] * 4, "IND", ["ml", seen], replications=50, failures="keep")
    with pytest.raises(KeyboardInterrupt):
        simulation.run(study, rng=rng, checkpoint="kept.json")
    resumed = simulation.run(study, rng=rng, checkpoint="kept.json")
    assert len(calls) == 130 + 2 * 50
    whole = simulation.run(study, rng=resumed.attrs["seed"])
    pd.testing.assert_frame_equal(resumed, whole, check_exact=True)
    assert resumed.attrs == whole.attrs
    assert math.isinf(resumed.loc[0, "mean"])
    json.loads(Path("kept.json").read_text(), parse_constant=pytest.fail)


@pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")
def test_after_an_unplanned_ctrl_c_the_same_command_goes_on(run):
    Path("slow.toml").write_text(SLOW)
    # Without a seed, the second run must take over the one that the first drew.
    arguments = ["simulate", "slow.toml", "--format", "json"]
    # The second scenario waits for the signal however fast the machine is, and nothing is saved before it comes.
    script = (
        "import signal, time; from mse.commands import main; from mse.simulation import cases, checkpoint\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "checkpoint._SECONDS_BETWEEN, counts = 3600, cases.Case.counts\n"
        "def wait(case, *rest):\n"
        "    if case.name == 2: open('waiting', 'w').close(); time.sleep(60)\n"
        "    return counts(case, *rest)\n"
        "cases.Case.counts = wait; main()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        while child.poll() is None and not Path("waiting").exists():
            time.sleep(0.02)
        child.send_signal(signal.SIGINT)
        output, errors = child.communicate(timeout=60)
    (kept,) = Path().glob("slow-*.checkpoint.json")
    assert (child.returncode, output) == (130, "")
    assert f"1 of 2 scenarios are finished and kept in {kept}. Run the same command again" in errors
    assert "Traceback" not in errors

    other = run(*arguments, "--replications", 2)
    assert f"Starting afresh: {kept} is of another" in other.stderr
    seed = json.loads(kept.read_text())["seed"]
    resumed = run(*arguments)
    assert "Resuming: 1 of 2 scenarios" in resumed.stderr
    assert not kept.exists()
    assert resumed.stdout == run(*arguments, "--seed", seed).stdout


def test_finished_scenarios_are_written_while_the_next_is_under_way(monkeypatch):
    monkeypatch.setattr(checkpoint, "_SECONDS_BETWEEN", 0)
    study = Study([SMALL] * 2, "IND", lambda table: float(Path("kept.json").exists()), replications=2)
    assert simulation.run(study, rng=1, checkpoint="kept.json")["mean"].tolist() == [0, 1]


def test_a_named_checkpoint_stays_and_a_folder_that_cannot_be_written_stops_only_that(run, monkeypatch):
    Path("slow.toml").write_text(SLOW)
    arguments = ("simulate", "slow.toml", "--replications", 2)
    assert run(*arguments, "--checkpoint", "kept.json").stdout == run(*arguments, "--checkpoint", "kept.json").stdout

    def refuse(path, content):
        raise mse.MSEError(f"Cannot write {path}: Read-only file system.")

    monkeypatch.setattr(checkpoint, "write_whole", refuse)
    assert run(*arguments, "--checkpoint", "other.json").exit_code == 2
    done = run(*arguments)
    assert done.exit_code == 0
    assert "No checkpoint was kept" in done.stdout


def scaled(factor):
    return lambda table: factor * table.observed


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"rng": 2}, r"another seed \(1\)"),
        ({}, {"replications": 6}, r"other replications \(5\)"),
        ({}, {"failures": "keep"}, r"another treatment of failures \(drop\)"),
        ({"scenarios": [Scenario(60, [0.2, 0.21]), Population(50)]}, {}, "another study"),
        ({"scenarios": [SMALL, Population(50, effects=[Effect("age", "linear", slope=0.1)])]}, {}, "another study"),
        ({"models": "M0"}, {}, "another study"),
        ({"covariates": "sex"}, {}, "another study"),
        ({"grid": {"size": [70]}}, {}, "another study"),
        ({"gaps": {"suppress_below": 2}}, {}, "another study"),
        ({"confidence_level": 0.9}, {}, "another study"),
        ({"estimators": {"one": "ml", "two": scaled(2)}}, {}, "another study"),
        ({"estimators": {"one": "gc", "two": scaled(3)}}, {}, "another study"),
        ({"estimators": {"one": "gc", "two": lambda table: 2 + table.observed}}, {}, "another study"),
    ],
)
def test_the_checkpoint_of_another_run_is_refused_and_left_alone(changes, options, message):
    def study(**changes):
        settings = {"scenarios": [SMALL, Population(50)], "estimators": {"one": "gc", "two": scaled(2)}}
        return Study(**settings | changes, replications=5)

    first = simulation.run(study(), rng=1, checkpoint="kept.json")
    with pytest.raises(mse.MSEError, match=f"The checkpoint kept.json is of {message}"):
        simulation.run(study(**changes), **{"rng": 1} | options, checkpoint="kept.json")
    assert simulation.run(study(), rng=1, checkpoint="kept.json").equals(first)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[: len(text) // 2], "is damaged: it is cut short"),
        (lambda text: text.replace("[[[", "[[[1"), "is damaged: its checksum"),
        (lambda text: text.replace('"version": 2', '"version": 3'), "has version 3, and this mse reads up to"),
        (lambda text: "", "is not a checkpoint"),
        (lambda text: "A,B,count\n1,1,5\n", "is not a checkpoint"),
        (lambda text: "[1, 2]", "is not a checkpoint"),
    ],
)
def test_a_damaged_checkpoint_is_explained_and_not_overwritten(spoil, message):
    path, study = Path("kept.json"), Study(SMALL, replications=5)
    simulation.run(study, rng=1, checkpoint=path)
    path.write_text(spoilt := spoil(path.read_text()))
    with pytest.raises(mse.MSEError, match=message):
        simulation.run(study, rng=1, checkpoint=path)
    assert path.read_text() == spoilt


def test_a_checkpoint_of_version_1_is_resumed_by_a_later_mse(monkeypatch):
    monkeypatch.setattr(checkpoint, "__version__", "99.0")
    stored = json.loads(Path(shutil.copy(FORMATS / "checkpoint_v1.json", ".")).read_text())
    with pytest.warns(mse.MSEWarning, match="begun by mse 0.1.0 and finished by 99.0"):
        rows = simulation.run(FORMATS / "study_v1.toml", checkpoint="checkpoint_v1.json")
    kept = [[float(value) for value in row] for scenario in stored["finished"] for row in scenario]
    np.testing.assert_array_equal(rows[stored["columns"]][:12], kept)
    assert len(rows) == 29


class Weights:
    factors = (2,)

    def __init__(self):
        self.own = {"factor": [1]}

    def __call__(self, table):
        return self.factors[0] * self.own["factor"][0] * table.observed


def from_a_list():
    factors = [2]
    return {"estimators": lambda table: factors[0] * table.observed}, lambda: factors.insert(0, 3)


def from_the_middle_of_a_long_array():
    factors = np.ones(100_000)
    return {"estimators": lambda table: np.sum(factors) + table.observed}, lambda: factors.put(50_000, 2)


def from_a_frame_through_a_helper():
    frame = pd.DataFrame({"name": ["a"], "factor": [2.0]})

    @functools.wraps(len)
    def helper():
        return frame["factor"].sum()

    def change():
        frame["factor"] = 3.0

    return {"estimators": lambda table: helper() * table.observed}, change


def from_an_object():
    weights = Weights()
    return {"estimators": weights}, lambda: weights.own["factor"].insert(0, 3)


def from_a_class():
    own = type("Own", (Weights,), {"factors": (2,), "__module__": __name__})
    return {"estimators": own()}, lambda: setattr(own, "factors", (3,))


def from_another_module():
    module = types.ModuleType("my_settings")
    module.FACTOR = 2
    return {"estimators": lambda table: module.FACTOR * table.observed}, lambda: setattr(module, "FACTOR", 3)


def in_a_modifier():
    additions = [0.5]
    return {"estimators": lambda design, counts, x0: 0 * counts + additions[0]}, lambda: additions.insert(0, 1)


def in_an_effect():
    slopes = {"age": -0.01}
    people = Population(60, effects=[Effect("age", lambda age: slopes["age"] * age)])
    return {"scenarios": people}, lambda: slopes.update(age=-0.02)


def in_a_covariate():
    values = {1, 2}
    people = Population(60, covariates={"x": lambda rng, size: rng.choice(sorted(values), size)})
    return {"scenarios": people}, lambda: values.add(3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "make",
    [
        from_a_list,
        from_the_middle_of_a_long_array,
        from_a_frame_through_a_helper,
        from_an_object,
        from_a_class,
        from_another_module,
        in_a_modifier,
        in_an_effect,
        in_a_covariate,
    ],
)
def test_data_that_a_function_reads_resume_in_silence_until_they_change(make):
    settings, change = make()
    study = Study(**{"scenarios": SMALL} | settings, replications=3)
    first = simulation.run(study, rng=1, checkpoint="kept.json")
    assert simulation.run(study, rng=1, checkpoint="kept.json").equals(first)
    change()
    with pytest.raises(mse.MSEError, match=r"is of another study: .* changed since it was written"):
        simulation.run(study, rng=1, checkpoint="kept.json")


LOG = []


def imports_a_module(table):
    import os

    return len(os.environ)


@pytest.mark.parametrize(
    ("function", "name"),
    [
        (lambda table: float(np.loadtxt("factor.txt")), "loadtxt"),
        (lambda table: float(Path("factor.txt").read_text()), "Path"),
        (lambda table: len(os.environ), "os"),
        (imports_a_module, "os"),
        (lambda table: LOG.append(table.observed) or 1, "LOG"),
    ],
)
def test_what_cannot_be_checked_is_named_on_resuming(function, name):
    Path("factor.txt").write_text("2")
    study = Study(SMALL, "IND", {"mine": function}, replications=3)
    with warnings.catch_warnings(action="error"):
        simulation.run(study, rng=1, checkpoint="kept.json")
    with pytest.warns(mse.MSEWarning, match=f"cannot tell whether .* changed: .*{name} in the estimator mine"):
        simulation.run(study, rng=1, checkpoint="kept.json")


def test_a_checkpoint_of_version_1_kept_no_hashes_of_data_and_says_so():
    study, path = Study(SMALL, "IND", {"mine": scaled(2)}, replications=3), Path("kept.json")
    simulation.run(study, rng=1, checkpoint=path)
    stored = {key: value for key, value in json.loads(path.read_text()).items() if key not in ("data", "unchecked")}
    del stored["sha256"]
    stored["version"] = 1
    path.write_text(json.dumps(stored | {"sha256": checkpoint.digest(stored)}))
    with pytest.warns(mse.MSEWarning, match="have changed: the estimator mine"):
        simulation.run(study, rng=1, checkpoint=path)
