"""Show what long work is doing, and let a caller stop it.

Work names its stages with `stage`. A thread reports the open stages a few times a second, so a stage needs no steps
to be seen. Reports go to standard error, unless the caller has installed another listener with `listening`.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field

from mse.wording import printable

# The seconds before work is shown on standard error, the least between plain lines, and those between reports.
DELAY = 2.0
_LINE_GAP = 10.0
TICK = 0.2


class Cancelled(BaseException):
    """The caller asked the work to stop. Like ``KeyboardInterrupt``, it passes through ``except Exception``."""


@dataclass(eq=False)
class Stage:
    """A named part of the work, with ``done`` of its ``total`` steps, if it has steps."""

    label: str
    total: int | None
    progress: bool | None
    done: int = 0
    started: float = field(default_factory=time.monotonic)
    thread: int = field(default_factory=threading.get_ident)

    def update(self, steps: int = 1) -> None:
        """Count finished steps."""
        self.done += steps
        stop_if_cancelled()

    def __str__(self) -> str:
        if self.total:
            return f"{self.label} {self.done / self.total:.0%}"
        return f"{self.label}, step {self.done:,}" if self.done else self.label


@dataclass(frozen=True)
class Report:
    """The open stages, from the outermost inward. As a string it is one line for a person.

    >>> str(Report((Stage("Parts", 4, None, done=1), Stage("Fitting", None, None))))
    'Parts 25%: Fitting'
    """

    stages: tuple[Stage, ...]

    @property
    def counted(self) -> Stage | None:
        """The outermost stage whose number of steps is known."""
        return next((one for one in self.stages if one.total), None)

    def __str__(self) -> str:
        parts: dict[str, str] = {}
        for one in self.stages:
            # Of stages with one name, the outermost that counts its steps says most.
            if one.label and parts.get(one.label, one.label) == one.label:
                parts[one.label] = str(one)
        return printable(": ".join(parts.values())) or "Working"


# It gets None when there is nothing to show any more.
Listener = Callable[[Report | None], None]


class Console:
    """The listener that draws a bar on a terminal, and writes an occasional line elsewhere."""

    def __init__(self) -> None:
        self._bar_width = 0
        self._next_line = 0.0

    def __call__(self, report: Report | None) -> None:
        # A standard error that is closed or absent must not stop the work.
        with suppress(OSError, ValueError, AttributeError):
            if report is None:
                self._draw("")
                return
            seconds = time.monotonic() - report.stages[0].started
            asked_for = any(one.progress for one in report.stages)
            if asked_for or (seconds >= DELAY and sys.stderr.isatty()):
                self._draw(_bar(report, seconds))
            elif seconds >= DELAY and time.monotonic() >= self._next_line:
                self._next_line = time.monotonic() + max(_LINE_GAP, seconds / 4)
                print(f"{report} ({seconds:,.0f} s so far)", file=sys.stderr, flush=True)

    def _draw(self, bar: str) -> None:
        if bar or self._bar_width:
            print(f"\r{bar:{self._bar_width}}", end="" if bar else "\r", file=sys.stderr, flush=True)
            self._bar_width = len(bar)


def _bar(report: Report, seconds: float) -> str:
    from tqdm import tqdm

    width = _terminal_width() - 1
    counted, clock = report.counted, tqdm.format_interval(seconds)
    if counted is None or counted.total is None:
        return f"{clock} {report}"[:width]
    meter: str = tqdm.format_meter(
        min(counted.done, counted.total),
        counted.total,
        time.monotonic() - counted.started,
        ascii=not str(sys.stderr.encoding).lower().startswith("utf"),
        bar_format=f"|{{bar:{width // 6}}}| {{remaining}} left",
    )
    return f"{clock} {meter}, {report}"[:width]


def _terminal_width() -> int:
    """Measure the terminal of standard error, since the output may go to a file."""
    try:
        return min(os.get_terminal_size(sys.stderr.fileno()).columns or 80, 120)
    except OSError:
        return 80


class _Watch:
    """The open stages of some work, and the thread that reports them while there are any."""

    def __init__(self, listener: Listener | None, cancel: threading.Event | None = None) -> None:
        self.listener, self.cancel = listener, cancel
        self.lock = threading.RLock()
        self._stages: list[Stage] = []
        self._reporter: threading.Thread | None = None
        self._showing = False

    def open(self, new: Stage) -> None:
        with self.lock:
            around = [one for one in self._stages if one.thread == new.thread]
            if new.progress is None and around:
                new.progress = around[-1].progress
            self._stages.append(new)
            if self.listener is None or new.progress is False:
                return
            if new.progress and not self._showing:
                self._report()
            if self._reporter is None or not self._reporter.is_alive():
                self._reporter = threading.Thread(target=self._keep_reporting, name="mse-progress", daemon=True)
                self._reporter.start()

    def close(self, old: Stage) -> None:
        with self.lock:
            if old in self._stages:
                self._stages.remove(old)
            if not self._visible():
                self.clear()

    def clear(self) -> None:
        if self._showing and self.listener is not None:
            self._showing = False
            self.listener(None)

    def _visible(self) -> tuple[Stage, ...]:
        """Return the stages to show. Of several threads at work, one line has room for the first only."""
        visible = [one for one in self._stages if one.progress is not False]
        return tuple(one for one in visible if one.thread == visible[0].thread)

    def _report(self) -> None:
        if self.listener is not None:
            self._showing = True
            self.listener(Report(self._visible()))

    def _keep_reporting(self) -> None:
        while True:
            time.sleep(TICK)
            with self.lock:
                if not self._visible():
                    self._reporter = None
                    return
                self._report()


_STANDARD_ERROR = _Watch(Console())
_WATCH: ContextVar[_Watch] = ContextVar("watch", default=_STANDARD_ERROR)


@contextmanager
def stage(label: str, total: int | None = None, progress: bool | None = None) -> Iterator[Stage]:
    """Name the work inside a ``with`` block.

    Parameters
    ----------
    label : str
        A few words, such as ``"Fitting"``.
    total : int, optional
        The number of steps that `Stage.update` will count.
    progress : bool, optional
        True shows a bar at once. False hides the stage, with those inside it. By default it shows after two seconds.
    """
    stop_if_cancelled()
    watch, opened = _WATCH.get(), Stage(label, total, progress)
    try:
        watch.open(opened)
        yield opened
    finally:
        watch.close(opened)


@contextmanager
def listening(listener: Listener | None, cancel: threading.Event | None = None) -> Iterator[None]:
    """Send the progress of the work in a ``with`` block to a listener, or with None to nobody.

    The listener is called from another thread, and should return quickly. Once ``cancel`` is set, the work raises
    `Cancelled` at its next stage or step. Other threads are not affected.

    >>> cancel = threading.Event()
    >>> with listening(None, cancel), stage("Counting", total=3) as counting:
    ...     cancel.set()
    ...     try:
    ...         counting.update()
    ...     except Cancelled:
    ...         print("stopped")
    stopped
    """
    watch = _Watch(listener, cancel)
    token = _WATCH.set(watch)
    try:
        yield
    finally:
        _WATCH.reset(token)
        # An exception can leave a generator's stage open.
        with watch.lock:
            watch.clear()
            watch.listener = None


@contextmanager
def paused() -> Iterator[None]:
    """Take the bar off the terminal while something else is printed."""
    watch = _WATCH.get()
    with watch.lock:
        watch.clear()
        yield


def stop_if_cancelled() -> None:
    """Raise `Cancelled` if the caller has asked for that. A long loop that is no stage can call this."""
    cancel = _WATCH.get().cancel
    if cancel is not None and cancel.is_set():
        raise Cancelled
