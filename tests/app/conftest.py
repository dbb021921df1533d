import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.shared import ROOT

# CI also names the program of an installed wheel here.
PROGRAM = [os.environ["MSE_PROGRAM"]] if "MSE_PROGRAM" in os.environ else [sys.executable, "-m", "mse"]


class Server(NamedTuple):
    process: subprocess.Popen
    address: str
    folder: Path


@contextmanager
def started(folder, *arguments):
    """Run mse app with its temporary files in a folder. It must print nothing but its greeting."""
    process = subprocess.Popen(
        [*PROGRAM, "app", "--no-browser", *map(str, arguments)],
        cwd=ROOT,
        env=os.environ | {"TMPDIR": str(folder)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        line = process.stdout.readline()
        assert line.startswith("The page is at "), process.stderr.read()
        yield Server(process, line.split()[-1], folder)
    finally:
        process.terminate()
        _, complaints = process.communicate(timeout=60)
    assert len(complaints.splitlines()) <= 1, complaints


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with started(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture
def own_server(tmp_path):
    """Start a server that the test may stop."""
    return lambda *arguments: started(tmp_path, *arguments)
