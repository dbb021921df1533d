import io
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from mse.commands import main
from mse.parallel import map_tasks
from mse.progress import Cancelled, Console, listening, paused, stage
from mse.reading.files.coding import Collector
from tests.shared import ROOT
from tests.table.samples import patterns, read


class Screen(io.StringIO):
    terminal = False

    def isatty(self):
        return self.terminal

    def wait_for(self, words):
        wait_for(lambda: words in self.getvalue())


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.fixture(autouse=True)
def quick(monkeypatch, no_timed_progress):
    monkeypatch.setattr("mse.progress.DELAY", 0)
    monkeypatch.setattr("mse.progress.TICK", 0.005)


def test_work_without_steps_gets_one_plain_line_in_a_pipe(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Screen())
    with listening(Console()), stage("Fitting"):
        sys.stderr.wait_for("Fitting (")
        time.sleep(0.05)
    assert sys.stderr.getvalue().count("\n") == 1
    assert "\r" not in sys.stderr.getvalue()


def test_nested_stages_share_one_bar_which_makes_way_for_output(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Screen())
    sys.stderr.terminal = True
    with stage("Parts", 4) as parts, stage("Town \x1b[2J"):
        parts.update(2)
        sys.stderr.wait_for("Parts 50%: Town \\x1b[2J")
        with paused():
            assert sys.stderr.getvalue().endswith("  \r")
    assert "\n" not in sys.stderr.getvalue()
    assert sys.stderr.getvalue().endswith("  \r")


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX terminal")
def test_the_bar_fits_the_terminal_of_standard_error(monkeypatch):
    import pty
    import termios

    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 40))
    with open(screen, "rb", buffering=0) as shown, open(terminal, "w") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        with stage("Fitting " * 20, 4, progress=True):
            bar = shown.read(4096).decode().split("\r")[1]
    assert (len(bar), "Fitting" in bar) == (39, True)


def test_reading_says_how_far_it_is(monkeypatch):
    heard, add = [], Collector.add

    def slow_add(*arguments):
        wait_for(lambda: "Reading 100%" in heard)
        add(*arguments)

    monkeypatch.setattr(Collector, "add", slow_add)
    with listening(lambda report: heard.append(str(report))):
        assert read(patterns()).observed == 117


def test_a_hidden_stage_hides_those_inside_it():
    heard = []
    with listening(heard.append), stage("Outer"), stage("Hidden", progress=False), stage("Inner"):
        heard.clear()
        wait_for(lambda: heard)
    assert {str(report) for report in heard[:-1]} == {"Outer"}
    assert heard[-1] is None


def test_two_threads_each_hear_and_cancel_their_own_work():
    heard, cancels = {"A": [], "B": []}, {"A": threading.Event(), "B": threading.Event()}

    def work(name):
        with listening(heard[name].append, cancels[name]):
            try:
                list(map_tasks(time.sleep, [0.005] * 6000, total=6000, label=name))
            except Cancelled:
                return "cancelled"

    with ThreadPoolExecutor(2) as pool:
        first, second = (pool.submit(work, name) for name in "AB")
        wait_for(lambda: all(heard.values()))
        cancels["A"].set()
        assert (first.result(), second.done()) == ("cancelled", False)
        cancels["B"].set()
    assert [{report.stages[0].label for report in heard[name][:-1]} for name in "AB"] == [{"A"}, {"B"}]


def test_waiting_for_a_worker_can_be_cancelled():
    cancel, release = threading.Event(), threading.Event()
    with ThreadPoolExecutor(1) as pool:
        with listening(lambda _: cancel.set(), cancel), pytest.raises(Cancelled):
            list(map_tasks(release.wait, [30], total=1, executor=pool))
        release.set()


@pytest.mark.parametrize("flags", [[], ["--no-progress"]])
def test_a_command_shows_progress_unless_told_not_to(run, monkeypatch, flags):
    def slow_render(*_):
        time.sleep(0.3)
        return b""

    monkeypatch.setattr("mse.output.formats.render", slow_render)
    done = run("describe", ROOT / "data/kosovo.csv", *flags)
    assert ("so far" in done.stderr, done.stdout) == (not flags, "")


def test_every_command_has_the_flag(run):
    assert all("--no-progress" in run(name, "--help").stdout for name in main.list_commands(None))


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_stops_a_long_call_of_compiled_code():
    script = """
import hashlib
from mse.commands.interrupting import prompt_interrupts
with prompt_interrupts():
    print(flush=True)
    hashlib.pbkdf2_hmac("sha256", b"", b"", 2_000_000_000)
"""
    with subprocess.Popen(
        [sys.executable, "-c", script],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            process.stdout.readline()
            time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            assert (process.wait(30), process.stderr.read()) == (130, b"\nInterrupted.\n")
        finally:
            process.kill()
