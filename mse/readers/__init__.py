"""Files as rows under named columns. Only this package knows file formats."""

from mse.readers.formats import read_rows
from mse.readers.frames import frame_rows
from mse.readers.inputs import Input
from mse.readers.rows import Column, Rows
from mse.readers.settings import Settings

__all__ = ["Column", "Input", "Rows", "Settings", "frame_rows", "read_rows"]
