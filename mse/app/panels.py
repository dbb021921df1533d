"""A place on the page for work that runs in a thread, shows its progress and can be cancelled."""

import threading
import traceback
from collections.abc import Callable
from typing import Any

from shiny import reactive

from mse.app.controls import name_control
from mse.errors import MSEError
from mse.progress import Cancelled, Report, listening, stage
from mse.wording import NAME_CONTROL

# The seconds between looks at running work.
_GLANCE = 0.1


class Job(threading.Thread):
    """Some work, which ends with a ``result`` or a ``fault``. It touches nothing of the page."""

    def __init__(self, work: Callable[[], Any]) -> None:
        super().__init__(name="mse-app", daemon=True)
        self.work, self.cancel = work, threading.Event()
        self.progress, self.foretold, self.fault, self.result = "Working", "", "", None

    def run(self) -> None:
        NAME_CONTROL.set(name_control)
        try:
            with listening(self._hear, self.cancel), stage(""):
                self.result = self.work()
        except Cancelled:
            pass
        except MSEError as error:
            self.fault = str(error)
        except Exception as error:
            traceback.print_exc()
            self.fault = (
                f"mse itself failed ({type(error).__name__}). The window in which you started it has the details."
            )

    def _hear(self, report: Report | None) -> None:
        if report is not None:
            self.progress = str(report)


def foretell(text: str) -> None:
    """Show what is already known beside the progress of the job that calls this."""
    job = threading.current_thread()
    if isinstance(job, Job):
        job.foretold = text


class Panel:
    """The reactive state of one job at a time. A new job cancels the one before.

    Attributes
    ----------
    progress, foretold, fault : Value of str
        What the running job is doing, what it already knows, and why the last one gave no result. Each may be empty.
    result : Value
    """

    def __init__(self) -> None:
        self.progress, self.foretold, self.fault = reactive.Value(""), reactive.Value(""), reactive.Value("")
        self.result: reactive.Value[Any] = reactive.Value(None)
        self._job: Job | None = None
        reactive.effect(self._watch)

    def start(self, work: Callable[[], Any], keep_result: bool = False) -> None:
        """Start some work. With ``keep_result``, the last result stays in view until there is a new one."""
        self.cancel()
        self._job = Job(work)
        self._job.start()
        self.foretold.set("")
        self.progress.set(self._job.progress)
        self.fault.set("")
        if not keep_result:
            self.result.set(None)

    def cancel(self) -> None:
        """Tell the running job to stop. Nothing that it still finds is shown."""
        if self._job is not None:
            self._job.cancel.set()
        self._job = None

    def end(self, result: Any = None, fault: str = "") -> None:
        """Stop any work, and show this in its place."""
        self.cancel()
        self.progress.set("")
        self.foretold.set("")
        self.fault.set(fault)
        self.result.set(result)

    def _watch(self) -> None:
        if not self.progress() or self._job is None:
            return
        if self._job.is_alive():
            self.progress.set(self._job.progress)
            self.foretold.set(self._job.foretold)
            reactive.invalidate_later(_GLANCE)
        else:
            self.end(self._job.result, self._job.fault)
