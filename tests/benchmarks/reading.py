"""Ten million person rows: the time against pandas.read_csv on the same file, and the peak memory."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from tests.benchmarks.timing import peak_megabytes, seconds, show

IDS = {"none": None, "serial numbers": "{}", "scattered numbers": "{}37", "text": "P{:09}"}
IDS["quoted text that holds a comma"] = '"P,{:09}"'
IDS["text that holds a stray quote"] = 'P"{:09}'


def write(path, rows, id_format):
    """Write three lists, sex and an age band for each person, with ids in random order."""
    rng = np.random.default_rng(1)
    tails = [
        f"{pattern >> 2},{pattern >> 1 & 1},{pattern & 1},{sex},{age}\n"
        for pattern in range(1, 8)
        for sex in ("female", "male")
        for age in ("18-29", "30-49", "50+")
    ]
    with path.open("w") as file:
        file.write("id," * bool(id_format) + "shelter,police,benefits,sex,age\n")
        for ids in np.array_split(rng.permutation(rows), 100):
            kinds = rng.integers(len(tails), size=len(ids)).tolist()
            heads = map(f"{id_format},".format, ids.tolist()) if id_format else [""] * len(ids)
            file.write("".join(head + tails[kind] for head, kind in zip(heads, kinds, strict=True)))


def times(function):
    """Return the least wall time and processor time. They differ where a reader uses several cores."""
    spent = []

    def timed():
        start = time.process_time()
        function()
        spent.append(time.process_time() - start)

    return np.array([seconds(timed), min(spent)])


def measure(path, rows):
    """Return the ratios of times and the peak memory, with every role but the covariates left to inference."""
    tables = []
    ours = times(lambda: tables.append(mse.read_table(path, covariates=["sex", "age"])))
    assert tables[0].observed == rows
    peak = peak_megabytes(f"import mse; mse.read_table({str(path)!r}, covariates=['sex', 'age'])")
    return *(f"{ratio:.2f}" for ratio in ours / times(lambda: pd.read_csv(path))), f"{peak:.0f}"


def main(rows=10_000_000):
    results = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "persons.csv")
        for label, id_format in IDS.items():
            write(path, rows, id_format)
            results.append([label, *measure(path, rows)])
    print(f"{rows:,} rows, pandas {pd.__version__}. The targets are a ratio of 2 and 1,000 MB.\n")
    show(["Ids", "Wall time / read_csv", "Processor time / read_csv", "Peak MB"], results)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
