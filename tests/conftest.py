import random
import shutil

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from mse.commands import main
from tests.shared import absent

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=50, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def repeatable_entropy(monkeypatch):
    """Draw unstated seeds from a fixed stream: they differ from call to call, but not from run to run."""
    stream = random.Random(0)
    monkeypatch.setattr("secrets.randbits", stream.getrandbits)
    monkeypatch.setattr("secrets.randbelow", stream.randrange)
    monkeypatch.setattr("numpy.random.bit_generator.randbits", stream.getrandbits)


@pytest.fixture(autouse=True)
def no_timed_progress(monkeypatch):
    """Keep what a test sees on standard error from depending on the speed of the machine."""
    monkeypatch.setattr("mse.progress.DELAY", float("inf"))


@pytest.fixture
def run():
    """Run the command in this process. An exception that would print a traceback fails the test."""

    def invoke(*arguments, stdin=None):
        return CliRunner().invoke(main, [str(argument) for argument in arguments], stdin, catch_exceptions=False)

    return invoke


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        absent("Chromium is not installed; on Debian, apt-get install chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()
