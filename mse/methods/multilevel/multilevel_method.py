"""The multilevel model behind the contract for methods."""

from dataclasses import dataclass
from numbers import Real

from mse.errors import MSEError
from mse.methods.contract import Method, Work
from mse.methods.incomplete import routing
from mse.methods.multilevel.multilevel_fit import fit_complete, layout_of
from mse.methods.multilevel.multilevel_result import MultilevelEstimate
from mse.methods.registry import register
from mse.progress import stage
from mse.table.core import Table
from mse.table.groups import covariate_names
from mse.table.periods import periods_of

NARROWEST_PRIOR, WIDEST_PRIOR = 0.01, 10
# Past this the priors are lost in the round-off of the counts.
MOST_PEOPLE = 10**11
# These three keep a fit, and a second one beside it, within 2 GB.
MOST_COEFFICIENTS = 1_000_000
MOST_COVARIANCES = 30_000_000
MOST_LINKS = 12_000_000


@register
@dataclass(frozen=True)
class Multilevel(Method):
    """The multilevel log-linear model †, which is our own and unreviewed.

    Parameters
    ----------
    prior_scale : float
        A factor from 0.01 to 10 on the scale of every prior. Above 1 it allows stronger dependence between the lists,
        and larger differences between strata.
    missing : {"model", "category"}
        Whether a blank covariate is an unknown value, or the category ``(missing)``.

    Examples
    --------
    >>> import mse
    >>> result = Multilevel().fit(mse.datasets.load("kosovo"), Work())
    >>> round(result.estimate), [round(limit) for limit in result.interval()]
    (13145, [9677, 18890])
    """

    name = "multilevel"
    title = "Multilevel model"
    position = 10
    takes_gaps = True
    references = (
        "Silverman (2020). Multiple-systems analysis for the quantification of modern slavery. Journal of the Royal "
        "Statistical Society A 183(3). This is the nearest published relative of the multilevel model, which is this "
        "package's own and has not been peer reviewed.",
    )

    prior_scale: float = 1.0
    missing: str = "model"

    def __post_init__(self) -> None:
        routing.treatment(self.missing)
        scale = self.prior_scale
        if isinstance(scale, bool) or not isinstance(scale, Real) or not NARROWEST_PRIOR <= scale <= WIDEST_PRIOR:
            raise MSEError(
                f"prior_scale is {scale!r}; give a number from {NARROWEST_PRIOR} to {WIDEST_PRIOR}. The default is 1."
            )

    def fit(self, table: Table, work: Work) -> MultilevelEstimate:
        return self._fit(table, None, work)

    def fit_series(self, table: Table, series: str, work: Work) -> MultilevelEstimate:
        (series,) = covariate_names(table, series)
        # This refuses a column that cannot be put in order, before the work.
        periods_of(table, series)
        return self._fit(table, series, work)

    def objection(self, table: Table) -> str | None:
        table = routing.without_absent_lists(table)
        if routing.is_incomplete(table, self.missing) and 0 < table.observed <= MOST_PEOPLE:
            return routing.multilevel_objection(table, self.missing)
        return super().objection(table) or _too_large(table)

    @property
    def explanation(self) -> str:
        scaled = "" if self.prior_scale == 1 else f" The priors' scales were multiplied by {self.prior_scale:g}."
        return (
            "The multilevel model is a log-linear model that chooses no terms. It keeps every low-order dependence "
            "between the lists, and every difference between the levels of a covariate, and shrinks each towards zero "
            f"with a normal prior, so that doubt about them stays in the interval.{scaled} "
            "The model is this package's own, and has not been peer reviewed."
        )

    def _fit(self, table: Table, series: str | None, work: Work) -> MultilevelEstimate:
        table = routing.without_empty_blanks(routing.without_absent_lists(table), self.missing)
        with stage("Fitting the multilevel model", progress=work.progress):
            if routing.is_incomplete(table, self.missing):
                return routing.multilevel_model(self, table, series)
            return MultilevelEstimate(table, self, fit_complete(table, self.prior_scale, series), series)


def _too_large(table: Table) -> str | None:
    if table.observed > MOST_PEOPLE:
        return f"takes at most {MOST_PEOPLE:,} people seen, and this table has {table.observed:,}"
    if not table.observed:
        return None
    layout = layout_of(table)
    n_strata, n_covariates = layout.levels.shape
    covariances = layout.size * layout.n_shared
    links = n_strata * (n_covariates + 1) * max(n_covariates, layout.columns.per_level)
    remedy = "so use fewer covariates, coarser ones or fewer lists"
    if layout.size > MOST_COEFFICIENTS:
        return f"holds at most {MOST_COEFFICIENTS:,} coefficients, and this table needs {layout.size:,}, {remedy}"
    if covariances > MOST_COVARIANCES:
        return (
            f"holds at most {MOST_COVARIANCES:,} covariances of its coefficients, and these lists and covariates "
            f"need {covariances:,}, {remedy}"
        )
    if links > MOST_LINKS:
        return (
            f"holds at most {MOST_LINKS:,} links between strata and coefficients, and {n_strata:,} strata of "
            f"{n_covariates} covariates need {links:,}, {remedy}"
        )
    return None
