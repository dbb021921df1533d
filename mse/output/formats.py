"""What a command found, in each output format."""

import io
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mse.errors import MSEError, require
from mse.wording import printable, valid_text

_SHEET_ROWS = 1_048_576
_CELL_CHARACTERS = 32_767


@dataclass(frozen=True)
class Findings:
    """Everything that a command has to say.

    Attributes
    ----------
    text : str
        The whole output for a person, notes included.
    tables : mapping of str to DataFrame
        CSV holds the first, xlsx a sheet for each, and JSON a list of records under each name.
    notes : sequence of str
    fields : mapping
        Further entries of the JSON object. One with a table's name takes that table's place.
    """

    text: str
    tables: Mapping[str, pd.DataFrame]
    notes: Sequence[str] = ()
    fields: Mapping[str, Any] = field(default_factory=dict)


def render(findings: Findings, form: str, terminal: bool = False) -> bytes:
    """Return the findings as ``text``, ``json``, ``csv`` or ``xlsx``. A terminal gets no control characters."""
    if form == "xlsx":
        return _workbook(findings)
    if form == "json":
        whole = {**findings.tables, **findings.fields, "notes": findings.notes}
        text = json.dumps(_plain(whole), indent=2, ensure_ascii=False, allow_nan=False) + "\n"
        if terminal:
            text = "".join(char if char.isprintable() or char == "\n" else json.dumps(char)[1:-1] for char in text)
    elif form == "csv":
        text = _csv(findings, terminal)
    else:
        text = findings.text + "\n"
    return valid_text(text).encode()


def _csv(findings: Findings, terminal: bool) -> str:
    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        value = printable(value) if terminal else valid_text(value)
        # Without the apostrophe, a spreadsheet would run this text as a formula on opening the file.
        return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value

    frame = next(iter(findings.tables.values()))
    names = list(map(cell, frame))
    # As objects, the years beside a total's None stay whole numbers.
    cells = pd.DataFrame(np.frompyfunc(cell, 1, 1)(frame.astype(object).to_numpy()), dtype=object)
    for name, value in _random_settings(findings).items():
        cells[len(names)] = str(value)
        names.append(f"run_{name}" if name in names else name)
    return str(cells.to_csv(index=False, header=names, lineterminator="\n"))


def _random_settings(findings: Findings) -> dict[str, Any]:
    """Return what it takes to draw the same random numbers again, if any were drawn."""
    settings = findings.fields.get("settings", {})
    if settings.get("seed") is None:
        return {}
    return {name: settings[name] for name in ("seed", "resamples") if name in settings}


def _plain(value: Any) -> Any:
    """Reduce a value to what JSON holds; what is not finite becomes null."""
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("records"))
    if isinstance(value, Mapping):
        return {valid_text(str(key)): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value if isinstance(value, int | float) else valid_text(str(value))


def _workbook(findings: Findings) -> bytes:
    xlsxwriter = require("xlsxwriter", "excel", "Writing xlsx")
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        notes = pd.DataFrame({"note": [*findings.fields.get("roles", ()), *findings.notes]}, dtype=object)
        sheets = {**findings.tables, "notes": notes}
        settings = _random_settings(findings)
        if settings:
            # As text, since a spreadsheet would round a long seed.
            sheets["settings"] = pd.DataFrame({"setting": list(settings), "value": list(map(str, settings.values()))})
        for name, frame in sheets.items():
            if len(frame) >= _SHEET_ROWS:
                raise MSEError(f"The table {name!r} has {len(frame):,} rows, too many for a sheet. Write CSV instead.")
            sheet = book.add_worksheet(name)
            for column, (header, values) in enumerate(frame.items()):
                sheet.write_string(0, column, valid_text(str(header)), bold)
                for row, value in enumerate(values, start=1):
                    _write_cell(sheet, row, column, value)
            sheet.freeze_panes(1, 0)
            sheet.autofit()
    return buffer.getvalue()


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    if isinstance(value, float) and math.isinf(value):
        value = str(value)
    value = _plain(value)
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float):
        sheet.write_number(row, column, value)
    elif value is not None:
        if len(str(value)) > _CELL_CHARACTERS:
            raise MSEError(f"Row {row + 1} of {sheet.name!r} holds more text than a cell can. Write CSV instead.")
        # write_string never makes a formula or a link of its text.
        sheet.write_string(row, column, str(value))
