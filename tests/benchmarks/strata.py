"""Many strata: with shared list effects beside one dense statsmodels fit, and with nothing shared."""

import warnings

import numpy as np
from statsmodels.genmod.families import Poisson
from statsmodels.genmod.generalized_linear_model import GLM

import mse
from mse.design.blocks import block_design, named_design
from mse.design.models import resolve
from tests.benchmarks.timing import peak_megabytes, seconds, show
from tests.shared import invented

SHARED = "A + B + C + D + town"


def towns(count):
    shares = np.einsum("i,j,k,l->ijkl", *([p, 1 - p] for p in (0.3, 0.25, 0.2, 0.15))).ravel()
    rng = np.random.default_rng(1)
    return invented(rng.multinomial(rng.integers(50, 400, count), shares)[:, :-1])


def afresh(table, model, estimator="gc"):
    block_design.cache_clear()
    return mse.fit(table, model, estimator).by("town")


def main():
    table = towns(500)
    design = named_design(table, resolve(SHARED, table.lists, table.covariates)).to_numpy()
    dense = seconds(lambda: GLM(table.counts.ravel(), design, family=Poisson()).fit())
    rows = [["One dense statsmodels fit of 500 strata", f"{dense:.2f} s", ""]]
    for estimator in ("gc", "ac"):
        ours = seconds(lambda estimator=estimator: afresh(table, SHARED, estimator))
        rows.append(
            [f"`{estimator}`, 500 strata with shared list effects", f"{ours:.2f} s", f"{ours / dense:.2f} of that"]
        )
    memory = peak_megabytes("from tests.benchmarks.strata import *; afresh(towns(2000), SHARED)")
    rows.append(
        ["`gc`, 2,000 such strata", f"{seconds(lambda: afresh(towns(2000), SHARED), 1):.1f} s", f"{memory:,.0f} MB"]
    )
    few, many = (seconds(lambda table=table: afresh(table, "IND")) for table in (table, towns(5000)))
    rows.append(["`gc`, 500 strata that share nothing", f"{few:.3f} s", ""])
    rows.append(["`gc`, 5,000 such strata", f"{many:.3f} s", f"{many / few:.1f} times the 500"])
    show(["Work", "Time", "Ratio or peak memory"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
