"""Two lists: the classical estimators, their exact properties, and the planning of a study."""

from mse.two_lists.designs import Combined, FixedProbabilities, FixedSizes, InverseSampling
from mse.two_lists.pair_estimate import Estimate, estimate
from mse.two_lists.pairs import estimate_pair, pairwise
from mse.two_lists.planning import Plan, plan_probabilities, plan_sizes
from mse.two_lists.properties import Properties, exact, exact_table
from mse.two_lists.reliability import reliability_map, squared_log_error
from mse.two_lists.sensitivity import dependence_sensitivity, overlap_sensitivity

__all__ = [
    "Combined",
    "Estimate",
    "FixedProbabilities",
    "FixedSizes",
    "InverseSampling",
    "Plan",
    "Properties",
    "dependence_sensitivity",
    "estimate",
    "estimate_pair",
    "exact",
    "exact_table",
    "overlap_sensitivity",
    "pairwise",
    "plan_probabilities",
    "plan_sizes",
    "reliability_map",
    "squared_log_error",
]
