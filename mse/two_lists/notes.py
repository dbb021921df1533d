"""What the reader of a two-list figure must know, in plain words. A sound figure gets no note."""

from collections.abc import Iterator

import numpy as np

from mse.two_lists import formulas
from mse.two_lists.limits import limits
from mse.two_lists.sample import Sample
from mse.wording import limits as limits_text
from mse.wording import people

FEW_OVERLAPS = 10
ZERO_NOTE = "That does not show that nobody was missed, and all but the exact interval can be far too short for them."
WALD_NOTE = "The Wald interval reaches below the number seen, which is impossible. Use the log or the exact interval."


def warnings_of(sample: Sample, estimator: str, lists: tuple[str, str]) -> list[str]:
    """Return the notes without which the figure should not be used."""
    return list(_of_many(sample, estimator) if sample.first.ndim else _of_one(sample, estimator, lists))


def remarks_of(sample: Sample, estimator: str) -> list[str]:
    """Return the other notes."""
    both, first_only, second_only = sample.cells()
    few = (both > 0) & (both < FEW_OVERLAPS) & (first_only > 0) & (second_only > 0)
    if not few.any():
        return []
    if few.ndim:
        return [f"{_share(few)} hang on fewer than {FEW_OVERLAPS} overlaps, and are fragile."]
    notes = [f"The figure hangs on few overlaps: only {_persons(both)} on both lists. One more or fewer moves it much."]
    if estimator in ("ml", "hybrid"):
        notes.append("With so few overlaps Lincoln-Petersen is biased, and often far too high. Prefer Chapman.")
    return notes


def _of_one(sample: Sample, estimator: str, lists: tuple[str, str]) -> Iterator[str]:
    both, first_only, second_only = sample.cells()
    first, second = (f"the {name} list" if name in ("first", "second") else f"the list {name}" for name in lists)
    if both == 0 and (first_only == 0 or second_only == 0):
        yield (
            f"Nobody is on {first if first_only == 0 else second}, so any number of unseen people fits equally well. "
            "A total shown is only the number seen."
        )
    elif both == 0 and estimator == "ml":
        yield (
            "There is no finite Lincoln-Petersen estimate: nobody is on both lists, so the cell 11 is empty. "
            "Chapman's estimator (chapman) gives one, though it rests on the correction."
        )
    elif both == 0:
        yield (
            "Nobody is on both lists, so a finite figure rests on the correction, not on the data, and the population "
            f"may be far larger. The counts set only a lower limit: {_exact(sample, estimator)}."
        )
    elif first_only == 0 or second_only == 0:
        inner, outer = (first, second) if first_only == 0 else (second, first)
        yield (
            f"Everyone on {inner} is also on {outer}, so the estimate of the unseen is zero. That does not show that "
            "nobody was missed: check that one list was not made from the other. The log and profile intervals can "
            f"be far too short here; {_exact(sample, estimator)}."
        )
    if estimator == "bailey" and first_only == 1 and second_only > 0:
        yield (
            f"Bailey's correction takes away the one person who is on {first} alone, so it counts nobody unseen. "
            "Prefer Chapman."
        )


def _of_many(sample: Sample, estimator: str) -> Iterator[str]:
    if (none := sample.cells()[0] == 0).any():
        result = (
            "have no overlap, and so no finite Lincoln-Petersen estimate. Chapman's estimator (chapman) gives one"
            if estimator == "ml"
            else "have no overlap, so their figures rest on the correction, not on the data"
        )
        yield f"{_share(none)} {result}."
    if (zero := formulas.unobserved(sample, estimator) == 0).any():
        yield f"{_share(zero)} count nobody unseen (status zero). {ZERO_NOTE}"


def _exact(sample: Sample, estimator: str) -> str:
    return f"the exact 95% interval is {limits_text(*map(float, limits(sample, estimator, 'exact', 0.95)))}"


def _share(flags: np.ndarray) -> str:
    return f"{flags.sum():,} of the {flags.size:,} estimates"


def _persons(count: np.ndarray) -> str:
    return "1 person is" if count == 1 else f"{people(float(count))} people are"
