"""What the reader of a study's table must know."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from mse.notes import Kind, Note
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
        yield "After a search, the coverage is that of the chosen model's own interval, not of the range over models."
    people = [job.case.scenario for job in study._jobs if isinstance(job.case.scenario, Population)]
    if any(size < each.size for each in people for size in each.present.values()):
        yield "Where people enter or leave, N counts everybody who is present for at least one list."
