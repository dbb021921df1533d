"""Estimators, each a modifier of the counts."""

from mse.modifiers import schemes  # noqa: F401 (it registers the estimators)
from mse.modifiers.estimator import Estimator, Modifier, Problem, applicable, find, registered

__all__ = ["Estimator", "Modifier", "Problem", "applicable", "find", "registered"]
