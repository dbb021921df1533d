"""The table of inclusion patterns, and how rows become one."""

from mse.table.core import Table

__all__ = ["Table"]
