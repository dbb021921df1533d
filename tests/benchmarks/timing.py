"""Measures for the benchmarks, which report ratios within one run. Run one as python -m tests.benchmarks.NAME."""

import subprocess
import sys
import time

from tabulate import tabulate
from threadpoolctl import threadpool_limits


def seconds(function, repeats=3):
    """Return the shortest wall time of some calls, on one thread."""
    times = []
    with threadpool_limits(1):
        for _ in range(repeats):
            start = time.perf_counter()
            function()
            times.append(time.perf_counter() - start)
    return min(times)


def peak_megabytes(code):
    """Run code in a new interpreter, and return its peak resident memory. Linux only."""
    probe = "\nprint(next(line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')))"
    done = subprocess.run([sys.executable, "-c", code + probe], capture_output=True, text=True, check=True)
    return int(done.stdout.split()[-1]) * 1024 / 1e6


def show(headers, rows):
    """Print a table as Markdown, ready for the docs."""
    print(tabulate(rows, headers, tablefmt="github", disable_numparse=True), end="\n\n", flush=True)
