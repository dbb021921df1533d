"""Run studies to one tidy table."""

import os
import secrets
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import cloudpickle
import numpy as np
import pandas as pd

from mse.arguments import Seed, choice, seed_sequence, several, whole_number
from mse.errors import MSEError
from mse.notes import issue_warnings
from mse.parallel import map_tasks
from mse.simulation import exact
from mse.simulation.checkpoint import Checkpoint
from mse.simulation.fingerprint import fingerprint
from mse.simulation.function_reads import Reads
from mse.simulation.jobs import Job
from mse.simulation.loading import load
from mse.simulation.measures import ALL_MEASURES, MEASURES, METHOD_MEASURES, TREATMENTS
from mse.simulation.setting_checks import check_distinct
from mse.simulation.study import Study
from mse.simulation.study_notes import notes_of, refusals

Studies: TypeAlias = Study | Sequence[Study] | str | os.PathLike[str]

# One scenario's estimates are held together, for their quantiles.
_MOST_ESTIMATES = 200_000_000


def run(
    study: Studies,
    *,
    replications: int | None = None,
    failures: str | None = None,
    rng: Seed = None,
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Run a study, or several. All the estimators of a scenario see the same draws.

    Parameters
    ----------
    study : Study, sequence of Study, str or path
        Or what `load` takes: a TOML file, or the name of a shipped study.
    replications, failures : optional
        In place of each study's own.
    rng : int, SeedSequence or Generator, optional
        By default the study's seed, or else a fresh one. One seed gives one result, on any number of workers.
    checkpoint : path, optional
        A file that keeps the finished scenarios. The same call goes on from it, and gives the same result. It is
        refused if data that your own functions read have changed, and a warning names what cannot be checked.
    executor : concurrent.futures.Executor, optional
    progress : bool, optional
        By default, long work shows a bar on a terminal.

    Returns
    -------
    DataFrame
        A row for each scenario, model and estimator, with the columns that docs/simulation.md lists. ``attrs`` holds
        the ``seed``, each study's ``failures``, and ``notes``.

    Examples
    --------
    >>> from mse.simulation import Scenario
    >>> rows = run(Study(Scenario(100, [0.5, 0.2]), "IND", ["ml", "gc"], replications=20_000), rng=1)
    >>> rows[["estimator", "ratio_mean"]].round(2)
      estimator  ratio_mean
    0        ml        1.05
    1        gc        1.00
    """
    work = Run(study, replications, failures, rng)
    kept = Checkpoint(checkpoint)
    work.resume(kept)
    issue_warnings([*(note for each in work.studies for note in each._skipped), *kept.notes, *kept.doubts])
    return work.finish(kept, executor, progress)


class Run:
    """Studies with the settings of one run. ``seed`` is None until `resume`, if none was given."""

    def __init__(self, study: Studies, replications: int | None, failures: str | None, rng: Seed) -> None:
        self.studies = list(load(study)) if isinstance(study, str | os.PathLike) else several(study)
        if not self.studies or not all(isinstance(each, Study) for each in self.studies):
            raise MSEError("Give a Study, a list of them, the path of a TOML file or the name of a shipped study.")
        check_distinct("studies", [each.name for each in self.studies])
        if replications is not None:
            replications = whole_number("replications", replications, least=2)
        if failures is not None:
            failures = choice("treatment of failures", failures, TREATMENTS)
        self.replications = [0 if each.exact else replications or each.replications for each in self.studies]
        self.failures = ["drop" if each.exact else failures or each.failures for each in self.studies]
        self.seed = _seed(rng, self.studies)
        self.jobs = [
            replace(job, replications=count, failures=treatment)
            for each, count, treatment in zip(self.studies, self.replications, self.failures, strict=True)
            for job in each._jobs
        ]
        for job in self.jobs:
            if job.failures == "replace" and not job.fits:
                raise MSEError(
                    f"Study {job.case.study!r}: Failures cannot be replaced in groups, in a series or with gaps. "
                    "Drop or keep them."
                )
            if job.replications * len(job.labels) > _MOST_ESTIMATES:
                raise MSEError(
                    f"Study {job.case.study!r}, {job.case}: {job.replications:,} replications of {len(job.labels):,} "
                    f"estimates are too many to hold; the limit is {_MOST_ESTIMATES:,} in all. Take fewer."
                )

    def settings(self) -> dict[str, Any]:
        """Return what, beside the seed, decides the result."""
        studies = [fingerprint(each) for each in self.studies]
        return {"studies": studies, "replications": self.replications, "failures": self.failures}

    def resume(self, checkpoint: Checkpoint) -> None:
        """Read a checkpoint, and settle the seed."""
        settings = {} if checkpoint.path is None else self.settings()
        shape = [len(job.labels) for job in self.jobs]
        self.seed = checkpoint.resume(settings, self.seed, secrets.randbits(32), shape, partial(Reads, self.studies))

    def finish(self, checkpoint: Checkpoint, executor: Executor | None, progress: bool | None) -> pd.DataFrame:
        """Do the scenarios that the checkpoint lacks."""
        left = self.jobs[len(checkpoint.finished) :]
        # An executor pickles tasks in the plain way, which a lambda does not survive.
        parcels = left if executor is None else map(_packed, left)
        tasks = ((parcel, self.seed, part) for job, parcel in zip(left, parcels, strict=True) for part in job.tasks)
        total = sum(len(job.tasks) for job in left)
        outcomes: Any = map_tasks(_work, tasks, total=total, executor=executor, progress=progress, label="Study")
        try:
            with closing(outcomes):
                for job in left:
                    parts = []
                    for _ in job.tasks:
                        parts.append(next(outcomes))
                        checkpoint.save()
                    checkpoint.finished.append(parts[0] if job.exact else job.rows(parts))
                    checkpoint.save()
        finally:
            checkpoint.save(now=True)
        return self._frame(checkpoint)

    def _frame(self, checkpoint: Checkpoint) -> pd.DataFrame:
        heads = [
            {"study": job.case.study, "scenario": job.case.name, "N": job.case.scenario.size, **job.case.point}
            | {"model": model, "formula": formula, "estimator": name, "replications": job.replications, "group": group}
            for job in self.jobs
            for model, formula, name, group in job.labels
        ]
        parameters = dict.fromkeys(name for each in self.studies for name in each.grid if name != "size")
        columns = ["study", "scenario", "N", *parameters, "model", "formula", "estimator", "replications"]
        measures = np.array([row for rows in checkpoint.finished for row in rows])
        columns += [*MEASURES, "group", *METHOD_MEASURES] if any(job.methods for job in self.jobs) else MEASURES
        frame = pd.DataFrame(heads).join(pd.DataFrame(measures, columns=list(ALL_MEASURES))).reindex(columns=columns)
        failures = {each.name: treatment for each, treatment in zip(self.studies, self.failures, strict=True)}
        notes = (*checkpoint.notes, *notes_of(self.studies, failures, frame), *refusals(self.jobs, frame, self.seed))
        frame.attrs = {"seed": self.seed, "failures": failures, "notes": notes}
        return frame


def _work(task: tuple[Any, Any, range]) -> Any:
    parcel, seed, numbers = task
    job = cloudpickle.loads(parcel) if isinstance(parcel, bytes) else parcel
    return exact.rows(job) if job.exact else job.replicate(seed, numbers)


def _packed(job: Job) -> bytes:
    try:
        return bytes(cloudpickle.dumps(job))
    except Exception as error:
        raise MSEError(
            f"Study {job.case.study!r}, {job.case}: One of its functions cannot be sent to a worker ({error}). "
            "Let it refer to no open file or connection, or run without an executor."
        ) from error


def _seed(rng: Seed, studies: Sequence[Study]) -> int | None:
    """Reduce any source of randomness to a whole number, which can be printed and stored."""
    if isinstance(rng, np.random.Generator | np.random.SeedSequence):
        return int(seed_sequence(rng).generate_state(1, np.uint64)[0])
    if rng is not None:
        return whole_number("The seed", rng, least=0)
    seeds = {each.seed for each in studies} - {None}
    if len(seeds) > 1:
        raise MSEError("These studies have different seeds, and a run has one. Give rng, or run each on its own.")
    return seeds.pop() if seeds else None
