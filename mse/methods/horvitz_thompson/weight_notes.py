"""What the reader of a Horvitz-Thompson estimate must know."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from mse.arrays import Flags, Floats, Indices
from mse.methods.horvitz_thompson.covariate_kinds import Covariate
from mse.methods.horvitz_thompson.weights import Weights
from mse.notes import Kind, Note, warning
from mse.table.core import Table
from mse.wording import listing, option, plural

# A weight is extreme at this many times the mean weight, and such weights dominate at this share of the estimate.
_EXTREME = 5
_DOMINANT = 0.1
_OVERLAPS_PER_PARAMETER = 10
# A stretch without overlap matters if the others' rate would give it this many, and it holds this share of the people.
_MISSING_OVERLAPS, _GAP_SHARE = 10, 0.01


def warnings_of(table: Table, covariates: Sequence[Covariate], cells: Indices, weights: Weights) -> list[Note]:
    """Say why there is no estimate, or why the one there is may be far off."""
    people, unseen = table.counts.sum(axis=1), weights.unseen_per_seen[cells]

    def who(marked: Flags) -> str:
        if not covariates:
            return "everybody"
        return f"{_people(people[marked].sum())} ({_describe(covariates, marked)})"

    if not np.isfinite(unseen).all():
        remedy = _remedy(covariates, ~np.isfinite(unseen))
        return [warning(Kind.STATUS, f"{cause} {remedy}") for cause in _failures(weights.converged, unseen, who)]
    texts = [*_doubtful_weights(people, unseen, who), *_gaps(table, covariates), *_thin_overlap(weights, covariates)]
    return [warning(Kind.FEW_OVERLAPS, text) for text in texts]


def _remedy(covariates: Sequence[Covariate], failed: Flags) -> str:
    if not covariates:
        return "Chapman's estimator, in mse.fit, is finite."
    if any(covariate.smooth and np.isnan(covariate.values[failed]).any() for covariate in covariates):
        return f"Fill in the blanks, or leave those people out with {option('drop_missing', True)}."
    return "Merge categories, or use fewer covariates."


def _failures(converged: bool, unseen: Floats, who: Callable[[Flags], str]) -> Iterator[str]:
    if not converged:
        yield "The additive model did not converge, so there is no estimate."
    elif np.isnan(unseen).any():
        yield (
            f"The estimate is undetermined: for {who(np.isnan(unseen))}, only one list has anybody like them, "
            "so nothing shows how many it misses."
        )
    if np.isinf(unseen).any():
        yield f"The number unseen is infinite for {who(np.isinf(unseen))}: nobody like them is on both lists."


def _doubtful_weights(people: Indices, unseen: Floats, who: Callable[[Flags], str]) -> Iterator[str]:
    if (unseen == 0).any():
        yield (
            f"The number unseen comes out as zero for {who(unseen == 0)}: among them, one list holds all who are on "
            "the other. That may be chance, and neither the standard error nor the interval allows for it."
        )
    sizes = people * (1 + unseen)
    extreme = 1 + unseen >= _EXTREME * sizes.sum() / people.sum()
    share = sizes[extreme].sum() / sizes.sum()
    if share > _DOMINANT:
        yield (
            f"A few tiny probabilities dominate the estimate: {who(extreme)}, out of {people.sum():,} seen, stand for "
            f"{share:.0%} of it. The least chance of being seen is {1 / (1 + unseen.max()):.2g}. "
            "Check their covariates, or estimate the population without that group."
        )


def _gaps(table: Table, covariates: Sequence[Covariate]) -> Iterator[str]:
    for covariate in (each for each in covariates if each.smooth):
        gap = _without_overlap(covariate, table.counts)
        if gap.any():
            yield (
                f"Nobody is on both lists among {_people(table.counts[gap].sum())} ({_describe([covariate], gap)}), so "
                "their number unseen is only extrapolated from the others, and may be far too low. If a list does not "
                "cover them, estimate the population without that group."
            )


def _without_overlap(covariate: Covariate, counts: np.ndarray) -> Flags:
    """Mark the most populous stretch of a covariate with nobody on both lists, if chance cannot explain it."""
    people, values = counts.sum(axis=1), covariate.values
    shared = np.unique(values[counts[:, 0] > 0])
    between = ~np.isin(values, shared) & ~np.isnan(values)
    stretch = np.searchsorted(shared, values)
    sizes = np.bincount(stretch, people * between)
    beyond_chance = sizes.max() / people.sum() * counts[:, 0].sum() >= _MISSING_OVERLAPS
    populous = sizes.max() >= _GAP_SHARE * people.sum()
    return np.asarray(between & (stretch == sizes.argmax()) & beyond_chance & populous)


def _thin_overlap(weights: Weights, covariates: Sequence[Covariate]) -> Iterator[str]:
    overlap, df = weights.counts[:, 0], max(curve.df for curve in weights.curves)
    bias = "This estimator is then too high on average; Generalized Chapman, in mse.fit, corrects that for categories."
    thin = overlap < _OVERLAPS_PER_PARAMETER
    sizes = weights.counts.sum(axis=1) * (1 + weights.unseen_per_seen)
    share = sizes[thin].sum() / sizes.sum()
    fitted_apart = len(covariates) == 1 and not covariates[0].smooth
    if weights.unobserved and overlap.sum() < _OVERLAPS_PER_PARAMETER * df:
        yield f"Both lists share only {_people(overlap.sum())}, for {df:.2g} parameters a list. {bias}"
    elif fitted_apart and weights.unseen_per_seen[thin].any() and share > _DOMINANT:
        yield (
            f"Categories with fewer than {_OVERLAPS_PER_PARAMETER} people on both lists make up {share:.0%} of the "
            f"estimate. {bias}"
        )


def _people(count: int) -> str:
    return plural(count, "person", "people")


def _describe(covariates: Sequence[Covariate], marked: Flags) -> str:
    parts = []
    for covariate in covariates:
        values = np.unique(covariate.values[marked])
        if covariate.smooth:
            known = values[~np.isnan(values)]
            ends = dict.fromkeys(f"{end:.4g}" for end in (*known[:1], *known[-1:]))
            texts = [" to ".join(ends)] if ends else []
            if len(known) < len(values):
                texts.append("blank")
        else:
            texts = [str(covariate.labels[int(value)]) for value in values]
        parts.append(f"{covariate.name} {listing(texts, 4)}")
    return "; ".join(parts)
