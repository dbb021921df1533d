"""One log-linear model, fitted to an incomplete table by maximum likelihood and by Generalized Chapman."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import chdtrc

from mse import status as statuses
from mse.arrays import Flags, Floats
from mse.design.models import Model
from mse.design.terms import positions
from mse.methods.incomplete.arrow import NullSpace
from mse.methods.incomplete.ascent import STAGES, NotConvergedError, Point, climb, first_guess
from mse.methods.incomplete.completion import Completion, Failure, IncompleteSizes, size_gradients
from mse.methods.incomplete.grouped_design import design_of
from mse.methods.incomplete.observations import Observations
from mse.methods.incomplete.own_fits import Corrections
from mse.methods.incomplete.receding import FILLED, recession
from mse.modifiers import Estimator, find
from mse.solvers.likelihood import Scores
from mse.table.groups import one_group

_RANDOM_STARTS = 5
_AS_LIKELY = 1e-4


@dataclass(frozen=True, eq=False)
class Fitted:
    """What a result keeps of a `ModelFit`. It stands for the `Fit` of a complete table.

    Attributes
    ----------
    completions : dict
        The fit by ``ml``, and by ``gc`` if that was asked for.
    fitted, completed, additions : ndarray
        For each observable cell: μ and ŷ from the unmodified counts, and the largest addition of ``gc``.
    """

    model: Model
    scores: Scores
    completions: dict[str, Completion | Failure]
    fitted: Floats
    completed: Floats
    additions: Floats
    test_df: int
    estimator: Estimator

    @property
    def shared(self) -> bool:
        return bool(self.model.covariates)

    @property
    def unmodified(self) -> Completion | Failure:
        return self.completions["ml"]

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.test_df, self.scores.deviance[0])) if self.test_df else np.nan

    def total(self, estimator: str) -> IncompleteSizes:
        """Return the size of the whole population."""
        completion = self.completions[estimator]
        return completion.sizes(one_group(completion.observations))


def fit_model(observations: Observations, estimators: Sequence[str], model: Model) -> Fitted:
    """Fit a model by ``ml`` and by the other estimators."""
    fit, nothing = ModelFit(observations, model), np.full(len(observations.observable), np.nan)
    # This comes first, since it refuses a table that is too large for gc.
    additions = fit.corrections.largest if "gc" in estimators else np.zeros(len(nothing))
    completions = {name: fit.completion(name) for name in ("ml", *estimators)}
    point = fit.without_receding_cells
    fitted, completed = (nothing, nothing) if point is None else (point.fitted, point.completed)
    return Fitted(model, fit.scores, completions, fitted, completed, additions, fit.test_df, find("ml"))


class ModelFit:
    """A model of the complete table. Each fit is made when it is first asked for."""

    def __init__(self, observations: Observations, model: Model) -> None:
        self.observations, self.model, self.design = observations, model, design_of(observations, model)

    def completion(self, estimator: str) -> Completion | Failure:
        """Return the fit by ``ml`` or by ``gc``."""
        return self._by_ml if estimator == "ml" else self._by_gc

    @cached_property
    def maximum(self) -> tuple[Point, Point] | None:
        """What `climb` returns for the unmodified counts; None if it did not converge."""
        with suppress(NotConvergedError):
            return climb(first_guess(self.design))
        return None

    @cached_property
    def without_receding_cells(self) -> Point | None:
        """The `maximum`, with a mean of 0 in the cells that recede."""
        return None if self.maximum is None else Point(self.design, self.maximum[0].coefficients, ~self._recession[0])

    @cached_property
    def test_df(self) -> int:
        """The degrees of freedom of the test of fit, which leaves out the counts that are fitted at zero."""
        point, df = self.without_receding_cells, int(self.scores.df[0])
        if point is None or point.fitted.all():
            return max(df, 0)
        n_zeros = np.count_nonzero(self.observations.weights @ point.fitted == 0)
        n_lost = self.design.null_space(point.shares).size - self._generic_null_space.size
        return max(df - int(n_zeros) + n_lost, 0)

    @cached_property
    def corrections(self) -> Corrections:
        """The additions of Generalized Chapman."""
        return Corrections(self.design)

    @cached_property
    def rank(self) -> int:
        """The number of parameters that the observations can tell apart."""
        return len(self.design.positions) - self._generic_null_space.size

    @property
    def identifies_total(self) -> bool:
        """Whether some counts with these gaps could give the total. It needs no fit."""
        gradients, null_space = self._generic
        return not null_space.moves(sparse.csr_array(np.ones((1, gradients.shape[0]))) @ gradients)[0]

    @cached_property
    def scores(self) -> Scores:
        """The measures of the fit to the unmodified counts, with the status of its total."""
        status = self._by_ml.sizes(one_group(self.observations)).codes
        return self.scores_at(np.nan if self.maximum is None else self.maximum[0].log_likelihood, status)

    def scores_at(self, log_likelihood: float, status: NDArray[np.int8]) -> Scores:
        """Return the measures of a fit of this model. BIC counts the people by the midpoints."""
        observations = self.observations
        df = len(observations.sizes) - observations.n_shares - self.rank
        deviance = np.maximum(2 * (observations.counts.highest_log_likelihood - log_likelihood), 0.0)
        aic, bic = (self.rank * cost - 2 * log_likelihood for cost in (2, np.log(max(observations.spread.sum(), 1))))
        return Scores(np.array([deviance]), np.array([df]), np.array([aic]), np.array([bic]), status)

    @cached_property
    def _recession(self) -> tuple[Flags, NDArray[np.int8]]:
        assert self.maximum is not None
        return recession(self.design, self.maximum[0].shared_out(self.observations.counts.lower) > FILLED)

    @cached_property
    def _by_ml(self) -> Completion | Failure:
        if self.maximum is None or self.without_receding_cells is None:
            return Failure(self.observations)
        (best, rougher), (_, status) = self.maximum, self._recession
        others = [rougher, *self._from_random_starts(best)]
        rivals = [self._stratum_sizes(other, other.unobserved, status) for other in others]
        return self._complete(self.without_receding_cells, best.unobserved, status, rivals)

    @cached_property
    def _by_gc(self) -> Completion | Failure:
        additions = self.corrections.largest
        try:
            common, rougher = climb(first_guess(self.design), additions)
            unobserved, rougher_unobserved, status = self.corrections.own_fits(common)
        except NotConvergedError:
            return Failure(self.observations)
        dead, _ = recession(self.design, common.shared_out(self.observations.counts.lower) + additions > FILLED)
        rivals = [self._stratum_sizes(rougher, rougher_unobserved, status)]
        return self._complete(Point(self.design, common.coefficients, ~dead), unobserved, status, rivals)

    def _complete(self, point: Point, unobserved: Floats, status: NDArray[np.int8], rivals: list[Floats]) -> Completion:
        flat = self.design.null_space(point.shares)
        inverse = (point.information + flat.filler).inverse(self.design.padding * 1.0, positive=False)
        completion = Completion.of(point, unobserved, status, inverse, flat)
        return replace(completion, generic=self._generic, rivals=rivals, unrecorded=self._unrecorded)

    @cached_property
    def _unrecorded(self) -> dict[str, Flags]:
        observations, n_lists = self.observations, len(self.model.lists)
        terms = [[observations.covariates[at] for at in positions(term >> n_lists)] for term in self.model.terms]
        terms = terms if self.model.covariates else [list(observations.covariates)]
        return {
            name: np.any([observations.unrecorded(name, term) for term in terms if name in term], axis=0)
            for name in observations.unknown
            if not observations.recorded.all()
        }

    def _stratum_sizes(self, point: Point, unobserved: Floats, status: NDArray[np.int8]) -> Floats:
        observations = self.observations
        unseen = observations.by_stratum(np.where(status == statuses.OK, unobserved, 0), observations.unobserved)
        return observations.by_stratum(point.completed, observations.observable) + unseen

    def _from_random_starts(self, best: Point) -> Iterator[Point]:
        """Give the fits from other starts that are as likely as the best."""
        if (self.observations.sizes == 1).all():
            # Where no count mixes cells the likelihood is concave, and has no second maximum.
            return
        for start in self._random_coefficients(1.5, _RANDOM_STARTS):
            with suppress(NotConvergedError):
                other, _ = climb(Point(self.design, start), stages=STAGES[-1:])
                if other.log_likelihood >= best.log_likelihood - _AS_LIKELY:
                    yield other

    @cached_property
    def _random_point(self) -> Point:
        return Point(self.design, self._random_coefficients(0.5, 1)[0])

    @cached_property
    def _generic_null_space(self) -> NullSpace:
        return self.design.null_space(self._random_point.shares)

    @cached_property
    def _generic(self) -> tuple[sparse.csr_array, NullSpace]:
        point = self._random_point
        return size_gradients(point, point.fitted, point.unobserved), self._generic_null_space

    def _random_coefficients(self, scale: float, count: int) -> Floats:
        # The seed is fixed, so that a table always gives the same result.
        draws = np.random.default_rng(0).normal(0, scale, (count, len(self.design.padding)))
        return draws * ~self.design.padding
