"""Comparing models, and choosing among them."""

from mse.methods.search.nested import LikelihoodRatio, likelihood_ratio_test
from mse.methods.search.ranking import compare
from mse.methods.search.selecting import select
from mse.methods.search.selection import Selection

__all__ = ["LikelihoodRatio", "Selection", "compare", "likelihood_ratio_test", "select"]
