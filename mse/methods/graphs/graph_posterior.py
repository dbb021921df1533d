"""The joint posterior of the graph and the number unseen, in one stratum."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from mse.arrays import Floats
from mse.methods.graphs.decomposable import decomposable_graphs
from mse.progress import stop_if_cancelled
from mse.table.patterns import patterns

# Every number unseen up to this one has its own term. Beyond it, a term stands for a run of √n0 / 8 numbers, which is
# far narrower than any posterior there.
_EXACT = 200_000
_CHUNK = 2048
# A graph whose log posterior stays this far below the highest has no weight that a float could show in a sum.
_NEGLIGIBLE = 60


@dataclass(frozen=True)
class GraphPosterior:
    """The ``cumulative`` probability of at most each number ``unseen``, the graphs' ``weights``, and summaries."""

    unseen: Floats
    cumulative: Floats
    weights: Floats
    mean: float
    deviation: float
    last_tenth: float

    def quantiles(self, shares: Floats | list[float]) -> Floats:
        """Return the least number unseen whose cumulative probability reaches each share."""
        return np.asarray(np.ceil(np.interp(shares, self.cumulative, self.unseen)))


def run_starts(most: int) -> Floats:
    """Cut the numbers from 0 to ``most`` into runs. Return the first of each, and then ``most + 1``."""
    far = np.arange(np.sqrt(_EXACT), np.sqrt(most), 1 / 16) ** 2
    return np.concatenate([np.arange(min(most + 1, _EXACT)), far.round(), [most + 1]])


def graph_posterior(counts: np.ndarray, delta: float, complete: bool, most: int) -> GraphPosterior:
    """Average over the graphs, with at most ``most`` people unseen."""
    n_lists = len(counts).bit_length()
    powers = decomposable_graphs(n_lists).powers[: None if complete else -1]
    margins = _Margins(counts, delta)
    starts = run_starts(most)
    widths = np.diff(starts)
    middles = starts[:-1] + (widths - 1) / 2

    # A survey at some of the numbers shows which graphs matter in each chunk of them.
    step = max(64, len(middles) // 2048)
    survey = np.concatenate([np.arange(min(1024, len(middles))), np.arange(1024, len(middles), step)])
    surveyed = margins.log_posterior(powers, middles[survey])
    peak = surveyed.max()
    matters = surveyed > peak - _NEGLIGIBLE * (1 + len(middles) // _EXACT)
    shares, weights = np.empty(len(middles)), np.zeros(len(powers))
    for start in range(0, len(middles), _CHUNK):
        stop_if_cancelled()
        own = slice(start, start + _CHUNK)
        near = (survey >= start - step) & (survey < start + _CHUNK + step)
        kept = np.flatnonzero(matters[:, near].any(axis=1))
        joint = np.exp(margins.log_posterior(powers[kept], middles[own]) - peak) * widths[own]
        shares[own] = joint.sum(axis=0)
        weights[kept] += joint.sum(axis=1)
    shares /= shares.sum()

    mean = shares @ middles
    cumulative = np.concatenate([[0], shares.cumsum()])
    first, last = np.searchsorted(cumulative, [1e-13, 1 - 1e-10])
    body = slice(first - 1, last + 1)
    return GraphPosterior(
        starts[body] - 1,
        cumulative[body].copy(),
        weights / weights.sum(),
        float(mean),
        float(np.sqrt(shares @ (middles - mean) ** 2)),
        float(shares[middles > 0.9 * most].sum()),
    )


class _Margins:
    """The likelihood of each margin of a table. The unseen enter only its cell of people on none of its lists."""

    def __init__(self, counts: np.ndarray, delta: float) -> None:
        n_lists = len(counts).bit_length()
        cells = patterns(n_lists).astype(np.int64) @ (1 << np.arange(n_lists))
        self.seen, self.whole_prior = float(counts.sum()), delta * 2**n_lists
        self.off_all, self.constants = np.empty(1 << n_lists), np.empty(1 << n_lists)
        for lists in range(1 << n_lists):
            prior = delta * 2 ** (n_lists - lists.bit_count())
            margin = np.bincount(cells & lists, counts)
            self.off_all[lists] = prior + margin[0]
            self.constants[lists] = (gammaln(prior + margin[1:]) - gammaln(prior)).sum() - gammaln(prior)
        self.constants += gammaln(self.whole_prior)

    def log_posterior(self, powers: Floats, unseen: Floats) -> Floats:
        """Return the log posterior as (graphs, numbers unseen), up to a constant."""
        size = self.seen + unseen
        used = np.flatnonzero(powers.any(axis=0))
        margins = gammaln(self.off_all[used, None] + unseen) - gammaln(self.whole_prior + size)
        margins += self.constants[used, None]
        return np.asarray(powers[:, used] @ margins + gammaln(size + 1) - gammaln(unseen + 1) - np.log(size))
