"""Synthetic people, whose chance of being on each list can break every assumption of the estimators."""

from mse.simulation.people.effects import Effect
from mse.simulation.people.population import Population

__all__ = ["Effect", "Population"]
