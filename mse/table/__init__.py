"""The table of inclusion patterns, and how rows become one."""

from mse.table.core import Table
from mse.table.reading import read_table

__all__ = ["Table", "read_table"]
