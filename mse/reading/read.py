"""From files to a table."""

import os
from collections.abc import Mapping, Sequence
from typing import IO, Any, Literal, TypeAlias

import pandas as pd

from mse.arguments import several
from mse.errors import MSEError
from mse.notes import issue_warnings
from mse.reading.contents import file_contents, frame_contents
from mse.reading.files import Input, Settings
from mse.reading.layouts.choosing import choose
from mse.reading.layouts.readings import Reading
from mse.reading.layouts.roles import Roles
from mse.table.core import Table

File: TypeAlias = str | os.PathLike[str] | IO[Any] | Input
Names: TypeAlias = str | Sequence[str] | None


def read_table(
    source: File | Sequence[File],
    *,
    lists: Names = None,
    covariates: Names = None,
    count: Names | Literal[False] = None,
    split: Names = None,
    id: str | Literal[False] | None = None,
    list_column: str | None = None,
    detected: str | Literal[False] | None = None,
    unmatched: Any = None,
    pattern: str | None = None,
    layout: str | None = None,
    totals: Literal["drop", "keep"] | None = None,
    present: Any = None,
    absent: Any = None,
    thousands: str | None = None,
    drop_missing: bool = False,
    cross: bool = False,
    drop_list: Names = None,
    merge: Mapping[str, Sequence[str]] | None = None,
    bins: Mapping[str, Sequence[float]] | None = None,
    suppressed: Mapping[Any, Any] | None = None,
    not_operating: Mapping[str, Mapping[str, Any]] | None = None,
    sheet: str | int | Sequence[str | int] | None = None,
    header_row: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
) -> Table:
    """Read a table from CSV, a workbook, Parquet, Stata, SPSS or SAS.

    Every layout proposes its readings of the cells, and one is accepted only if no other fits. The roles that were
    inferred are stated in ``table.roles``.

    Parameters
    ----------
    source : path, open file, or a sequence of them
        Several files each hold the ids of one list.
    lists : sequence of str, optional
        The lists, in order: columns of marks, values of ``list_column``, or names for the files or a pattern's digits.
    covariates : sequence of str, optional
        The columns that form strata. Other columns are summed over.
    count : str, sequence of str, or False, optional
        The column that counts each row's people, or one for each group. False says that each row is one person.
    split : sequence of str, optional
        Further covariates, such as the year, in each of whose groups the same id may come.
    id : str or False, optional
        The column that identifies a person. False says that there is none.
    list_column : str, optional
        In rows that put one id on one list, the column that names the list.
    detected : str or False, optional
        In such rows, the column that says whether the person is on that list. False says that every row holds.
    unmatched : id, sequence of ids, or False, optional
        The id, such as 0 or ``"blank"``, of every record that was matched to no other. Each such record is one
        person. False says that every id is one person.
    pattern : str, optional
        The column of pattern strings, such as ``011``.
    layout : str, optional
        The only layout to try, such as ``"wide"``, ``"long"`` or ``"crosstab"``.
    totals : {"drop", "keep"}, optional
        What to do with rows that may be totals of other rows, or may count people of their own.
    present, absent : mark or sequence of marks, optional
        What means on a list, and what means not on it. ``"blank"`` is the empty cell, and ``"any"`` is every
        date, id or number of visits.
    thousands : {".", ","}, optional
        The thousands separator in counts.
    drop_missing : bool
        Leave out people with a blank covariate, who otherwise form the category ``"(missing)"``.
    cross : bool
        Make a stratum of every combination of the covariates' levels, not only of those that occur.
    drop_list : sequence of str, optional
        Lists to leave out, with the people who are on no other.
    merge : mapping of str to sequence of str, optional
        New lists, each with the lists that it replaces.
    bins : mapping of str to sequence of numbers, optional
        Columns of numbers to use as covariates, each with the values at which a new bin starts: ``{"age": [18, 30]}``.
    suppressed : mapping, optional
        Codes that stand in for a count, each with its limits: ``{"*": "1-4"}``. ``<5`` and ``1-4`` need no such entry.
    not_operating : mapping, optional
        Lists, each with the levels in which it does not operate: ``{"police": {"year": [2011, 2012]}}``.
    sheet : str, int, or a sequence of them, optional
        A workbook's sheet, by name or counted from 1. Several sheets each hold the ids of one list.
    header_row : int, optional
        The row of column names, counted from 1. With 0 there is none, and the names are ``"column 1"`` and so on.
    encoding, separator : str, optional
        Those of a text file, where detection goes wrong.

    Returns
    -------
    Table

    Raises
    ------
    MSEError
        If the input is faulty.
    UnsettledReading
        If some further options would give a table. This kind of `MSEError` holds each such reading.

    Examples
    --------
    >>> import io
    >>> table = read_table(io.StringIO("shelter;police;n\\nja;ja;20\\nja;nee;60\\nnee;ja;40\\n"))
    >>> table
    <Table of 120 people on 2 lists (shelter, police)>
    >>> table.roles
    ('Lists (inferred): shelter, police.', 'Count (inferred): n.')
    """
    options = {name: value for name, value in locals().items() if name != "source"}
    table = find_reading(source, **options).table
    issue_warnings(table.notes)
    return table


def find_reading(
    source: File | Sequence[File],
    *,
    sheet: Any = None,
    header_row: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    **options: Any,
) -> Reading:
    """Do the work of `read_table`, and return the roles that were inferred along with the table."""
    roles = Roles.of(options)
    sources = list(source) if isinstance(source, list | tuple) else [source]
    if not sources:
        raise MSEError("No file was given. Give one table, or a file of ids for each list.")
    # In other layouts the lists' names are no column names, and may even be cells.
    headed = len(sources) == 1 and not roles.list_column and not roles.pattern
    expected = (*roles.columns, *(roles.lists if headed else ()))
    settings = Settings(tuple(several(sheet)), header_row, encoding, separator, expected)
    inputs = [one if isinstance(one, Input) else Input(one) for one in sources]
    return choose(file_contents(inputs, settings, roles), roles)


def read_frame(frame: pd.DataFrame, options: Mapping[str, Any]) -> Table:
    """Do the work of `Table.from_frame`."""
    roles = Roles.of(options)
    table = choose(frame_contents(frame), roles).table
    issue_warnings(table.notes, stacklevel=4)
    return table
