"""The batch solver beside a statsmodels loop on arrays and R's glm.fit. Needs the UK tables; see tests/shared.py."""

import shutil
import subprocess
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
from statsmodels.genmod.families import Poisson
from statsmodels.genmod.generalized_linear_model import GLM

import mse
from mse.design.blocks import named_design
from mse.design.models import resolve
from mse.parallel import open_executor
from tests.benchmarks.timing import seconds, show
from tests.shared import invented, real_table

SAMPLE = 500
R_LOOP = """
fits <- lapply(commandArgs(TRUE), function(path) as.matrix(read.table(path)))
fits <- lapply(fits, function(both) list(x = both[, -1], y = both[, 1]))
family <- quasipoisson()
loop <- function() system.time(for (fit in fits) try(suppressWarnings(glm.fit(fit$x, fit$y, family = family))))[[3]]
cat(min(replicate(5, loop())))
"""


def design(table, model):
    return named_design(table, resolve(model, table.lists, ())).to_numpy()


def per_fit(fits):
    """Return the seconds that statsmodels and R take for one of these fits, without errors or statuses."""
    ours = seconds(lambda: [GLM(y, x, family=Poisson()).fit() for x, y in fits]) / len(fits)
    if not shutil.which("Rscript"):
        return ours, np.nan
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, str(number)) for number in range(len(fits))]
        for path, (x, y) in zip(paths, fits, strict=True):
            np.savetxt(path, np.column_stack([y, x]))
        script = Path(folder, "loop.R")
        script.write_text(R_LOOP)
        done = subprocess.run(["Rscript", script, *paths], capture_output=True, text=True, check=True)
    return ours, float(done.stdout) / len(fits)


def row(work, ours, count, fits):
    loop, r = (count * one for one in per_fit(fits))
    return [work, f"{ours:.2f} s", f"{loop:,.1f} s", f"{loop / ours:,.1f} ×", f"{r:,.1f} s", f"{r / ours:,.1f} ×"]


def all_models(work, table, **rules):
    models = mse.compare(table, **rules)["model"]
    sample = [(design(table, model), table.counts[0]) for model in models.sample(SAMPLE, random_state=1)]
    return row(work, seconds(lambda: mse.compare(table, **rules)), len(models), sample)


def three_list_tables(count):
    shares = np.einsum("i,j,k->ijk", [0.4, 0.6], [0.3, 0.7], [0.2, 0.8]).ravel()
    return np.random.default_rng(1).multinomial(500, shares, count)[:, :-1].copy()


def working_megabytes(function):
    """Return the peak of the memory that a call allocates, less what its result keeps."""
    tracemalloc.start()
    result = function()
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del result
    return (peak - kept) / 1e6


def main():
    three, five, six = invented([1] * 7), real_table("uk_slavery_5"), real_table("uk_slavery_6")
    rows = three_list_tables(300_000)
    sample = [(design(three, "IND"), y + np.eye(7)[0] / 2) for y in rows[:SAMPLE]]
    overlap = seconds(lambda: mse.bootstrap(six, "overlap", rng=1))
    independent = [(design(six, "IND"), six.counts[0])] * SAMPLE
    show(
        ["Work", "mse", "statsmodels loop", "Ratio", "R's glm.fit loop", "Ratio"],
        [
            row("`fit_many`, 300,000 tables", seconds(lambda: mse.fit_many(three, rows, "IND")), len(rows), sample),
            all_models("`compare`, 6,893 models of five lists", five),
            all_models("`compare`, 32,768 pair models of six lists", six, max_order=2),
            row("1,000 resamples with `overlap`, against 1,000 IND fits", overlap, 1000, independent),
        ],
    )
    more = three_list_tables(3_000_000)
    pairs = {
        "`fit_many`, 300,000 and 3,000,000 tables": [lambda y=y: mse.fit_many(three, y, "IND") for y in (rows, more)],
        "`overlap` bootstrap, 1,000 and 10,000 resamples": [
            lambda n=n: mse.bootstrap(six, "overlap", n_resamples=n, rng=1) for n in (1000, 10_000)
        ],
    }
    show(
        ["Ten times the work", "Time ratio", "Working memory"],
        [
            [
                work,
                f"{seconds(large) / seconds(small):.1f}",
                f"{working_megabytes(small):.0f} and {working_megabytes(large):.0f} MB",
            ]
            for work, (small, large) in pairs.items()
        ],
    )
    works = {
        "`compare`, 32,768 models": lambda executor: mse.compare(six, max_order=2, executor=executor),
        "`stepwise` bootstrap, 1,000 resamples": lambda executor: mse.bootstrap(six, rng=1, executor=executor),
    }
    with open_executor(2) as executor:
        start = time.perf_counter()
        mse.fit_many(three, rows, "IND", executor=executor)
        print(f"Starting two workers takes {time.perf_counter() - start:.1f} s.\n")
        timed = {
            work: [seconds(lambda call=call, on=on: call(on)) for on in (None, executor)]
            for work, call in works.items()
        }
    show(
        ["Work", "One core", "Two cores", "Speed-up"],
        [[work, f"{one:.2f} s", f"{two:.2f} s", f"{one / two:.2f} ×"] for work, (one, two) in timed.items()],
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
