"""Make the synthetic homeless register and its true totals. Run it to write both files again.

Every figure here is invented. The register only resembles those of statistics offices in shape: three lists that
depend on each other, few women, and about a quarter of the people seen.
"""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd

SEED = 2025
LISTS = ["shelter", "police", "benefits"]
COVARIATES = ["sex", "age", "place", "origin"]

# The model that the counts follow.
MODEL = "shelter*police + police*benefits + (shelter + police + benefits)*(sex + age + place + origin)"

# The true size in each year. The office made no count in 2016.
SIZES = {
    2011: 5200, 2012: 5400, 2013: 5500, 2014: 5900, 2015: 6300, 2017: 7100,
    2018: 7400, 2019: 7200, 2020: 6700, 2021: 6100, 2022: 6000, 2023: 6400,
}  # fmt: skip

# The odds of being on each list and on no other, and the odds ratios between lists.
ODDS = np.array([0.12, 0.06, 0.085])
ODDS_RATIOS = {(0, 1): 2.0, (1, 2): 1.5}

# For each level: its weight among the people on no list, and the factor by which it moves the odds of each list.
LEVELS = {
    "sex": {"female": (0.2, [1.1, 0.7, 1.0]), "male": (0.8, [1.0, 1.0, 1.0])},
    "age": {"18-29": (0.3, [0.8, 1.3, 0.9]), "30-49": (0.48, [1.0, 1.0, 1.0]), "50+": (0.22, [1.2, 0.7, 1.2])},
    "place": {"city": (0.4, [1.3, 1.3, 1.1]), "elsewhere": (0.6, [1.0, 1.0, 1.0])},
    "origin": {"foreign": (0.45, [0.9, 1.1, 0.9]), "native": (0.55, [1.0, 1.0, 1.0])},
}

STRATA = list(itertools.product(*LEVELS.values()))
PATTERNS = np.array(list(itertools.product([1, 0], repeat=len(LISTS))))


def expected(size):
    """Return the expected count of each stratum and pattern, with the people on no list last."""
    cells = np.empty((len(STRATA), len(PATTERNS)))
    for row, stratum in enumerate(STRATA):
        weights, factors = zip(*(LEVELS[name][level] for name, level in zip(LEVELS, stratum, strict=True)), strict=True)
        cells[row] = np.prod(weights) * np.prod((ODDS * np.prod(factors, axis=0)) ** PATTERNS, axis=1)
    for (first, second), ratio in ODDS_RATIOS.items():
        cells *= ratio ** (PATTERNS[:, first] * PATTERNS[:, second])
    return cells * size / cells.sum()


def draw(size, rng, repeats=None):
    """Draw a population, or several, as counts by stratum and pattern."""
    cells = expected(size)
    counts = rng.multinomial(size, cells.ravel() / size, size=repeats)
    return counts.reshape(*counts.shape[:-1], *cells.shape)


def register():
    """Return the pattern counts of the people seen, and each stratum's true size."""
    rng, seen, truth = np.random.default_rng(SEED), [], []
    for year, size in SIZES.items():
        for stratum, counts in zip(STRATA, draw(size, rng), strict=True):
            truth.append([year, *stratum, counts.sum()])
            seen += [
                [*marks, year, *stratum, n] for marks, n in zip(PATTERNS, counts, strict=True) if n and marks.any()
            ]
    return (
        pd.DataFrame(seen, columns=[*LISTS, "year", *COVARIATES, "count"]),
        pd.DataFrame(truth, columns=["year", *COVARIATES, "true_size"]),
    )


if __name__ == "__main__":
    for frame, ending in zip(register(), ("", "_truth"), strict=True):
        path = Path(__file__).with_name(f"synthetic_homeless_register{ending}.csv")
        frame.to_csv(path, index=False, lineterminator="\n")
