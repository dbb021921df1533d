import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest

import mse
from mse.parallel import call_apart, map_tasks, open_executor
from mse.progress import Cancelled, listening, stage
from tests.shared import ROOT, invented, real_table

BOOTSTRAP = [
    "estimate",
    ROOT / "data/kosovo.csv",
    "--interval",
    "bca",
    "--resamples",
    400,
    "--seed",
    1,
    "--format",
    "json",
]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize(
    "make", [lambda: ThreadPoolExecutor(3), lambda: open_executor(2)], ids=["threads", "processes"]
)
def test_any_executor_gives_the_same_result(make):
    table, rows = real_table("downs_massachusetts"), np.random.default_rng(1).poisson(3, (80_000, 7))

    def work(executor):
        return [
            mse.compare(table, executor=executor),
            mse.fit_many(invented(rows[0]), rows, "2PD", executor=executor),
            mse.fit_many(invented(rows[0]), rows[:9], "2PD", lambda design, counts, x0: 0.5, executor=executor),
            pd.DataFrame(mse.bootstrap(table, "overlap", n_resamples=600, rng=1, executor=executor).estimates),
            mse.fit_each(
                invented(rows[:4] + 1), "town", interval="bootstrap", n_resamples=50, rng=1, executor=executor
            ),
        ]

    with make() as executor:
        for found, expected in zip(work(executor), work(None), strict=True):
            pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_a_users_error_comes_back_from_a_worker():
    with open_executor(2) as executor, pytest.raises(mse.MSEError, match="shape"):
        mse.fit_many(invented([1, 2, 3]), [[1, 2, 3]], "IND", lambda design, counts, x0: [1, 2], executor=executor)


def test_progress_is_shown_when_asked_for_and_not_in_a_pipe(capsys):
    assert list(map_tasks(abs, [-1, -2], total=2)) == [1, 2]
    assert capsys.readouterr() == ("", "")
    list(map_tasks(abs, [-1, -2], total=2, progress=True, label="Working"))
    assert "Working" in capsys.readouterr().err


@posix_only
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_terminal_shows_progress_and_ctrl_c_stops_cleanly(jobs, tmp_path):
    import pty
    import termios

    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    arguments = [*BOOTSTRAP, "--resamples", 10**6, "--jobs", jobs, "--output", tmp_path / "out.json"]
    process = subprocess.Popen(
        [sys.executable, "-m", "mse", *map(str, arguments)],
        stderr=terminal,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    try:
        shown = b""
        while b"Resampling" not in shown:
            shown += os.read(screen, 4096)
        children = psutil.Process(process.pid).children()
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 130
    finally:
        process.kill()
    shown += os.read(screen, 1 << 16)
    assert b"Interrupted" in shown
    assert b"Traceback" not in shown
    wait_for(lambda: not any(child.is_running() and child.status() != psutil.STATUS_ZOMBIE for child in children))
    assert not list(tmp_path.iterdir())


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two worker processes, on loopback."""
    import distributed

    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
            process = subprocess.Popen([*command, "--dashboard-address", "127.0.0.1:0"], stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        contact = str(tmp_path / "scheduler.json")
        start("scheduler", "--port", "0", "--scheduler-file", contact)
        workers = [start("worker", "--scheduler-file", contact, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        client = stack.enter_context(distributed.Client(scheduler_file=contact, set_as_default=False, timeout=120))
        client.wait_for_workers(2, timeout=120)
        yield client, workers


def test_a_dask_cluster_gives_the_same_result_though_a_worker_is_killed(cluster, run):
    client, workers = cluster
    arguments = [*BOOTSTRAP, "--resamples", 3000]
    with ThreadPoolExecutor(1) as thread:
        command = [sys.executable, "-m", "mse", *map(str, arguments), "--scheduler", client.scheduler.address]
        running = thread.submit(subprocess.run, command, capture_output=True, text=True, timeout=300)
        wait_for(lambda: running.done() or all(len(tasks) > 0 for tasks in client.processing().values()))
        assert not running.done()
        workers[0].kill()
        done = running.result()
    assert done.returncode == 0, done.stderr
    assert len(client.nthreads()) == 1
    assert done.stdout == run(*arguments).stdout


def test_a_scheduler_that_does_not_answer(run, monkeypatch):
    monkeypatch.setattr("mse.parallel._PATIENCE", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        done = run(*BOOTSTRAP, "--scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert done.exit_code == 2
    assert "No Dask scheduler answers" in done.stderr


def test_a_cluster_without_workers_is_named_while_we_wait():
    import distributed

    heard, cancel = [], threading.Event()

    def listen(report):
        heard.append(str(report))
        if "has no workers" in heard[-1]:
            cancel.set()

    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", scheduler_port=0, dashboard_address=None) as empty,
        listening(listen, cancel),
    ):
        with pytest.raises(Cancelled), open_executor(scheduler=empty.scheduler_address):
            pass
        assert any(f"dask worker {empty.scheduler_address}" in line for line in heard)


def test_a_script_without_a_main_guard_is_told_so(tmp_path):
    (tmp_path / "script.py").write_text(
        "from mse.parallel import map_tasks, open_executor\n"
        "with open_executor(2) as executor:\n"
        "    list(map_tasks(abs, [1], total=1, executor=executor))\n"
    )
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True, timeout=120)
    assert 'if __name__ == "__main__":' in done.stderr
    assert "memory" not in done.stderr
    assert "bootstrapping" not in done.stderr


def test_a_call_apart_gives_its_error_or_says_that_it_died():
    with pytest.raises(ZeroDivisionError):
        call_apart(lambda: 1 / 0)
    with pytest.raises(ChildProcessError, match="died"):
        call_apart(lambda: os._exit(1))


def test_a_call_that_holds_the_lock_is_seen_and_stopped():
    cancel, before = threading.Event(), set(psutil.Process().children())
    with listening(lambda _: cancel.set(), cancel), stage("Adding"), pytest.raises(Cancelled):
        call_apart(lambda: sum(range(10**10)))
    assert set(psutil.Process().children()) <= before


def test_windows_gets_no_more_workers_than_a_pool_takes(monkeypatch):
    monkeypatch.setattr("mse.parallel.sys", SimpleNamespace(platform="win32"))
    with open_executor(64) as executor:
        assert executor._max_workers == 61


@posix_only
def test_a_worker_does_not_hear_ctrl_c_while_it_starts():
    others = set(multiprocessing.active_children())
    with open_executor(2) as pool:
        answer = pool.submit(abs, -1)
        (worker,) = set(multiprocessing.active_children()) - others
        os.kill(worker.pid, signal.SIGINT)
        assert answer.result(60) == 1
