"""Parquet files."""

import pandas as pd

from mse.errors import MSEError, require
from mse.reading.files.dataframes import numbered_rows
from mse.reading.files.inputs import Input
from mse.reading.files.rows import Rows


def read_parquet(given: Input) -> Rows:
    """Read a Parquet file."""
    pyarrow = require("pyarrow", "parquet", f"Reading the Parquet file {given.name}")
    try:
        with given.open() as file:
            # Nullable types keep long ids exact where some are missing.
            frame = pd.read_parquet(file, engine="pyarrow", dtype_backend="numpy_nullable")
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise MSEError(f"Cannot read {given.name} as Parquet ({error}). It may be cut short: copy it again.") from error
    return numbered_rows(given.origin, frame)
