"""The Horvitz-Thompson estimator: each person seen stands for one over their chance of being seen."""

from mse.methods.horvitz_thompson.estimation import horvitz_thompson
from mse.methods.horvitz_thompson.weighted_result import WeightedResult

__all__ = ["WeightedResult", "horvitz_thompson"]
