"""An analysis as one HTML page for the people who act on it."""

from mse.reporting.writing import report

__all__ = ["report"]
