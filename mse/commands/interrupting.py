"""Stop at Ctrl-C even inside a long call of compiled code, during which Python runs no signal handler."""

import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

INTERRUPTED = 130
# The seconds that the main thread has to notice Ctrl-C and stop in good order.
_GRACE = 1.5


@contextmanager
def prompt_interrupts() -> Iterator[None]:
    """End the process if Ctrl-C goes unnoticed for too long. A program's own handler is left alone."""
    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not usual or threading.current_thread() is not threading.main_thread():
        yield
        return
    noticed = threading.Event()

    def interrupt(*_: Any) -> None:
        noticed.set()
        raise KeyboardInterrupt

    def watch() -> None:
        with receiver:
            for number in iter(lambda: receiver.recv(1), b""):
                ours = number[0] == signal.SIGINT and signal.getsignal(signal.SIGINT) is interrupt
                if ours and not noticed.wait(_GRACE):
                    _end_process()

    # Python writes a signal's number to the sender at once, whatever the main thread is doing.
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    threading.Thread(target=watch, name="mse-interrupts", daemon=True).start()
    earlier = signal.set_wakeup_fd(sender.fileno())
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.set_wakeup_fd(earlier)
        sender.close()


def _end_process() -> None:
    import multiprocessing

    for worker in multiprocessing.active_children():
        worker.terminate()
    print("\nInterrupted.", file=sys.stderr, flush=True)
    os._exit(INTERRUPTED)
