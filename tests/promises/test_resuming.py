"""Study files of the release open, and its half-finished checkpoints resume and give the same rows."""

import hashlib
import json
import sys
from pathlib import Path

import pytest

from tests.promises.comparing import RECORDED, assert_kept, differences, recorded
from tests.promises.studies import STUDIES, run_study

RELEASED = recorded("studies")
# No study has this mean, so a row that shows it came from the checkpoint.
MARK = 123456.5


@pytest.fixture(params=list(STUDIES | RELEASED))
def name(request, tmp_path, monkeypatch):
    """Go to an empty folder, and give the name of a study."""
    python = RELEASED[request.param]["python"]
    if request.param == "resume-python-functions" and list(sys.version_info[:2]) != python:
        pytest.skip(f"a checkpoint knows a function by its bytecode, and this one is of Python {python[0]}.{python[1]}")
    monkeypatch.chdir(tmp_path)
    return request.param


def checkpoint_text(name):
    return (RECORDED / "checkpoints" / f"{name}.json").read_text(encoding="utf-8")


def test_a_released_checkpoint_resumes_to_the_released_rows(name):
    Path(RELEASED[name]["checkpoint"]).write_text(checkpoint_text(name), encoding="utf-8")
    assert_kept(name, differences(RELEASED[name]["rows"], run_study(name)))


def test_the_stored_rows_are_reused_and_only_the_rest_are_computed(name):
    stored = json.loads(checkpoint_text(name))
    rows = [row for scenario in stored["finished"] for row in scenario]
    for row in rows:
        row[stored["columns"].index("mean")] = MARK
    del stored["sha256"]
    stored["sha256"] = hashlib.sha256(json.dumps(stored, sort_keys=True, separators=(",", ":")).encode()).hexdigest()
    Path(RELEASED[name]["checkpoint"]).write_text(json.dumps(stored), encoding="utf-8")

    means = run_study(name)["mean"]
    assert 0 < len(rows) < len(means)
    assert means[: len(rows)] == [MARK] * len(rows)
    assert MARK not in means[len(rows) :]
