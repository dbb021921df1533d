"""What the reader of a two-list figure must know, in plain words. A sound figure gets no note."""

from collections.abc import Callable, Iterator

import pandas as pd

from mse import wording
from mse.arrays import Flags
from mse.methods.result import WALD_NOTE
from mse.notes import Kind, Note, Revealing, warning
from mse.two_lists import formulas
from mse.two_lists.limits import limits
from mse.two_lists.sample import Sample

FEW_OVERLAPS = 10


def notes_on(sample: Sample, estimator: str, lists: tuple[str, str]) -> Iterator[Note]:
    """Give the notes on one estimate, or on an array of them."""
    if sample.first.ndim:
        zero = formulas.unobserved(sample, estimator) == 0
        yield from notes_on_many(sample, zero, lambda flags: f"{flags.sum():,} of the {flags.size:,} estimates")
        return
    yield from _empty_cells(sample, estimator, lists)
    if _fragile(sample):
        overlap = int(sample.cells()[0])
        few = Revealing(f"only {wording.plural(overlap, 'person is', 'people are')}", overlap, "few people are")
        yield Note(Kind.FEW_OVERLAPS, "With few overlaps the figure is fragile: {few} on both lists.", few=few)
        if estimator in ("ml", "hybrid"):
            yield Note(Kind.ESTIMATOR, "With so few overlaps Lincoln-Petersen is often far too high. Prefer Chapman.")


def notes_on_many(sample: Sample, zero: Flags, name: Callable[[Flags], str]) -> Iterator[Note]:
    """Give the notes on an array of estimates. ``name`` writes which of them a note is about."""
    no_overlap, fragile = sample.cells()[0] == 0, _fragile(sample)
    if no_overlap.any():
        yield warning(
            Kind.FEW_OVERLAPS,
            f"{name(no_overlap)} have no overlap, so Lincoln-Petersen has no finite estimate, and Chapman's rests on "
            "the correction, not on the data.",
        )
    if zero.any():
        yield warning(
            Kind.STATUS,
            f"{name(zero)} count nobody unseen (status zero). That does not show that nobody was missed. Use the "
            "log or the exact interval for them.",
        )
    if fragile.any():
        yield Note(Kind.FEW_OVERLAPS, f"{name(fragile)} rest on fewer than {FEW_OVERLAPS} overlaps, and are fragile.")


def interval_notes(rows: pd.DataFrame, method: str) -> Iterator[Note]:
    """Give the notes on the limits in some rows of estimates."""
    zero, opening = rows["status"] == "zero", f"Where nobody is counted unseen there is no {method} interval"
    if method == "wald" and (rows["lower"] < rows["observed"]).any():
        yield WALD_NOTE
    elif method == "log" and zero.any():
        yield Note(Kind.INTERVAL, "Where nobody is counted unseen, the upper limit comes from the likelihood.")
    elif method == "profile" and zero.any():
        text = (
            "Where nobody is counted unseen, the profile interval is far too narrow. Use the log or the exact interval."
        )
        yield warning(Kind.INTERVAL, text)
    elif method in ("lognormal", "wald") and (rows["lower"].isna() & zero).any():
        yield Note(Kind.INTERVAL, f"{opening}. Use the log or the exact interval.")


def _fragile(sample: Sample) -> Flags:
    both, first_only, second_only = sample.cells()
    return (both > 0) & (both < FEW_OVERLAPS) & (first_only > 0) & (second_only > 0)


def _empty_cells(sample: Sample, estimator: str, lists: tuple[str, str]) -> Iterator[Note]:
    both, first_only, second_only = sample.cells()
    first, second = (f"the {name} list" if name in ("first", "second") else f"the list {name}" for name in lists)
    inner, outer = (first, second) if first_only == 0 else (second, first)
    nested = first_only == 0 or second_only == 0
    if both == 0 and nested:
        yield warning(
            Kind.STATUS,
            f"Nobody is on {inner}, so any number of unseen people fits equally well. "
            "A total shown is only the number seen.",
        )
    elif both == 0 and estimator == "ml":
        yield warning(
            Kind.STATUS,
            "There is no finite Lincoln-Petersen estimate, since nobody is on both lists. "
            "Chapman's estimator (chapman) gives one, though it rests on the correction.",
        )
    elif both == 0:
        yield warning(
            Kind.FEW_OVERLAPS,
            "Nobody is on both lists, so a finite figure rests on the correction, not on the data, and the population "
            f"may be far larger. The counts set only a lower limit: {_exact_interval(sample, estimator)}.",
        )
    elif nested:
        yield warning(
            Kind.STATUS,
            f"Everyone on {inner} is also on {outer}, so the estimate of the unseen is zero. That does not show that "
            "nobody was missed: check that one list was not made from the other. For comparison, "
            f"{_exact_interval(sample, estimator)}.",
        )
    if estimator == "bailey" and first_only == 1 and second_only > 0:
        yield warning(
            Kind.ESTIMATOR,
            f"Bailey's correction takes away the one person who is on {first} alone, so it counts nobody unseen. "
            "Prefer Chapman.",
        )


def _exact_interval(sample: Sample, estimator: str) -> str:
    return f"the exact 95% interval is {wording.limits(*map(float, limits(sample, estimator, 'exact', 0.95)))}"
