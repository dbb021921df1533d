"""What a result shows beside its figures. The text, the files and the report each present it in their own way."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import pandas as pd


class Column:
    """A column for people: its heading, and a function that writes each cell from some fields of a row.

    A column that ``str`` writes holds words, and every other one holds figures.
    """

    def __init__(self, heading: str, write: Callable[..., str], *fields: str) -> None:
        self.heading, self.write, self.fields = heading, write, fields

    def cell(self, row: Mapping[Any, Any]) -> str:
        """Write the cell of one row."""
        return self.write(*(row[field] for field in self.fields))


@dataclass(frozen=True)
class Chart:
    """How to draw an exhibit.

    Attributes
    ----------
    kind : {"intervals", "lines"}
        The first has a row for each label in ``x``, with ``y`` between the fields lower and upper, or as a bar
        if there are none. The second draws ``y`` against ``x``, with a line for each value of ``line``.
    x, y, line : str
        Fields of the exhibit.
    x_label, y_label : str
    logarithmic : bool
        Whether ``y`` has a logarithmic axis.
    reference : float, optional
        A value of ``y`` to mark, such as an odds ratio of 1.
    """

    kind: Literal["intervals", "lines"]
    x: str
    y: str
    x_label: str
    y_label: str
    line: str = ""
    logarithmic: bool = False
    reference: float | None = None


@dataclass(frozen=True)
class Exhibit:
    """A table that belongs to a result.

    Attributes
    ----------
    name : str
        Its key in JSON and its sheet in a workbook. Without a name it is for people only.
    frame : DataFrame
    title, explanation : str
    columns : sequence of Column
        What people see of it as a table. Without columns they see none.
    chart : Chart, optional
    detail : bool
        Whether it is a long table that was asked for. The variants of a method give it the same rows.
    reveals_cells : bool
        Whether the count of a cell might be read from it. A page that hides small counts then leaves it out.
    """

    name: str
    frame: pd.DataFrame
    title: str = ""
    explanation: str = ""
    columns: Sequence[Column] = ()
    chart: Chart | None = None
    detail: bool = False
    reveals_cells: bool = True


def side_by_side(details: Sequence[Exhibit]) -> Exhibit:
    """Join the columns that the variants of a method give to the same rows."""
    fields = {name: values for exhibit in details for name, values in exhibit.frame.items()}
    columns = {column.heading: column for exhibit in details for column in exhibit.columns}
    return replace(details[0], frame=pd.DataFrame(fields), columns=list(columns.values()))
