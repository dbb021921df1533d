"""Which tables take the route for incomplete tables."""

from mse.arguments import choice
from mse.errors import MSEError
from mse.table.core import Table
from mse.table.gaps import absent_lists

MISSING_CHOICES = ("category", "model")


class UnsuitableTableError(MSEError):
    """A table that cannot be fitted. Its one argument says why, in words that can follow the name of a method."""

    def __str__(self) -> str:
        return f"The fit for an incomplete table {self.args[0]}."


def treatment(missing: object) -> str:
    """Return the name of a way to treat a blank covariate."""
    return choice("treatment of blanks (missing)", missing, MISSING_CHOICES)


def unknown_covariates(table: Table, missing: str) -> tuple[str, ...]:
    """Name the covariates whose blanks stand for unknown values, and not for a category."""
    return table.gaps.blank if treatment(missing) == "model" else ()


def is_incomplete(table: Table, missing: str) -> bool:
    """Say whether a table hides anything, when its blanks are treated in this way."""
    return bool(unknown_covariates(table, missing)) or table.gaps.in_counts


def without_absent_lists(table: Table) -> Table:
    """Drop the lists that operate nowhere, if two are left. They say nothing, and the rest may be a complete table."""
    absent = absent_lists(table) if table.gaps.not_operating else []
    if not absent or len(table.lists) - len(absent) < 2:
        return table
    return table.drop_lists(absent)
