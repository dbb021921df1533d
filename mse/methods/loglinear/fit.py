"""The numbers behind a result: one model, fitted to the modified counts and to the unmodified ones."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from scipy.special import chdtrc

from mse.arrays import Flags
from mse.design.blocks import MOST_ENTRIES
from mse.design.models import Model
from mse.errors import MSEError
from mse.intervals.profile import Profile
from mse.modifiers import Estimator, find
from mse.solvers import batch, glm
from mse.solvers.further import SeparateEstimates, own_columns
from mse.solvers.likelihood import Scores, scores
from mse.solvers.strata import Plan, estimate
from mse.solvers.sums import Estimates
from mse.table.core import Table

SOLVERS = ("auto", "statsmodels", "batch")

_CHUNK_ENTRIES = 1 << 20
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
    # The profiles that have been traced, by a stratum's counts and the level.
    profiles: dict[tuple[bytes, float], Profile] = field(default_factory=dict, compare=False)

    @classmethod
    def make(cls, table: Table, model: Model, estimator: Estimator, solver: str = "auto") -> "Fit":
        """Fit one table."""
        plan, counts, ml = Plan.of(table, model), table.counts[None].astype(float), find("ml")
        small = len(table.strata) == 1 and counts.size * int(plan.rank[0]) ** 2 <= _MOST_FOR_STATSMODELS
        fits = max(blocks.members.shape[1] for blocks in plan.blocks) if estimator.own_fits else 1
        keep_additions = counts.size * fits <= _MOST_ADDITIONS
        solve_by = partial(estimate, plan, counts, estimator, fitted=estimator == ml, additions=keep_additions)
        found = None
        if solver == "statsmodels" or (solver == "auto" and small):
            found = solve_by(solver=glm.solve)
        if found is None or (found.unconverged and solver == "auto"):
            found = solve_by(solver=batch.solve)
        if found.unconverged and estimator.name != "ac" and any((added < 0).any() for _, added in found.additions):
            raise MSEError(
                f"The modifier {estimator.name} leaves negative counts, which the model cannot fit. "
                "Let it take no more from a cell than the cell holds."
            )
        unmodified = found if estimator == ml else estimate(plan, counts, ml, fitted=True)
        rank = unmodified.ranks.sum(axis=1) if isinstance(unmodified, SeparateEstimates) else plan.rank
        scored = scores(counts, unmodified.fitted, rank, unmodified.sums().status[:, 0])
        return cls(table, model, estimator, found, unmodified, scored, plan.setting.shared)

    @property
    def plan(self) -> Plan:
        return Plan.of(self.table, self.model)

    @cached_property
    def test_df(self) -> int:
        """The degrees of freedom of the test of fit, which leaves out the cells that are fitted at zero."""
        live = self.unmodified.fitted[0] != 0
        return max(int(live.sum()) - self.rank_on(live), 0)

    @property
    def p_value(self) -> float:
        """That of the deviance; nan if no degree of freedom is left to test."""
        return float(chdtrc(self.test_df, self.scores.deviance[0])) if self.test_df else np.nan

    def rank_on(self, live: Flags) -> int:
        """Return the number of parameters that some cells, flagged as (strata, patterns), determine."""
        rank, plan = live.size - int(self.scores.df[0]), self.plan
        for blocks in plan.blocks:
            members = blocks.members[~live[blocks.members].all(axis=(1, 2))]
            step = max(_CHUNK_ENTRIES // blocks.design.width, 1)
            for some in (members[start : start + step] for start in range(0, len(members), step)):
                design = blocks.design.using(own_columns(plan, self.table.counts[some[:, 0]]))
                cells = live[some].reshape(len(some), -1).T
                rank -= design.independent(np.ones_like(cells)).sum() - design.independent(cells).sum()
        return int(rank)

    def additions(self) -> np.ndarray:
        """Return the additions as (cells, 1), or as (cells, strata) where each stratum has its own fit."""
        n_strata, n_patterns = self.table.counts.shape
        own = self.estimator.own_fits
        self._check_additions(n_strata)
        whole = np.zeros((n_strata if own else 1, n_strata, n_patterns))
        for members, added in self._additions_by_design():
            fits = members[:, :, None] if own else 0
            whole[fits, members[:, None, :]] = added.reshape(*added.shape[:2], -1, n_patterns)
        return whole.reshape(len(whole), -1).T

    def own_additions(self) -> np.ndarray:
        """Return one addition for each cell: where each stratum has its own fit, that of the cell's stratum."""
        self._check_additions(max(blocks.members.shape[1] for blocks in self.plan.blocks))
        found = np.empty(self.table.counts.shape)
        for members, added in self._additions_by_design():
            strata = np.arange(members.shape[1])
            by_stratum = added.reshape(*added.shape[:2], len(strata), -1)
            found[members] = by_stratum[:, strata if added.shape[1] > 1 else 0, strata]
        return found.ravel()

    def _additions_by_design(self) -> list[tuple[np.ndarray, np.ndarray]]:
        if self.estimates.additions:
            return self.estimates.additions
        counts = self.table.counts[None].astype(float)
        return estimate(self.plan, counts, self.estimator, errors=False, additions=True).additions

    def _check_additions(self, fits: int) -> None:
        cells = self.table.counts.size
        if self.estimator.own_fits and fits * cells > MOST_ENTRIES:
            raise MSEError(
                f"The additions to {cells:,} cells in the fits of {fits:,} strata are past the limit of "
                f"{MOST_ENTRIES:,} in all. Do without them, or use coarser covariates."
            )
