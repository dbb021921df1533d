"""What a fit found, and what its reader must know."""

from mse.result.core import Result

__all__ = ["Result"]
