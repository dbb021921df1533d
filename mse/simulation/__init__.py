"""A laboratory of synthetic data: how wrong an estimator is when the truth is known."""

from mse.simulation.functions import OnPeople, OnTable
from mse.simulation.gap_making import with_gaps
from mse.simulation.loading import load
from mse.simulation.people import Effect, Population
from mse.simulation.register import Register
from mse.simulation.runs import run
from mse.simulation.scenario import Scenario
from mse.simulation.study import Study

__all__ = ["Effect", "OnPeople", "OnTable", "Population", "Register", "Scenario", "Study", "load", "run", "with_gaps"]
