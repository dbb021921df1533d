"""The numbers behind a result: one model, fitted to the modified counts and to the unmodified ones."""

from dataclasses import dataclass

import numpy as np

from mse.design.models import Model
from mse.errors import MSEError
from mse.modifiers import Estimator, find
from mse.solvers import batch, glm
from mse.solvers.likelihood import Scores, scores
from mse.solvers.strata import Plan, estimate
from mse.solvers.sums import Estimates
from mse.table.core import Table

SOLVERS = ("auto", "statsmodels", "batch")

# Up to this many additions are kept; more are computed again if someone asks for them.
_MOST_ADDITIONS = 2_000_000
# Past this size of design, cells × parameters², one statsmodels fit takes seconds.
_MOST_FOR_STATSMODELS = 100_000_000


@dataclass(frozen=True)
class Fit:
    """``shared`` says whether strata share parameters; ``scores`` are those of ``unmodified``."""

    table: Table
    model: Model
    estimator: Estimator
    estimates: Estimates
    unmodified: Estimates
    scores: Scores
    shared: bool

    @classmethod
    def make(cls, table: Table, model: Model, estimator: Estimator, solver: str = "auto") -> "Fit":
        """Fit one table."""
        plan, counts, ml = Plan.of(table, model), table.counts[None].astype(float), find("ml")
        small = len(table.strata) == 1 and counts.size * int(plan.rank[0]) ** 2 <= _MOST_FOR_STATSMODELS
        fits = max(blocks.members.shape[1] for blocks in plan.blocks) if estimator.own_fits else 1
        kept = {"fitted": estimator == ml, "additions": counts.size * fits <= _MOST_ADDITIONS}
        found = None
        if solver == "statsmodels" or (solver == "auto" and small):
            found = estimate(plan, counts, estimator, solver=glm.solve, **kept)
        if found is None or (found.unconverged and solver == "auto"):
            found = estimate(plan, counts, estimator, solver=batch.solve, **kept)
        if found.unconverged and estimator.name != "ac" and any((added < 0).any() for _, added in found.additions):
            raise MSEError(
                f"The modifier {estimator.name} leaves negative counts, which the model cannot fit. "
                "Let it take no more from a cell than the cell holds."
            )
        unmodified = found if estimator == ml else estimate(plan, counts, ml, fitted=True)
        scored = scores(counts, unmodified.fitted, plan.rank, unmodified.sums().status[:, 0])
        return cls(table, model, estimator, found, unmodified, scored, plan.setting.shared)

    def additions(self) -> np.ndarray:
        """Return the additions as (cells, 1), or as (cells, strata) where each stratum has its own fit."""
        parts = self.estimates.additions
        if not parts:
            plan, counts = Plan.of(self.table, self.model), self.table.counts[None].astype(float)
            parts = estimate(plan, counts, self.estimator, errors=False, additions=True).additions
        n_strata, n_patterns = self.table.counts.shape
        own = self.estimator.own_fits
        # The pages of np.zeros that are never written take no memory, and most are not where strata share nothing.
        whole = np.zeros((n_strata if own else 1, n_strata, n_patterns))
        for members, added in parts:
            fits = members[:, :, None] if own else 0
            whole[fits, members[:, None, :]] = added.reshape(*added.shape[:2], -1, n_patterns)
        return whole.reshape(len(whole), -1).T
