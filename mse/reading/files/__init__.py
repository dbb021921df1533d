"""Files as rows under named columns. Only this package knows file formats."""

from mse.reading.files.dataframes import frame_rows
from mse.reading.files.detection import read_rows
from mse.reading.files.file_settings import Settings
from mse.reading.files.inputs import Input
from mse.reading.files.rows import Column, Rows

__all__ = ["Column", "Input", "Rows", "Settings", "frame_rows", "read_rows"]
