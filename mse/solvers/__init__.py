"""Poisson fits of arrays of counts, by statsmodels or many at once, and whether their estimates exist."""
