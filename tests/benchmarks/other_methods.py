"""One chain of latent classes against statsmodels fits, and the average over the graphs of five lists."""

import numpy as np
import statsmodels.api as sm

import mse
from mse.methods.latent_classes.gibbs import run_chain
from mse.table.patterns import patterns
from tests.benchmarks.timing import peak_megabytes, seconds, show

# Synthetic counts of five lists, which see about 2,700 people.
FIVE = "mse.Table(tuple('ABCDE'), [int(1800 * 0.2 ** bin(cell).count('1')) for cell in range(31, 0, -1)])"


def main():
    counts = mse.datasets.load("kosovo").counts[0]
    design = np.column_stack([np.ones(15), patterns(4)])
    fit = seconds(lambda: [sm.GLM(counts, design, sm.families.Poisson()).fit() for _ in range(100)]) / 100
    chain = seconds(lambda: run_chain(counts, 10, 10_000, 100_000, 10, 20 * 4400, np.random.default_rng(1)))
    whole = f"mse.estimate({FIVE}, 'graphs').summary()"
    graphs = seconds(lambda: eval(whole), repeats=1)
    rows = [
        ["One chain on kosovo", f"{chain:.2f} s", f"{chain / fit:,.0f} fits", "under 1,000 fits; the aim is 500"],
        ["graphs, five lists", f"{graphs:.1f} s", f"{peak_megabytes(f'import mse; {whole}'):.0f} MB", "seconds, 1 GB"],
    ]
    show(["Work", "Time", "Measure", "Target"], rows)


if __name__ == "__main__":
    main()
