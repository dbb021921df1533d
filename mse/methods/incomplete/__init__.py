"""Estimates from incomplete tables †: one likelihood for blank covariates, lists that do not operate, and intervals.

docs/incomplete.md gives the method. The methods reach this package through `routing`.
"""
