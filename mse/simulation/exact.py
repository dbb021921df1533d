"""Rows that are summed over all tables of two independent lists, so that none is drawn."""

from mse import two_lists
from mse.errors import MSEError
from mse.modifiers import registered
from mse.simulation.jobs import Job
from mse.simulation.measures import SHARES, in_order, moments
from mse.simulation.scenario import Scenario
from mse.wording import listing

# With two lists, gc and ac are Chapman's estimator.
_CLASSICAL = {"ml": "ml", "chapman": "chapman", "bailey": "bailey", "gc": "chapman", "ac": "chapman"}


def check(job: Job) -> None:
    """Refuse what has no exact sum."""
    scenario, table = job.case.scenario, job.case.blank
    if not isinstance(scenario, Scenario) or table.counts.size != 3 or scenario.correct_model is None:
        raise MSEError("Exact sums are for scenarios of two independent lists without strata. Leave exact out.")
    if any(model.search or model.model.family for model, _ in job.fits):
        raise MSEError("Exact sums are for the model IND. Name that alone, or leave exact out.")
    fitted = [one for _, estimators in job.fits for one in estimators]
    others = [one.name for one in fitted if one.name not in _CLASSICAL or one != registered[one.name]]
    others += [str(one.name) for one in (*job.functions, *job.methods)]
    if others:
        raise MSEError(f"The estimator {others[0]} has no exact sum. Use {listing(_CLASSICAL)}, or leave exact out.")
    _design(job)


def rows(job: Job) -> list[list[float]]:
    """Return the measures of each row, with failures dropped. Only Lincoln-Petersen fails, and only without overlap."""
    design, found = _design(job), []
    given = isinstance(job.case.scenario, Scenario) and job.case.scenario.given_overlap
    for _, _, name, _ in job.labels:
        summed = two_lists.exact(design, _CLASSICAL[name], given_overlap=given or name == "ml")
        measures = moments(design.population, summed.mean, summed.variance**0.5, summed.rmse, summed.quantile(SHARES))
        failing = design.no_overlap if name == "ml" and not given else 0.0
        found.append(in_order(measures | {"mc_error": 0.0, "failure_rate": failing, "true_size": design.population}))
    return found


def _design(job: Job) -> two_lists.FixedProbabilities:
    assert isinstance(job.case.scenario, Scenario)
    return two_lists.FixedProbabilities(job.case.scenario.size, *job.case.scenario._cells.margins)
