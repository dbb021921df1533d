"""Which tables take the route for incomplete tables, and the way there. Complete tables never import the rest."""

from dataclasses import replace
from typing import Any

from mse.arguments import choice
from mse.errors import MSEError
from mse.notes import Kind, Note
from mse.table.core import MISSING, Table
from mse.table.gaps import ASSUMPTIONS, absent_lists, blank_warnings
from mse.wording import joined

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


def notes_on_gaps(table: Table, missing: str) -> list[Note]:
    """Warn of blanks that mislead as a category, and state the assumptions of a fit that allows for gaps."""
    warnings = [] if unknown_covariates(table, missing) else blank_warnings(table)
    return [*warnings, ASSUMPTIONS] if is_incomplete(table, missing) else warnings


def without_absent_lists(table: Table) -> Table:
    """Drop the lists that operate nowhere, if two are left. They say nothing, and the rest may be a complete table."""
    absent = absent_lists(table) if table.gaps.not_operating else []
    if not absent or not table.observed or len(table.lists) - len(absent) < 2:
        return table
    note = Note(Kind.INCOMPLETE, "Left out as not operating here: {lists}.", lists=joined(map(repr, absent)))
    return replace(table.drop_lists(absent), notes=(*table.notes, note, ASSUMPTIONS))


def without_empty_blanks(table: Table, missing: str) -> Table:
    """Drop the strata of unknown values from a table that has none, such as one year of a register with blanks."""
    if treatment(missing) != "model" or table.gaps:
        return table
    kept = [at for at, stratum in enumerate(table.strata) if MISSING not in stratum]
    if len(kept) in (0, len(table.strata)):
        return table
    strata = tuple(table.strata[at] for at in kept)
    return replace(table, counts=table.counts[kept], strata=strata, upper=None, operating=None)


# These import their modules when called, since those build on the methods for a complete table.


def named_model(*arguments: Any) -> list[Any]:
    """Call `incomplete_loglinear.fit_named_model`."""
    from mse.methods.incomplete.incomplete_loglinear import fit_named_model

    return fit_named_model(*arguments)


def selected_model(*arguments: Any) -> list[Any]:
    """Call `incomplete_search.select_model`."""
    from mse.methods.incomplete.incomplete_search import select_model

    return select_model(*arguments)


def compared_models(*arguments: Any) -> Any:
    """Call `incomplete_search.compare_models`."""
    from mse.methods.incomplete.incomplete_search import compare_models

    return compare_models(*arguments)


def multilevel_model(*arguments: Any) -> Any:
    """Call `multilevel_estimate.fit_multilevel`."""
    from mse.methods.incomplete.multilevel_estimate import fit_multilevel

    return fit_multilevel(*arguments)


def multilevel_objection(table: Table, missing: str) -> str | None:
    """Say why the multilevel model cannot take an incomplete table. Return None if it can."""
    from mse.methods.incomplete.incomplete_multilevel import Problem

    try:
        Problem(table, missing)
    except UnsuitableTableError as error:
        return str(error.args[0])
    return None
