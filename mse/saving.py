"""Files that are written whole or not at all, and never over an input."""

import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from mse.errors import MSEError


def check_destination(path: str | os.PathLike[str], inputs: Iterable[str | os.PathLike[str]] = ()) -> None:
    """Refuse a path that cannot or must not be written. Call it before long work."""
    target = Path(path)
    if os.path.isdir(target):
        raise MSEError(f"Cannot write {target}: it is a folder. Give the name of a file.")
    if not os.path.isdir(target.parent):
        raise MSEError(f"Cannot write {target}: the folder {target.parent} does not exist. Create it first.")
    if os.path.exists(target) and any(os.path.exists(source) and target.samefile(source) for source in inputs):
        raise MSEError(f"Cannot write {target}: it is the input. Give the output another name.")


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    """Write a file beside its destination and then move it there, so that a failure leaves the old one."""
    check_destination(path)
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            # A pipe or a device cannot be replaced.
            Path(path).write_bytes(content)
        else:
            _replace(Path(path).resolve(), content)
    except OSError as error:
        raise MSEError(
            f"Cannot write {path}: {error.strerror}. Close it if it is open elsewhere, or choose another place."
        ) from error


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
