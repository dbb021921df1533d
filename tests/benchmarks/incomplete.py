"""A synthetic register with age blank on part of one list, beside the same register complete."""

import time
import timeit
import warnings

import numpy as np
from threadpoolctl import threadpool_limits

import mse
from tests.benchmarks.timing import peak_megabytes, show
from tests.methods.incomplete.incomplete_samples import register, with_blanks

MODEL = "A*B + (A + B + C)*(sex + age) + month"
WORK = {
    "The recommended figure": mse.estimate,
    "The same as a series": lambda table: mse.estimate(table, series="month"),
    "A fixed model by `ml`": lambda table: mse.fit(table, MODEL, "ml", missing="model"),
    "A fixed model by `gc`": lambda table: mse.fit(table, MODEL, "gc", missing="model"),
}


def tables(months):
    """Return the register complete and with blanks. In twelve months the lists see about 30,000 people."""
    rng = np.random.default_rng(1)
    complete = register(rng, months, people=5000 * months)
    return complete, with_blanks(complete, rng)


def publish(name, table):
    """Do what a user does: fit, take the sizes by age and read the notes."""
    result = WORK[name](table)
    assert result.status == "ok"
    return result.by("age"), result.notes


def processor_seconds(name, table):
    with threadpool_limits(1):
        return min(timeit.repeat(lambda: publish(name, table), timer=time.process_time, number=1, repeat=3))


def rows():
    (complete, blank), (_, longer) = tables(12), tables(120)
    for name in WORK:
        times = [processor_seconds(name, table) for table in (complete, blank, longer)]
        memory = peak_megabytes(f"from tests.benchmarks.incomplete import *; publish({name!r}, tables(12)[1])")
        yield [name, f"{times[1]:.2g} s", f"{times[1] / times[0]:.1f}", f"{times[2] / times[1]:.1f}", f"{memory:,.0f}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    headers = ["With blanks", "Over complete (target 10)", "Ten times the months (target 20)", "Peak MB (target 1,000)"]
    show(["Work", *headers], rows())
