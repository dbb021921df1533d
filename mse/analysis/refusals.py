"""A method that gives no estimate for a table, where it must keep its row beside those that do."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mse.arrays import Indices
from mse.errors import MSEError
from mse.methods.contract import Method, Work
from mse.methods.registry import check_applies
from mse.methods.result import Estimate, Sizes
from mse.notes import Kind, Note
from mse.table.core import Table

NOT_APPLICABLE = "not applicable"


@dataclass(frozen=True, eq=False, repr=False)
class Refusal(Estimate):
    """No estimate, for a ``reason``."""

    reason: Note

    applies = False

    def sizes(self, groups: Indices) -> Sizes:
        seen = self.seen_in(groups)
        nothing = np.full(len(seen), np.nan)
        status = "undetermined" if self.reason.kind is Kind.NOBODY_SEEN else NOT_APPLICABLE
        return Sizes(seen, nothing, nothing, np.full(len(seen), status))

    def caveats(self) -> Iterator[Note]:
        yield self.reason

    def describe(self, level: float) -> list[str]:
        return []

    @property
    def intervals(self) -> tuple[str, ...]:
        return ("log",)


def fit_or_refuse(method: Method, table: Table, work: Work, optional: bool) -> list[Estimate]:
    """Return a method's variants. If it cannot take the table, that is an error unless the method is ``optional``."""
    if not optional:
        check_applies(method, table)
        return method.fit_variants(table, work)
    objection = method.objection(table)
    if objection is not None:
        return [Refusal(table, method, Note(Kind.NOT_APPLICABLE, f"The method {method.name} {objection}."))]
    try:
        return method.fit_variants(table, work)
    except MSEError as error:
        return [Refusal(table, method, Note(Kind.NOT_APPLICABLE, str(error)))]
