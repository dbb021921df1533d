"""The Horvitz-Thompson estimator: each person seen stands for one over their chance of being seen."""

from mse.weighting.estimation import horvitz_thompson
from mse.weighting.result import WeightedResult

__all__ = ["WeightedResult", "horvitz_thompson"]
