"""Turn outputs into plain data, and find where they depart from the record."""

import csv
import io
import json
import math
from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import pandas as pd

from tests.promises.corrections import CORRECTIONS

RECORDED = Path(__file__).parent / "recorded"
TOLERANCE = 1e-6
# A saturated model's deviance and residuals are 0 but for rounding, which has no relative accuracy.
ROUNDING_ERROR = 1e-8
# These fields are sentences for people. They must stay, and may say anything.
WORDING = {"notes", "note", "roles", "reason"}
# This stands for wording, and for a field that some records lack. Any later value agrees with it.
ANYTHING = "(anything)"


def recorded(name):
    """Read one of the recorded files."""
    return json.loads((RECORDED / f"{name}.json").read_text(encoding="utf-8"))


def plain(value):
    """Return a value as JSON can hold it. Frames and lists of records become a list for each column."""
    if isinstance(value, pd.DataFrame):
        return plain({name: value[name].tolist() for name in value.columns})
    if isinstance(value, pd.Series):
        return plain({"index": value.index.tolist(), "values": value.tolist()})
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): ANYTHING if key in WORDING else plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        if value and all(isinstance(item, Mapping) for item in value):
            return plain(_columns(value))
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.10g}") if math.isfinite(value) else str(value)
    if value is None or isinstance(value, str | int):
        return value
    if value is pd.NA:
        return "nan"
    raise TypeError(f"A {type(value).__name__} cannot be recorded.")


def _columns(records):
    names = dict.fromkeys(name for record in records for name in record)
    columns = {name: [record.get(name, ANYTHING) for record in records] for name in names}
    if "group" in columns:
        # A group that gained a key would be another group, so it is compared whole.
        columns["group"] = [json.dumps(group, sort_keys=True) for group in columns["group"]]
    return columns


def read_csv(text):
    """Return the names of a CSV's columns in order, and the columns."""
    header, *rows = csv.reader(io.StringIO(text))
    columns = zip(*rows, strict=True)
    return header, {name: [_cell(cell) for cell in column] for name, column in zip(header, columns, strict=True)}


def _cell(text):
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        return text


def differences(released, now, field=""):
    """Yield the name of each released field that has changed, and how. New keys are allowed, and new rows are not."""
    if released == ANYTHING:
        return
    prefix = f"{field}." if field else ""
    if isinstance(released, dict) and isinstance(now, dict):
        for key, value in released.items():
            if key in now:
                yield from differences(value, now[key], prefix + key)
            else:
                yield prefix + key, "is gone"
    elif isinstance(released, list) and isinstance(now, list):
        # The columns of a CSV keep their places, and new ones come after them.
        if field == "csv_columns":
            now = now[: len(released)]
        if len(released) != len(now):
            yield prefix + "length", f"was {len(released)} and is {len(now)}"
        for place, (before, after) in enumerate(zip(released, now, strict=False)):
            yield from differences(before, after, f"{prefix}{place}")
    elif not _same(released, now):
        yield field, f"was {released!r:.200} and is {now!r:.200}"


def _same(released, now):
    if type(released) in (int, float) and type(now) in (int, float):
        return max(abs(released), abs(now)) < ROUNDING_ERROR or math.isclose(released, now, rel_tol=TOLERANCE)
    return type(released) is type(now) and released == now


def broken_promises(run, found, corrections=CORRECTIONS):
    """Return a sentence for each difference that no correction names, and for each correction that names none."""
    found = list(found)
    patterns = [correction.field for correction in corrections if correction.run == run]
    broken = [f"{field} {how}." for field, how in found if not any(fnmatchcase(field, each) for each in patterns)]
    for pattern in patterns:
        if not any(fnmatchcase(field, pattern) for field, _ in found):
            broken.append(f"The correction of {pattern} excuses no difference. Remove it.")
    return broken


def assert_kept(run, found):
    """Fail unless the differences of a run are those in the table of corrections."""
    broken = broken_promises(run, found)
    if broken:
        heading = f"The run {run} departs from the release in {len(broken)} places. See tests/promises/corrections.py."
        raise AssertionError("\n".join([heading, *broken[:40]]))
