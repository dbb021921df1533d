"""A path, a pipe or an open file, as bytes that can be read more than once."""

import copy
import difflib
import io
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from mse.errors import MSEError
from mse.notes import FileName, Kind, Note
from mse.wording import valid_text


class Input:
    """Something to read.

    Attributes
    ----------
    name : str
        What messages call it.
    file_name : str
        Its name without folders, as valid text. Once it is unpacked, this is the name of the file that was inside.
    encoding : str or None
        The encoding of its bytes, if it arrived as text.
    """

    def __init__(self, source: Any) -> None:
        self.encoding: str | None = None
        self._content: bytes | None = None
        if isinstance(source, str | os.PathLike):
            self.name = os.fsdecode(source)
            if "\n" in self.name or "\0" in self.name:
                raise MSEError("Expected the name of a file, not its text. Wrap text in io.StringIO.")
            self._path = Path(os.path.expanduser(self.name))
            if not os.path.isfile(self._path):
                # A pipe gives its bytes once.
                with self.open() as file:
                    self._content = file.read()
        elif hasattr(source, "read"):
            name = getattr(source, "name", None)
            self.name = name if isinstance(name, str) else "the input"
            self._take(source)
        else:
            raise MSEError(
                f"Expected a path or an open file, not {type(source).__name__}. "
                "For a DataFrame, use mse.Table.from_frame."
            )
        self.file_name = valid_text(Path(self.name).name)

    @property
    def origin(self) -> Note:
        """The name as a fact for notes, of which a public page shows no folders."""
        return Note(Kind.READING, "{file}", file=FileName(self.name))

    def holding(self, content: bytes, file_name: str) -> "Input":
        """Return the file that was packed in this one. Messages keep the name that the user gave."""
        inner = copy.copy(self)
        inner._content, inner.file_name = content, file_name
        return inner

    def size(self) -> int:
        """Return the number of bytes."""
        with self.open() as file:
            return file.seek(0, os.SEEK_END)

    def start(self, size: int = 64) -> bytes:
        """Return the first bytes."""
        with self.open() as file:
            return file.read(size)

    def open(self) -> BinaryIO:
        """Open the bytes at their start."""
        if self._content is not None:
            return io.BytesIO(self._content)
        try:
            return self._path.open("rb")
        except FileNotFoundError as error:
            raise MSEError(f"Cannot read {self.name}: there is no such file. {self._hint()}") from error
        except OSError as error:
            cause = "it is a folder" if os.path.isdir(self._path) else error.strerror
            raise MSEError(f"Cannot read {self.name}: {cause}. Name a file that you may read.") from error

    @contextmanager
    def path(self) -> Iterator[str]:
        """Give the bytes a path, for libraries that read nothing else."""
        if self._content is None:
            yield str(self._path)
        else:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "input")
                path.write_bytes(self._content)
                yield str(path)

    def _take(self, file: Any) -> None:
        try:
            content = file.getvalue() if isinstance(file, io.BytesIO) else file.read()
        except (OSError, ValueError) as error:
            raise MSEError(f"Cannot read {self.name}: {error}. Give its path, or open it in mode 'rb'.") from error
        if isinstance(content, str):
            content, self.encoding = content.encode(errors="replace"), "utf-8"
        self._content = content

    def _hint(self) -> str:
        if "://" in self.name:
            return "Addresses are not fetched: download the file first."
        try:
            neighbours = os.listdir(self._path.parent)
        except OSError:
            neighbours = []
        nearest = difflib.get_close_matches(self._path.name, neighbours, n=1, cutoff=0.75)
        return f"Did you mean {self._path.with_name(nearest[0])}?" if nearest else "Check its name and folder."
