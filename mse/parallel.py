"""The one place that spreads work over processes or a cluster.

Callers cut their work into tasks whose size and seeds do not depend on the number of workers, so neither do results.
"""

import multiprocessing
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import closing, contextmanager
from functools import cache
from typing import Any, TypeVar

import cloudpickle
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from mse.arguments import whole_number
from mse.errors import MSEError, require

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Enough to keep a cluster busy, and few enough that waiting tasks take little memory.
_MOST_IN_FLIGHT = 256
# The seconds that a scheduler has to answer.
_PATIENCE = 10


def map_tasks(
    function: Callable[[Task], Outcome],
    tasks: Iterable[Task],
    *,
    total: int,
    executor: Executor | None = None,
    progress: bool | None = None,
    label: str = "",
) -> Iterator[Outcome]:
    """Yield ``function(task)`` for each of ``total`` tasks, in order."""
    if executor is not None and not hasattr(executor, "submit"):
        raise MSEError(f"executor is {executor!r}; give a concurrent.futures executor, such as ProcessPoolExecutor(4).")
    outcomes = (function(task) for task in tasks) if executor is None else _submitted(function, tasks, executor)
    with progress_bar(label, total, progress) as bar, _blas().limit(limits=1), closing(outcomes):
        for outcome in outcomes:
            bar.update()
            yield outcome


def progress_bar(label: str, total: int | None, progress: bool | None) -> Any:
    """Make a bar. With ``progress=None`` it shows if standard error is a terminal and the work takes over a second."""
    return tqdm(
        total=total,
        desc=label,
        disable=None if progress is None else not progress,
        delay=0 if progress else 1,
        leave=False,
        file=sys.stderr,
        bar_format="{desc}: step {n}, {elapsed}" if total is None else "{l_bar}{bar}| {elapsed}<{remaining}",
    )


def _submitted(function: Callable[[Task], Outcome], tasks: Iterable[Task], executor: Executor) -> Any:
    job = _Job(function)
    waiting: deque[Future[Outcome]] = deque()
    try:
        for task in tasks:
            waiting.append(executor.submit(job, task))
            if len(waiting) >= _MOST_IN_FLIGHT:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    except BrokenExecutor as error:
        raise MSEError("A worker process died, perhaps for lack of memory. Run again with fewer workers.") from error
    finally:
        for future in waiting:
            future.cancel()


class _Job:
    """A function that travels to workers even if it holds a lambda, and runs there on one thread."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function = function

    def __call__(self, task: Any) -> Any:
        # The order of a threaded sum could depend on the machine, and the result with it.
        with _blas().limit(limits=1):
            return self.function(task)

    def __getstate__(self) -> bytes:
        return cloudpickle.dumps(self.function)

    def __setstate__(self, state: bytes) -> None:
        self.function = cloudpickle.loads(state)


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
            yield client.get_executor(pure=False)
    elif jobs == 1:
        yield None
    else:
        others = set(multiprocessing.active_children())
        pool = ProcessPoolExecutor(jobs, mp_context=multiprocessing.get_context("spawn"), initializer=_ignore_ctrl_c)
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
        return distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise MSEError(
            f"No Dask scheduler answers at {address!r} ({error}). Start one with 'dask scheduler' and give its address."
        ) from error


def _ignore_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
