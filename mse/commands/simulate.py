"""``mse simulate``."""

import glob
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mse.commands.modelling import setting_option
from mse.commands.options import Destination, comma_separated, output_options, say, seed_option, tell, worker_options
from mse.errors import MSEError
from mse.saving import check_destination

if TYPE_CHECKING:
    from mse.simulation.checkpoint import Checkpoint
    from mse.simulation.runs import Run
    from mse.simulation.study import Study


@click.command("simulate")
@click.argument("study")
@click.option(
    "--replications", type=click.IntRange(min=2), metavar="R", help="Tables for each scenario, in place of the study's."
)
@click.option(
    "--failures",
    type=click.Choice(["drop", "keep", "replace"], case_sensitive=False),
    help="What becomes of infinite and undetermined estimates. By default they are dropped, unless the study says.",
)
@click.option(
    "--method",
    "methods",
    multiple=True,
    callback=comma_separated,
    metavar="NAME",
    help="Try this method, or all, in place of the study's estimators. Repeatable.",
)
@setting_option
@seed_option
@click.option(
    "--checkpoint",
    "named",
    metavar="FILE",
    help="Keep the finished scenarios in this file. By default it is in the current folder, and goes at the end.",
)
@worker_options
@output_options
def command(
    study: str,
    replications: int | None,
    failures: str | None,
    methods: list[str],
    settings: dict[str, Any],
    seed: int | None,
    named: str | None,
    jobs: int,
    scheduler: str | None,
    form: str | None,
    output: str | None,
) -> None:
    """Test estimators on synthetic populations of known size.

    STUDY is a TOML file, or a shipped study: methods, gaps, zult2025, sparse, sadinle2008 or crisp. If a run is
    interrupted, the same command goes on from the last finished scenario.
    """
    from mse.output.study_findings import findings
    from mse.parallel import open_executor
    from mse.simulation.checkpoint import Checkpoint
    from mse.simulation.runs import Run

    destination = Destination(form, output, [study])
    if named is not None:
        check_destination(named, [study])
        if destination.path is not None and os.path.realpath(named) == os.path.realpath(destination.path):
            raise MSEError(f"--checkpoint and --output both name {named}. Give each its own file.")
    work = Run(_studies(study, methods, settings), replications, failures, seed)
    checkpoint = Checkpoint(_automatic_path(study, work), optional=True) if named is None else Checkpoint(named)
    work.resume(checkpoint)
    if checkpoint.finished:
        say(f"Resuming: {_state(checkpoint, work)}", err=True)
        tell((), checkpoint.doubts)
    try:
        with open_executor(jobs, scheduler) as executor:
            frame = work.finish(checkpoint, executor, None)
        destination.deliver(findings(work.studies, frame))
    except BaseException:
        if checkpoint.saved and checkpoint.path is not None:
            say(f"\n{_state(checkpoint, work)} Run the same command again to go on from there.", err=True)
        raise
    if named is None and checkpoint.path is not None:
        checkpoint.path.unlink(missing_ok=True)


def _studies(source: str, names: list[str], settings: dict[str, Any]) -> "Sequence[Study]":
    from mse.analysis.request import choose_methods
    from mse.simulation import load

    if settings and not names:
        raise MSEError("--setting is for the methods of --method. Name one, or give the setting in the study file.")
    if not names:
        return load(source)
    methods = choose_methods(names, settings=settings).methods
    return [replace(study, estimators=methods, exact=False) for study in load(source)]


def _automatic_path(study: str, work: "Run") -> Path:
    """Name a checkpoint by the run's settings, so that only the same run finds it, and runs can share a folder."""
    from mse.simulation.fingerprint import digest

    stem = re.sub(r"[^\w-]", "_", Path(study).stem)[:60]
    path = Path(f"{stem}-{digest([work.settings(), work.seed])[:8]}.checkpoint.json")
    if not os.path.exists(path):
        for other in sorted(glob.glob(f"{stem}-{'[0-9a-f]' * 8}.checkpoint.json")):
            say(
                f"Starting afresh: {other} is of another study, seed, number of replications or treatment of failures, "
                "and is left as it is.",
                err=True,
            )
    return path


def _state(checkpoint: "Checkpoint", work: "Run") -> str:
    return f"{checkpoint.saved:,} of {len(work.jobs):,} scenarios are finished and kept in {checkpoint.path}."
