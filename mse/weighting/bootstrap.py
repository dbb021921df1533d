"""Resamples of the whole estimated population, the unobserved included."""

from concurrent.futures import Executor
from functools import partial

import numpy as np

from mse.design.symmetric import Floats
from mse.parallel import spread
from mse.weighting.design import Design
from mse.weighting.totals import Weights, weigh

_IN_A_TASK = 10


def resample(
    design: Design,
    weights: Weights,
    n_resamples: int,
    root: np.random.SeedSequence,
    executor: Executor | None,
    progress: bool | None,
) -> Floats:
    """Return each resample's estimate, with the smoothness chosen afresh."""
    cells = np.append(weights.counts.ravel(), weights.unobserved)
    work = partial(_estimates, design, round(cells.sum()), cells / cells.sum(), root)
    tasks = [range(n_resamples)[start : start + _IN_A_TASK] for start in range(0, n_resamples, _IN_A_TASK)]
    parts = spread(work, tasks, total=len(tasks), executor=executor, progress=progress, label="Resampling")
    return np.concatenate(list(parts))


def _estimates(design: Design, size: int, shares: Floats, root: np.random.SeedSequence, numbers: range) -> Floats:
    found = []
    for number in numbers:
        rng = np.random.default_rng(np.random.SeedSequence(root.entropy, spawn_key=(*root.spawn_key, number)))
        counts = rng.multinomial(size, shares)[:-1].reshape(-1, 3)
        kept = counts.sum(axis=1) > 0
        found.append(counts.sum() + weigh(design.rows(kept), counts[kept]).unobserved if kept.any() else np.nan)
    return np.array(found)
