"""Each target for speed beside its baseline, and the growth at ten times the size. It needs git and Linux.

Every piece of work runs in a new process on one thread, and so does the first release, which is taken from the
history. The two must choose the same model and give the same figures.
"""

import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import dataclass

import numpy as np
from statsmodels.genmod.families import Poisson
from statsmodels.genmod.generalized_linear_model import GLM
from threadpoolctl import threadpool_limits

import mse
from mse.design.blocks import named_design
from mse.design.models import resolve
from tests.benchmarks import workloads
from tests.benchmarks.timing import show
from tests.shared import ROOT, SHARED_TABLES, table_path

RELEASE = "d3b066a"
STRATA_120 = SHARED_TABLES.parent / "cases" / "strata_120.csv"
_SAMPLED_MODELS = 300


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    model: str
    figures: list[float]


def run(source, *work):
    """Do a piece of `workloads` with the package in this folder."""
    environment = os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    command = [sys.executable, workloads.__file__, *map(str, work)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return Run(**json.loads(done.stdout))


def both(release, *work):
    """Do a piece of work under the release and under today's code."""
    before, now = run(release, *work), run(ROOT, *work)
    assert now.model == before.model
    np.testing.assert_allclose(now.figures, before.figures, rtol=1e-6)
    return before, now


def one_fit(table, models):
    """Return the mean processor time of a statsmodels fit of these models, on arrays."""
    designs = [named_design(table, resolve(model, table.lists, table.covariates)).to_numpy() for model in models]
    with threadpool_limits(1):
        start = time.process_time()
        for design in designs:
            GLM(table.counts.ravel(), design, family=Poisson()).fit()
        return (time.process_time() - start) / len(designs)


def all_pairs(n_lists):
    return f"({' + '.join(workloads.LISTS[:n_lists])})**2"


def row(work, now, before, figure, target, met):
    shown = f"{figure:,.0f}" if figure >= 20 else f"{figure:.3g}"
    return [work, f"{now.seconds:.2f} s, {now.megabytes:,.0f} MB", before, shown, target, "met" if met else "MISSED"]


def searches(release):
    """The searches, in fits of one model. The release takes minutes over 16 lists, and is not run there."""
    for work, piece, table, model, most in [
        ("Stepwise, 12 lists", ("lists", 12), workloads.many_lists(12), all_pairs(12), 20),
        ("Stepwise, 16 lists", ("lists", 16), workloads.many_lists(16), all_pairs(16), 20),
        ("Stepwise, 300 towns", ("towns", 300), workloads.towns(300), workloads.SHARED_EFFECTS, 1),
    ]:
        before, now = (None, run(ROOT, *piece)) if len(table.lists) == 16 else both(release, *piece)
        fit = one_fit(table, [model] * (3 if before else 1))
        baseline, fits = f"{before.seconds / fit:.1f}" if before else "not run", now.seconds / fit
        met = fits <= most and now.megabytes < 1000
        yield row(f"{work}, in fits of {fit:.2f} s", now, baseline, fits, f"at most {most}, in 1 GB", met)


def against_the_release(release):
    for work, piece, least in [
        ("The default on strata_120.csv", ("command", STRATA_120), 20),
        ("A profile interval, 16 lists", ("profile", 16), 10),
    ]:
        if piece[1] == STRATA_120 and not STRATA_120.exists():
            print(f"{STRATA_120} is absent, so its row is left out.")
            continue
        before, now = both(release, *piece)
        gain = before.seconds / now.seconds
        yield row(f"{work}, times faster", now, f"{before.seconds:.1f} s", gain, f"at least {least}", gain >= least)


def shared_effects(release):
    (before_few, few), (before_many, many) = (both(release, "shared", count) for count in (300, 3000))
    growth, baseline = many.seconds / few.seconds, f"{before_many.seconds / before_few.seconds:.0f}"
    yield row("`gc`, 3,000 strata over 300", many, baseline, growth, "at most 15", growth <= 15)
    most = run(ROOT, "shared", 20_000)
    yield row("`gc`, 20,000 strata, in MB", most, "refused", most.megabytes, "at most 1,000", most.megabytes <= 1000)


def every_model(release):
    path = table_path("uk_slavery_5")
    table = mse.read_table(path)
    models = mse.compare(table)["model"]
    before, now = both(release, "models", path)
    loop = len(models) * one_fit(table, models.sample(_SAMPLED_MODELS, random_state=1))
    work, gain = f"6,893 models, times faster than a loop of {loop:.0f} s", loop / now.seconds
    yield row(work, now, f"{loop / before.seconds:.0f}", gain, "at least 200", gain >= 200)


def growth():
    for work, name, size in [("Stepwise, four lists", "towns", 300), ("`gc`, shared list effects", "shared", 3000)]:
        small, large = run(ROOT, name, size), run(ROOT, name, 10 * size)
        memory = f"{small.megabytes:,.0f} and {large.megabytes:,.0f}"
        yield [f"{work}, {size:,} and {10 * size:,} towns", f"{large.seconds / small.seconds:.1f}", memory]


def main():
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.run(["git", "archive", RELEASE, "mse", "data"], cwd=ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", release], input=archive.stdout, check=True)
        parts = (searches, against_the_release, shared_effects, every_model)
        rows = list(itertools.chain.from_iterable(part(release) for part in parts))
    show(["Work", "Time and peak memory", f"At {RELEASE}", "Today", "Target", ""], rows)
    show(["Ten times the size", "Time ratio", "Peak MB"], growth())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
