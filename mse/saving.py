"""Files that are written whole or not at all, and never over an input."""

import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from mse.errors import MSEError
from mse.progress import paused


def check_destination(path: str | os.PathLike[str], inputs: Iterable[str | os.PathLike[str]] = ()) -> None:
    """Refuse a path that cannot or must not be written. Call it before long work."""
    target = Path(path)
    if os.path.isdir(target):
        raise MSEError(f"Cannot write {target}: it is a folder. Give the name of a file.")
    if not os.path.isdir(target.parent):
        raise MSEError(f"Cannot write {target}: the folder {target.parent} does not exist. Create it first.")
    if os.path.exists(target) and any(os.path.exists(source) and target.samefile(source) for source in inputs):
        raise MSEError(f"Cannot write {target}: it is the input. Give the output another name.")
    if open_stream(target) is not None or _is_device(target):
        return
    # Moving a new file into place would not ask for the old one's permission.
    if os.path.exists(target) and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
        raise MSEError(f"Cannot write {target}: it is read-only. Allow writing to it, or give the output another name.")
    folder = os.path.dirname(os.path.realpath(target))
    if not os.access(folder, os.W_OK):
        raise MSEError(f"Cannot write {target}: you may not write in the folder {folder}. Choose another place.")


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    """Write a file beside its destination and then move it there, so that a failure leaves the old one."""
    check_destination(path)
    stream = open_stream(path)
    try:
        if stream is not None:
            with paused(), open(stream, "wb", closefd=False) as file:
                # What was printed earlier must come first.
                sys.stdout.flush()
                file.write(content)
        elif _is_device(path):
            Path(path).write_bytes(content)
        else:
            _replace(Path(os.path.realpath(path)), content)
    except OSError as error:
        raise MSEError(
            f"Cannot write {path}: {error.strerror}. Close it if it is open elsewhere, or choose another place."
        ) from error


def open_stream(path: str | os.PathLike[str]) -> int | None:
    """Return the descriptor that a path such as /dev/stdout stands for. Others may be writing to its file too."""
    numbered = re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]{1,6})", os.path.abspath(path))
    if numbered:
        return int(numbered[1])
    for stream in (1, 2):
        with suppress(OSError):
            target = os.stat(path)
            # On Windows, pipes and devices all have the number 0.
            if target.st_ino and os.path.samestat(target, os.fstat(stream)):
                return stream
    return None


def _is_device(path: str | os.PathLike[str]) -> bool:
    """Tell whether a path is a pipe or a device, which cannot be replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


def _replace(target: Path, content: bytes) -> None:
    draft = target.with_name(f".mse-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
