"""From files to a table."""

from typing import Any

import numpy as np
import pandas as pd

from mse.arguments import several
from mse.errors import MSEError, unknown
from mse.readers import Input
from mse.table.core import Table, check_size


def read_frame(source: Any, **options: Any) -> pd.DataFrame:
    """Read the rows of a CSV file."""
    with Input(source[0] if isinstance(source, list) else source).open() as file:
        return pd.read_csv(file, keep_default_na=False)


def read_table(source: Any, **options: Any) -> Table:
    """Read a table from a CSV file."""
    return tabulate(read_frame(source), **options)


def tabulate(
    frame: pd.DataFrame, lists: Any = None, covariates: Any = None, count: Any = None, split: Any = ()
) -> Table:
    """Count the people of each pattern and stratum."""
    frame = frame.rename(columns=str)
    names = list(dict.fromkeys(map(str, [*several(covariates), *several(split)])))
    lists = [str(name) for name in several(lists)]
    if count is None and "count" in frame and "count" not in [*lists, *names]:
        count = "count"
    for name in [*lists, *names, *several(count)]:
        if name not in frame:
            raise unknown("column", name, frame.columns)
    roles = []
    if not lists:
        lists = [name for name in frame if name not in [count, *names] and frame[name].isin([0, 1]).all()]
        roles.append(f"Lists (inferred): {', '.join(lists)}.")
    if others := [name for name in frame if name not in [count, *lists, *names]]:
        roles.append(f"Summed over: {', '.join(others)}.")
    keys = [tuple(row) for row in frame[names].astype(object).to_numpy().tolist()]
    strata = {key: number for number, key in enumerate(sorted(set(keys)))}
    check_size(len(lists), len(strata))
    numbers = frame[lists].to_numpy(dtype=int) @ (1 << np.arange(len(lists))[::-1])
    counts = np.zeros((len(strata), 2 ** len(lists)), dtype=np.int64)
    np.add.at(counts, ([strata[key] for key in keys], numbers), frame[count].to_numpy() if count else 1)
    if not counts[:, 1:].any():
        raise MSEError("Nobody is on any list.")
    return Table(tuple(lists), counts[:, :0:-1], tuple(names), tuple(strata), roles=tuple(roles))
