"""The ways to bring data. Each gives files that are held in memory only."""

import csv
import io
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mse import datasets
from mse.errors import MSEError
from mse.reading.files import Input
from mse.reporting.provenance import shorten
from mse.table.groups import free_name
from mse.table.patterns import patterns
from mse.wording import valid_text

MOST_MEGABYTES = 200
MOST_BYTES = MOST_MEGABYTES * 10**6
TOO_LARGE = (
    f"The page takes up to {MOST_MEGABYTES} MB at a time. Leave out the columns that you do not need, "
    "or name the file when you start the page: mse app FILE."
)


@dataclass(frozen=True)
class Data:
    """Files by their names.

    Attributes
    ----------
    files : dict of str to bytes
    about : str
        Where the table came from, if the page made its file. The user then has no copy of it.
    settings : dict, optional
        Settings that belong to these data, and replace the user's.
    """

    files: dict[str, bytes] = field(repr=False)
    about: str = ""
    settings: dict[str, Any] | None = None

    def inputs(self) -> list[Input]:
        """Return the files for the reader."""
        inputs = []
        for name, content in self.files.items():
            buffer = io.BytesIO(content)
            buffer.name = name
            inputs.append(Input(buffer))
        return inputs


def from_paths(paths: Sequence[str]) -> Data:
    """Take the files that were named at the start."""
    files = {}
    for path, name in shorten(paths).items():
        with Input(path).open() as file:
            files[valid_text(name)] = file.read()
    return Data(files)


def from_uploads(uploads: Sequence[Mapping[str, Any]]) -> Data:
    """Take uploaded files, and delete them from the disk at once."""
    paths = [upload["datapath"] for upload in uploads]
    try:
        if sum(map(os.path.getsize, paths)) > MOST_BYTES:
            raise MSEError(TOO_LARGE)
        files = {upload["name"]: Path(upload["datapath"]).read_bytes() for upload in uploads}
    finally:
        for path in paths:
            os.remove(path)
    if len(files) < len(uploads):
        raise MSEError("Two of the files have the same name. Name each file after its list.")
    return Data(files)


def from_paste(text: str) -> Data:
    """Take cells that were copied from a spreadsheet."""
    if not text.strip():
        raise MSEError("Nothing was pasted. Copy the cells with their column names, and paste them under “Cells”.")
    return Data({"pasted.txt": text.encode(errors="replace")}, "The cells that you pasted.")


def from_counts(names: Sequence[str], counts: Sequence[str]) -> Data:
    """Take the names of the lists, and the count of each pattern from 11…1 down to 0…01."""
    names = [name.strip() for name in names]
    if not all(names) or len(set(names)) < len(names):
        raise MSEError("Each list needs a name of its own. Type one in each box for a name.")
    if not all(count.strip() for count in counts):
        raise MSEError("A box for a count is empty. Type 0 where there is nobody.")
    column, text = free_name("count", names), io.StringIO()
    rows = [[*marks, count] for marks, count in zip(patterns(len(names)).astype(int), counts, strict=True)]
    csv.writer(text).writerows([[*names, column], *rows])
    content = text.getvalue().encode(errors="replace")
    return Data({"counts.csv": content}, "The counts that you typed.", {"lists": names, "count": column})


def from_example(name: str) -> Data:
    """Take a table that comes with the package."""
    table = datasets.load(name)
    settings: dict[str, Any] = {"lists": list(table.lists), "count": "count"}
    if "year" in table.covariates:
        settings |= {"series": "year", "by": ["sex"]}
    else:
        settings["by"] = list(table.covariates)
    return Data({f"{name}.csv": table.to_frame().to_csv(index=False).encode()}, datasets.describe(name), settings)
