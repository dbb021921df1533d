"""Files as rows under named columns. Only this package knows file formats."""

from mse.readers.inputs import Input

__all__ = ["Input"]
