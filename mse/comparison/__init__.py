"""Comparing models, and choosing among them."""

from mse.comparison.nested import LikelihoodRatio, likelihood_ratio_test
from mse.comparison.ranking import compare
from mse.comparison.selection import Selection, select

__all__ = ["LikelihoodRatio", "Selection", "compare", "likelihood_ratio_test", "select"]
