"""The average over decomposable graphs of Madigan and York (1997)."""

from mse.methods.graphs.graph_average import GraphAverage

__all__ = ["GraphAverage"]
