"""Files whose columns have names and types of their own: Parquet, Stata, SPSS and SAS."""

from dataclasses import replace

import pandas as pd

from mse.errors import MSEError, require
from mse.reading.files.cell_text import text
from mse.reading.files.dataframes import as_rows
from mse.reading.files.file_settings import Settings
from mse.reading.files.inputs import Input
from mse.reading.files.rows import Rows
from mse.wording import option

_READERS = {
    "Stata": "read_dta",
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}


def read_parquet(given: Input) -> Rows:
    """Read a Parquet file."""
    pyarrow = require("pyarrow", "parquet", f"Reading the Parquet file {given.name}")
    try:
        with given.open() as file:
            # Nullable types keep long ids exact where some are missing.
            frame = pd.read_parquet(file, engine="pyarrow", dtype_backend="numpy_nullable")
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise MSEError(f"Cannot read {given.name} as Parquet ({error}). It may be cut short: copy it again.") from error
    return _numbered(given, frame)


def read_statistical(given: Input, kind: str, settings: Settings) -> Rows:
    """Read a statistical package's file. Codes that it declares missing become blanks; value labels are kept."""
    pyreadstat = require("pyreadstat", "statfiles", f"Reading the {kind} file {given.name}")
    encoding = {"encoding": settings.encoding} if settings.encoding and kind != "SPSS portable" else {}
    try:
        with given.path() as path:
            frame, about = getattr(pyreadstat, _READERS[kind])(path, **encoding)
    except Exception as error:
        # pyreadstat's own errors share no base class, and its older versions do not export them all.
        raise MSEError(
            f"Cannot read {given.name} as a {kind} file ({error}). Save it again, or give {option('encoding')}."
        ) from error
    labels = {
        name: {text(code): text(label) or text(code) for code, label in codes.items()}
        for name, codes in about.variable_value_labels.items()
    }
    # Stata's default type holds seven digits, too few for most ids.
    single = {name: "float32" for name, stored in about.readstat_variable_types.items() if stored == "float"}
    return replace(_numbered(given, frame.astype(single)), labels=labels)


def _numbered(given: Input, frame: pd.DataFrame) -> Rows:
    rows = as_rows(given.origin, frame)
    return replace(rows, frame=rows.frame.set_axis(pd.RangeIndex(1, len(frame) + 1)))
