"""What the reader of a study's table must know."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from mse.notes import Kind, Note, warning
from mse.simulation.jobs import Job
from mse.simulation.people import Population
from mse.simulation.study import Study
from mse.wording import listing

_FEW = 1000
_FATES = {
    "drop": "Failures are dropped, so those rows describe only the tables that have an estimate, which flatters them.",
    "keep": "Failures are kept, so those rows have no finite mean; quantiles count the infinite estimates and leave "
    "out the undetermined.",
    "replace": "They count as not covering.",
}


def notes_of(studies: Sequence[Study], failures: Mapping[str, str], frame: pd.DataFrame) -> list[Note]:
    """Return the notes of a run, each once."""
    found = (text for each in studies for text in _texts(each, failures[each.name], frame[frame["study"] == each.name]))
    skipped = (note for each in studies for note in each._skipped)
    return [*skipped, *(Note(Kind.STUDY, text) for text in dict.fromkeys(found))]


def refusals(jobs: Sequence[Job], frame: pd.DataFrame, seed: Any) -> list[Note]:
    """Say why a method failed on every table of a scenario, if it refuses the first of them."""
    scenarios: dict[tuple[str, str, str], list[str | int]] = defaultdict(list)
    rates = iter(frame["failure_rate"])
    for job in jobs:
        failed = {(model, name) for (model, _, name, _), rate in zip(job.labels, rates, strict=False) if rate == 1}
        for one in job.methods:
            reason = job.trials.refusal(one.method, seed) if (one.model, one.name) in failed else None
            if reason:
                scenarios[job.case.study, one.name, reason].append(job.case.name)
    template = "In the study {study!r}, {name} refuses the tables of the scenarios {names}. {reason}"
    return [
        warning(Kind.STUDY, template, study=study, name=name, names=listing(dict.fromkeys(names)), reason=reason)
        for (study, name, reason), names in scenarios.items()
    ]


def _texts(study: Study, failures: str, rows: pd.DataFrame) -> Iterator[str]:
    failed, replications = rows[rows["failure_rate"] > 0], int(rows["replications"].min())
    if len(failed):
        yield (
            f"In the study {study.name!r}, {listing(failed['estimator'].unique())} had no finite estimate for up to "
            f"{100 * failed['failure_rate'].max():.3g}% of a scenario's tables. {_FATES[failures]}"
        )
    if failures == "replace":
        yield (
            "Every failure, and every estimate above ten times the mean gc estimate, is replaced by the largest gc "
            "estimate of its scenario and model."
        )
    if study.exact:
        yield f"The study {study.name!r} is summed over all tables, with failures dropped; it draws none."
    elif replications < _FEW:
        yield f"With {replications:,} replications, coverage and the outer quantiles are rough."
    if any(model.search and estimators for job in study._jobs for model, estimators in job.fits):
        yield (
            "After a search among the models, the coverage is that of the chosen model's own interval. To score the "
            "range over models, name the method search among the estimators."
        )
    people = [job.case.scenario for job in study._jobs if isinstance(job.case.scenario, Population)]
    if any(size < each.size for each in people for size in each.present.values()):
        yield "Where people enter or leave, N counts everybody who is present for at least one list."
