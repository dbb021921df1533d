"""From files to a table."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from typing import IO, Any, Literal, TypeAlias

import pandas as pd

from mse.arguments import several
from mse.errors import MSEError
from mse.reading.files import Input, Settings, frame_rows, read_rows
from mse.reading.layouts.choosing import holds_data, tabulate
from mse.reading.layouts.roles import Roles
from mse.table.core import Table

File: TypeAlias = str | os.PathLike[str] | IO[Any] | Input
Names: TypeAlias = str | Sequence[str] | None


def read_table(
    source: File | Sequence[File],
    *,
    lists: Names = None,
    covariates: Names = None,
    count: str | Literal[False] | None = None,
    split: Names = None,
    id: str | Literal[False] | None = None,
    list_column: str | None = None,
    pattern: str | None = None,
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

    Rows may be persons, patterns with a count, pattern strings, ids with a list's name, or two totals with their
    overlap. Roles that are not given are inferred where that is safe, and then stated in ``table.roles``.

    Parameters
    ----------
    source : path, open file, or a sequence of them
        Several files each hold the ids of one list.
    lists : sequence of str, optional
        The lists, in order: columns of marks, values of ``list_column``, or names for the files or a pattern's digits.
    covariates : sequence of str, optional
        The columns that form strata. Other columns are summed over.
    count : str or False, optional
        The column that counts each row's people. False says that each row is one person.
    split : sequence of str, optional
        Further covariates, such as the year, in each of whose groups the same id may come.
    id : str or False, optional
        The column that identifies a person. False says that there is none.
    list_column : str, optional
        In rows that put one id on one list, the column that names the list.
    pattern : str, optional
        The column of pattern strings, such as ``011``.
    present, absent : mark or sequence of marks, optional
        What means on a list, and what means not on it. ``"blank"`` is the empty cell.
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
        If the input is faulty, or could be read in more than one way.

    Examples
    --------
    >>> import io
    >>> table = read_table(io.StringIO("shelter;police;n\\nja;ja;20\\nja;nee;60\\nnee;ja;40\\n"))
    >>> table
    <Table of 120 people on 2 lists (shelter, police)>
    >>> table.roles
    ('Lists (inferred): shelter, police.', 'Count (inferred): n.')
    """
    roles = Roles(
        lists=lists,
        covariates=covariates,
        count=count,
        split=split,
        id=id,
        list_column=list_column,
        pattern=pattern,
        present=present,
        absent=absent,
        thousands=thousands,
        drop_missing=drop_missing,
        cross=cross,
        drop_list=drop_list,
        merge=merge,
        bins=bins,
        suppressed=suppressed,
        not_operating=not_operating,
    )
    sources = list(source) if isinstance(source, list | tuple) else [source]
    if not sources:
        raise MSEError("No file was given. Give one table, or a file of ids for each list.")
    # In other layouts the lists' names are no column names, and may even be cells.
    headed = len(sources) == 1 and not roles.list_column and not roles.pattern
    settings = Settings(tuple(several(sheet)), header_row, encoding, separator, (*roles.columns, *roles.lists * headed))
    inputs = [one if isinstance(one, Input) else Input(one) for one in sources]
    return tabulate(read_rows(inputs, settings, partial(holds_data, roles=roles)), roles)


def read_frame(frame: pd.DataFrame, options: Mapping[str, Any]) -> Table:
    """Do the work of `Table.from_frame`."""
    roles = Roles.of(dict(options))
    return tabulate([("", frame_rows(frame))], roles)
