"""The one place that spreads work over processes or a cluster.

Callers cut their work into tasks whose size and seeds do not depend on the number of workers, so neither do results.
"""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle
from threadpoolctl import ThreadpoolController

from mse.arguments import whole_number
from mse.errors import MSEError, require
from mse.progress import DELAY, TICK, listening, stage, stop_if_cancelled

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Enough to keep a cluster busy, and few enough that waiting tasks take little memory.
_MOST_IN_FLIGHT = 256
# The seconds that a scheduler has to answer.
_PATIENCE = 10
# ProcessPoolExecutor takes no more there.
_MOST_WINDOWS_WORKERS = 61
# The client behind each executor that --scheduler opened.
_CLUSTERS: dict[Executor, Any] = {}
# Unlike a pool's worker, this process does not run the user's script again, so that needs no __main__ guard.
_APART = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
try:
    outcome = pickle.load(sys.stdin.buffer)(), None
except Exception as error:
    outcome = None, error
pickle.dump(outcome, sys.stdout.buffer)
"""


def map_tasks(
    function: Callable[[Task], Outcome],
    tasks: Iterable[Task],
    *,
    total: int,
    executor: Executor | None = None,
    progress: bool | None = None,
    label: str = "Working",
) -> Iterator[Outcome]:
    """Yield ``function(task)`` for each of ``total`` tasks, in order."""
    if executor is not None and not hasattr(executor, "submit"):
        raise MSEError(f"executor is {executor!r}; give a concurrent.futures executor, such as ProcessPoolExecutor(4).")
    outcomes = (function(task) for task in tasks) if executor is None else _submitted(function, tasks, executor)
    with stage(label, total, progress) as steps, _blas().limit(limits=1), closing(outcomes):
        for outcome in outcomes:
            steps.update()
            yield outcome


def call_apart(function: Callable[[], Outcome]) -> Outcome:
    """Call a function in a process of its own.

    This is for compiled code that holds Python's lock, during which no thread can show progress or hear Ctrl-C.
    """
    with tempfile.TemporaryFile() as request, tempfile.TemporaryFile() as answer:
        request.write(pickle.dumps(sys.path) + cloudpickle.dumps(function))
        request.seek(0)
        command = [sys.executable, "-P", "-c", _APART]
        with subprocess.Popen(command, stdin=request, stdout=answer, stderr=subprocess.DEVNULL) as process:
            try:
                while process.poll() is None:
                    stop_if_cancelled()
                    time.sleep(TICK / 10)
            finally:
                process.kill()
        if process.returncode:
            raise ChildProcessError("its process died, perhaps for lack of memory")
        answer.seek(0)
        outcome: Outcome
        outcome, error = pickle.load(answer)
    if error is not None:
        raise error
    return outcome


def _submitted(function: Callable[[Task], Outcome], tasks: Iterable[Task], executor: Executor) -> Any:
    job = _Job(function)
    waiting: deque[Future[Outcome]] = deque()
    try:
        for task in tasks:
            waiting.append(executor.submit(job, task))
            if len(waiting) >= _MOST_IN_FLIGHT:
                yield _take_first(waiting, executor)
        while waiting:
            yield _take_first(waiting, executor)
    except BrokenExecutor as error:
        raise MSEError(_why_a_worker_died()) from error
    except RuntimeError as error:
        if "bootstrapping phase" in str(error):
            # This is a worker that is running the user's script again. Its parent gives the one message.
            raise SystemExit(1) from None
        raise
    finally:
        for future in waiting:
            future.cancel()


def _take_first(waiting: deque[Future[Outcome]], executor: Executor) -> Outcome:
    """Wait for the first outcome, in short spells so that the work can be stopped."""
    next_check = time.monotonic() + DELAY
    while not waiting[0].done():
        wait([waiting[0]], TICK)
        stop_if_cancelled()
        if time.monotonic() > next_check and executor in _CLUSTERS:
            _await_workers(_CLUSTERS[executor])
            next_check = time.monotonic() + DELAY
    return waiting.popleft().result()


def _why_a_worker_died() -> str:
    script = getattr(sys.modules.get("__main__"), "__file__", None)
    if script is not None and os.path.isfile(script) and b"__name__" not in Path(script).read_bytes():
        return (
            f"A worker process died, probably because it ran {script} again as it started. "
            'Put the work of that script under the line: if __name__ == "__main__":'
        )
    return "A worker process died, perhaps for lack of memory. Run again with fewer workers."


class _Job:
    """A function that travels to workers even if it holds a lambda, and runs there silently on one thread."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function = function

    def __call__(self, task: Any) -> Any:
        # The order of a threaded sum could depend on the machine, and the result with it.
        with _blas().limit(limits=1), listening(None):
            return self.function(task)

    def __getstate__(self) -> bytes:
        return cloudpickle.dumps(self.function)

    def __setstate__(self, state: bytes) -> None:
        self.function = cloudpickle.loads(state)


class _Pool(ProcessPoolExecutor):
    """A pool whose workers do not hear Ctrl-C while they start, when they would answer with a traceback."""

    def submit(self, function: Callable[..., Outcome], /, *arguments: Any, **options: Any) -> Future[Outcome]:
        with _ctrl_c_deferred():
            return super().submit(function, *arguments, **options)


@contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """Hold Ctrl-C back until the end. A process that is started meanwhile inherits the block."""
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    heard = []
    handler = signal.signal(signal.SIGINT, lambda *_: heard.append(True))
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
        signal.signal(signal.SIGINT, handler)
        if heard:
            signal.raise_signal(signal.SIGINT)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def open_executor(jobs: int = 1, scheduler: str | None = None) -> Iterator[Executor | None]:
    """Open the executor that ``--jobs`` or ``--scheduler`` asks for; one job needs none."""
    jobs = whole_number("--jobs", jobs)
    if scheduler is not None:
        if jobs > 1:
            raise MSEError("--jobs and --scheduler both say where the work runs; give one of them.")
        with _connect(scheduler) as client:
            _await_workers(client)
            executor = client.get_executor(pure=False)
            _CLUSTERS[executor] = client
            try:
                yield executor
            finally:
                del _CLUSTERS[executor]
    elif jobs == 1:
        yield None
    else:
        if sys.platform == "win32":
            jobs = min(jobs, _MOST_WINDOWS_WORKERS)
        others = set(multiprocessing.active_children())
        pool = _Pool(jobs, mp_context=multiprocessing.get_context("spawn"), initializer=_ignore_ctrl_c)
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


def _connect(address: str) -> Any:
    distributed = require("distributed", "dask", "--scheduler")
    try:
        with stage("Connecting to the scheduler"):
            return distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise MSEError(
            f"No Dask scheduler answers at {address!r} ({error}). Start one with 'dask scheduler' and give its address."
        ) from error


def _await_workers(client: Any) -> None:
    """Wait while a cluster has no workers, and say so. They may be in a queue, so there is no time limit."""
    if client.nthreads():
        return
    address = client.scheduler.address
    with stage(f"The cluster has no workers; waiting for one to start with 'dask worker {address}'"):
        while not client.nthreads():
            time.sleep(TICK)
            stop_if_cancelled()


def _ignore_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
