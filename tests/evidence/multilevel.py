"""Every method on real populations of known size. It needs the shared tables, and takes about ten minutes."""

import warnings

import numpy as np
import pandas as pd

import mse
from mse.analysis.holdout import held_out_populations
from mse.methods.registry import known_methods
from mse.wording import limits, people
from tests.benchmarks.timing import show
from tests.shared import ROOT, SHARED_TABLES, real_table

# A later screening put the outbreak of hepatitis A near this size. The other tables' names end with theirs.
HEPATITIS = 545


def tables_in(*folders):
    """Read the tables of some folders. The five UK lists are the six with two merged, so they are left out."""
    paths = [path for folder in folders for path in sorted((SHARED_TABLES / folder).glob("*.csv"))]
    return {path.stem: real_table(path.stem) for path in paths if path.stem != "uk_slavery_5"}


def known_sizes():
    tables = {f"hepatitis_a_{HEPATITIS}": mse.read_table(ROOT / "data" / "hepatitis_a_taiwan.csv")} | tables_in("known")
    for label, table in tables.items():
        name, _, size = label.rpartition("_")
        found = mse.compare_methods(table, rng=1)
        figures = [f"{people(row.estimate)} ({limits(row.lower, row.upper)})" for row in found.itertuples()]
        yield [name, size, people(table.observed), *figures]


def held_out(*folders):
    tables = [table for table in tables_in(*folders).values() if any(held_out_populations(table))]
    found = pd.concat([mse.check(table, rng=1) for table in tables])
    for method, own in found.dropna(subset="covered").groupby("method"):
        error = np.nanmedian(own["estimate"] / own["true_size"] - 1)
        width = np.nanmedian((own["upper"] - own["lower"]) / own["true_size"])
        yield [", ".join(folders), method, f"{own['covered'].sum()} of {len(own)}", f"{error:+.0%}", f"{width:.2f}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    show(["Population", "True size", "Seen", *known_methods()], known_sizes())
    rows = [*held_out("printed", "packaged"), *held_out("further")]
    show(["Tables", "Method", "Held the truth", "Median error", "Median width / size"], rows)
