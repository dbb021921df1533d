"""The work that `targets` measures, on synthetic tables. Run as a script, it does one piece and prints what it found.

It uses only what the first release offers, so that the same file runs under that commit.
"""

import contextlib
import csv
import json
import runpy
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import mse

LISTS = "ABCDEFGHIJKLMNOP"
SHARED_EFFECTS = "A + B + C + D + town"


def many_lists(n_lists, people=20_000):
    """People on lists of unequal size. In each of the first three pairs of lists, the first refers to the second."""
    rng = np.random.default_rng(1)
    on = rng.random((people, n_lists)) < np.linspace(0.05, 0.25, n_lists)
    on[:, 1:6:2] |= on[:, 0:6:2] & (rng.random((people, 3)) < 0.2)
    counts = np.bincount(on @ 2 ** np.arange(n_lists)[::-1], minlength=2**n_lists)
    return mse.Table(tuple(LISTS[:n_lists]), counts[:0:-1])


def towns(count):
    """Four independent lists, which are the same in towns of 50 to 400 people."""
    shares = np.einsum("i,j,k,l->ijkl", *([p, 1 - p] for p in (0.3, 0.25, 0.2, 0.15))).ravel()
    rng = np.random.default_rng(1)
    counts = rng.multinomial(rng.integers(50, 400, count), shares)[:, :-1]
    return mse.Table(tuple("ABCD"), counts, ("town",), tuple((f"town{number}",) for number in range(count)))


def stepwise(table):
    result = mse.select(table, "stepwise")
    return result.model, [result.estimate, result.se, *result.selection.range(), result.selection.n_models]


def shared_effects(table):
    result = mse.fit(table, SHARED_EFFECTS, "gc")
    return result.model, [result.estimate, result.se, result.by("town")["se"].sum()]


def every_model(table):
    ranked = mse.compare(table)
    return ranked["model"].iloc[0], [*ranked["estimate"][:20], ranked["aic"].sum()]


def profile_interval(result):
    return result.model, list(result.interval("profile"))


def default_command(arguments):
    """Run ``mse estimate`` in this process. Of its rows, that of the search comes last."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "rows.csv")
        sys.argv = ["mse", "estimate", *arguments, "--output", str(output)]
        with contextlib.suppress(SystemExit):
            runpy.run_module("mse", run_name="__main__")
        row = list(csv.DictReader(output.read_text(encoding="utf-8-sig").splitlines()))[-1]
    return row["model"], [float(row[name]) for name in ("estimate", "se", "lower", "upper")]


def prepare(name, argument):
    """Return the work and its input. A small run comes first, so that imports are not timed."""
    if name == "command":
        default_command([str(Path(__file__).parents[2] / "data" / "kosovo.csv")])
        return default_command, [argument, "--covariates", "sex,age,month"]
    profile_interval(mse.select(many_lists(6), "stepwise"))
    if name == "profile":
        return profile_interval, mse.fit(many_lists(int(argument)), "IND", "ml")
    work, table = {
        "lists": (stepwise, many_lists),
        "towns": (stepwise, towns),
        "shared": (shared_effects, towns),
        "models": (every_model, mse.read_table),
    }[name]
    return work, table(int(argument) if argument.isdigit() else argument)


def main(name, argument):
    warnings.simplefilter("ignore")
    work, given = prepare(name, argument)
    start = time.process_time()
    model, figures = work(given)
    seconds = time.process_time() - start
    peak = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM"))
    megabytes = int(peak.split()[1]) * 1024 / 1e6
    print(json.dumps({"seconds": seconds, "megabytes": megabytes, "model": model, "figures": [*map(float, figures)]}))


if __name__ == "__main__":
    main(*sys.argv[1:])
