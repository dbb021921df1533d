"""The limits of docs/limits.md are true: work at them runs in 2 GB, and work past them is refused."""

import itertools
import os
import subprocess
import sys
import threading

import numpy as np
import pytest

import mse
from mse import progress
from mse.table.patterns import patterns
from tests.shared import ROOT

LISTS = "ABCDEFGHIJKLMNOP"
CAP = "import resource; resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9)); "
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="The cap on memory is Linux's.")


def drawn(n_lists, sizes, people):
    """A synthetic table of independent lists, each of which sees a quarter of the people in every stratum."""
    strata, on = tuple(itertools.product(*map(range, sizes))), patterns(n_lists).sum(axis=1)
    counts = np.random.default_rng(1).poisson(people * 0.25**on * 0.75 ** (n_lists - on), (len(strata), len(on)))
    return mse.Table(tuple(LISTS[:n_lists]), counts, ("town", "u", "v", "w", "x")[: len(sizes)], strata)


def capped(code, *arguments, **variables):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("ARROW")}
    environment |= {"OPENBLAS_NUM_THREADS": "1", **variables}
    command = [sys.executable, "-c", CAP + code, *arguments]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def fit_at_the_limits():
    for n_lists, sizes, people, formula, estimator in [
        (5, [50_000], 30, "A + B + C + D + E + town", "gc"),
        (3, [8] * 5, 10**6, "A + B + C + town + u + v + w + x", "ml"),
        (2, [155, 155], 200, "(A + B)*(town + u) + town*u", "ml"),
        (16, [], 10**5, f"({' + '.join(LISTS)})**3", "gc"),
    ]:
        table = drawn(n_lists, sizes, people)
        result = mse.fit(table, formula, estimator)
        assert result.estimate == pytest.approx(people * len(table.strata), rel=0.02)
        assert result.interval()[0] < result.estimate
        assert not sizes or len(result.by("town")) == sizes[0]


@linux_only
def test_the_largest_fits_run_in_2_gb():
    capped("from tests.fitting.test_limits import *; fit_at_the_limits()", ARROW_DEFAULT_MEMORY_POOL="system")


@linux_only
def test_the_command_fits_3651_towns_in_2_gb(tmp_path):
    drawn(3, [3651], 100).to_frame().to_csv(tmp_path / "towns.csv", index=False)
    arguments = ["estimate", tmp_path / "towns.csv", "--covariates", "town", "--model", "A+B+C+town", "--by", "town"]
    output = capped("from mse.commands import main; main()", *arguments, "--format", "json")
    assert output.count('"town"') >= 3651


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: mse.estimate(drawn(3, [143_000], 30)), "at most 1,000,000 coefficients"),
        (lambda: mse.fit(drawn(4, [3652], 30), "A + B + C + D + town", "ac"), "limit of 200,000,000"),
        (lambda: mse.fit(drawn(2, [157, 157], 30), "(A + B)*(town + u) + town*u", "ml"), "limit is 15,000,000"),
        (lambda: mse.fit(drawn(3, [210, 210], 30), "A + B + C + town + u", "ml"), "limit of 70,000,000"),
        (lambda: mse.fit(drawn(3, [1500], 30), "A + B + C + town").glm, "limit of 15,000,000"),
        (lambda: mse.fit(drawn(3, [3200], 30), "A + B + C + town").additions, "limit of 70,000,000"),
    ],
)
def test_work_past_a_limit_is_refused(work, message):
    with pytest.raises(mse.MSEError, match=message):
        work()


def test_details_of_many_strata_need_only_their_own_additions():
    # With two lists, Generalized Chapman adds 1 to the overlap.
    added = mse.fit(drawn(2, [30_000], 100), "IND").fit.own_additions()
    np.testing.assert_allclose(added, np.tile([1, 0, 0], 30_000))


@pytest.mark.parametrize(
    "work", [lambda table: mse.fit(table, "(A + B)*town + C + u", "ac"), lambda table: mse.select(table)]
)
def test_long_work_is_named_and_can_be_cancelled_from_inside(work, monkeypatch):
    cancel, update, labels = threading.Event(), progress.Stage.update, []

    def cancel_at_the_first_step(stage, steps=1):
        labels.append(stage.label)
        cancel.set()
        update(stage, steps)

    monkeypatch.setattr(progress.Stage, "update", cancel_at_the_first_step)
    with pytest.raises(progress.Cancelled), progress.listening(None, cancel):
        work(drawn(3, [6, 2], 100))
    assert labels in (["Strata"], ["Models"])
