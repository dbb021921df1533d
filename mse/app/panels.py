"""A place on the page for work that runs in a thread, shows its progress and can be cancelled."""

import asyncio
import threading
import traceback
from collections.abc import Callable, Sequence
from typing import Any

from shiny import reactive

from mse.app.controls import name_control
from mse.errors import MSEError
from mse.progress import Cancelled, Report, listening, stage
from mse.wording import NAME_CONTROL


class Job(threading.Thread):
    """Some work, which ends with a ``result`` or a ``fault``. It calls ``changed`` whenever it has news."""

    def __init__(self, work: Callable[[], Any], changed: Callable[["Job"], None]) -> None:
        super().__init__(name="mse-app", daemon=True)
        self.work, self.changed, self.cancel = work, changed, threading.Event()
        self.progress, self.fault, self.result = "Working", "", None
        self.foretold: Sequence[str] = ()

    def run(self) -> None:
        NAME_CONTROL.set(name_control)
        try:
            with listening(self._hear, self.cancel), stage(""):
                self.result = self.work()
        except Cancelled:
            return
        except MSEError as error:
            self.fault = str(error)
        except Exception as error:
            traceback.print_exc()
            self.fault = f"mse itself failed ({type(error).__name__}). The window that started it has the details."
        self.foretold, self.progress = (), ""
        self.changed(self)

    def _hear(self, report: Report | None) -> None:
        if report is not None and str(report) != self.progress:
            self.progress = str(report)
            self.changed(self)


def foretell(sentences: Sequence[str]) -> None:
    """Show what is already known beside the progress of the job that calls this."""
    job = threading.current_thread()
    if isinstance(job, Job):
        job.foretold = sentences
        job.changed(job)


class Panel:
    """The reactive state of one job at a time. A new job cancels the one before.

    Attributes
    ----------
    progress, foretold, fault : Value
        What the running job is doing, what it already knows, and why the last one gave no result. Each may be empty.
    result : Value
    """

    def __init__(self) -> None:
        self.progress, self.fault = reactive.Value(""), reactive.Value("")
        self.foretold: reactive.Value[Sequence[str]] = reactive.Value(())
        self.result: reactive.Value[Any] = reactive.Value(None)
        self._job: Job | None = None
        self._loop = asyncio.get_running_loop()

    def start(self, work: Callable[[], Any], keep_result: bool = False) -> None:
        """Start some work. With ``keep_result``, the last result stays in view until there is a new one."""
        self.cancel()
        self._job = Job(work, self._pass_on)
        self._set_texts(self._job.progress, (), "")
        if not keep_result:
            self.result.set(None)
        self._job.start()

    def cancel(self) -> None:
        """Tell the running job to stop. Nothing that it still finds is shown."""
        if self._job is not None:
            self._job.cancel.set()
        self._job = None

    def clear(self, fault: str = "") -> None:
        """Stop any work, and take the result away."""
        self.cancel()
        self._set_texts("", (), fault)
        self.result.set(None)

    def _set_texts(self, progress: str, foretold: Sequence[str], fault: str) -> None:
        self.progress.set(progress)
        self.foretold.set(foretold)
        self.fault.set(fault)

    def _pass_on(self, job: Job) -> None:
        # Only the server's own thread may touch reactive values.
        if job is self._job:
            asyncio.run_coroutine_threadsafe(self._update(job), self._loop)

    async def _update(self, job: Job) -> None:
        async with reactive.lock():
            if job is self._job:
                progress = job.progress
                self._set_texts(progress, job.foretold, job.fault)
                if not progress:
                    self._job = None
                    self.result.set(job.result)
                await reactive.flush()
