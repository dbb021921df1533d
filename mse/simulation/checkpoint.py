"""The rows of a run's finished scenarios, kept in a JSON file. docs/simulation.md gives its format."""

import json
import math
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mse._version import __version__
from mse.errors import MSEError
from mse.notes import Kind, Note, warning
from mse.saving import check_destination, write_whole
from mse.simulation.fingerprint import digest
from mse.simulation.function_reads import Reads
from mse.simulation.measures import ALL_MEASURES, MEASURES
from mse.wording import listing

FORMAT, VERSION = "mse-checkpoint", 2
# Writing after each of thousands of quick scenarios would take longer than they do.
_SECONDS_BETWEEN = 1.0
_DIFFERENCES = {
    "studies": "another study, or an earlier form of this one",
    "replications": "other replications",
    "failures": "another treatment of failures",
}


class Checkpoint:
    """``finished`` holds the rows of the first scenarios, in order. With no path, they are only kept in memory.

    An ``optional`` file is one that the user did not ask for, so a failure to write it does not stop the work.
    ``notes`` go with the result, and ``doubts`` are warnings on what resuming could not check.
    """

    def __init__(self, path: str | os.PathLike[str] | None = None, optional: bool = False) -> None:
        self.path, self.optional = None if path is None else Path(path), optional
        self.finished: list[list[list[float]]] = []
        self.saved, self.notes = 0, list[Note]()
        self.doubts: list[Note] = []
        self._head: dict[str, Any] = {}
        self._due = time.monotonic() + _SECONDS_BETWEEN

    def resume(
        self, settings: dict[str, Any], seed: int | None, spare_seed: int, shape: list[int], reads: Callable[[], Reads]
    ) -> int:
        """Read what is finished, and return the seed. A run without one goes on with the checkpoint's.

        ``shape`` is the number of rows of each scenario, and ``reads`` looks at what the user's functions read.
        """
        self._head = {"format": FORMAT, "version": VERSION, "mse": __version__, **settings}
        if self.path is not None:
            self._look, self._reads = reads, reads()
        if self.path is not None and not self.optional:
            check_destination(self.path)
        if self.path is not None and os.path.exists(self.path):
            stored = self._read()
            self._check_same(stored, settings, seed)
            self._check_data(stored)
            self.finished, seed = self._rows(stored, shape), int(stored["seed"])
            self.saved = len(self.finished)
            if stored["mse"] != __version__:
                self._head["mse"] = stored["mse"]
                versions = f"The run was begun by mse {stored['mse']} and finished by {__version__}"
                remedy = f"For figures to publish, delete {self.path} and run again."
                self.notes.append(warning(Kind.STUDY, f"{versions}, so a fresh run may differ. {remedy}"))
        seed = spare_seed if seed is None else seed
        # As text, since many readers of JSON round large numbers.
        self._head["seed"] = str(seed)
        return seed

    def save(self, now: bool = False) -> None:
        """Write the file, if there is news and a write is due."""
        if self.path is None or self.saved == len(self.finished) or (not now and time.monotonic() < self._due):
            return
        start = time.monotonic()
        finished = [[[x if math.isfinite(x) else str(x) for x in row] for row in rows] for rows in self.finished]
        self._reads.forget_changed(self._look())
        reads = {"data": self._reads.hashes, "unchecked": sorted(self._reads.unchecked)}
        content = {**self._head, **reads, "columns": ALL_MEASURES, "finished": finished}
        try:
            write_whole(self.path, json.dumps({**content, "sha256": digest(content)}).encode() + b"\n")
        except MSEError as error:
            if not self.optional:
                raise
            self.path = None
            self.notes.append(Note(Kind.STUDY, f"No checkpoint was kept. {error}"))
            return
        self.saved = len(finished)
        self._due = time.monotonic() + max(_SECONDS_BETWEEN, 20 * (time.monotonic() - start))

    def _read(self) -> dict[str, Any]:
        assert self.path is not None
        try:
            content = self.path.read_bytes()
            stored = json.loads(content)
        except OSError as error:
            raise MSEError(f"Cannot read the checkpoint {self.path}: {error.strerror}. Name another.") from error
        except (ValueError, RecursionError):
            stored = None
        if stored is None and FORMAT.encode() in content[:100]:
            raise self._damaged("it is cut short or garbled")
        if not isinstance(stored, dict) or stored.get("format") != FORMAT:
            raise MSEError(f"{self.path} is not a checkpoint, and is left as it is. Delete it, or name another file.")
        if stored.get("version") not in (1, VERSION):
            raise MSEError(
                f"The checkpoint {self.path} has version {stored.get('version')!r}, and this mse reads up to "
                f"version {VERSION}. Upgrade mse, or delete the file to start again."
            )
        if stored.pop("sha256", None) != digest(stored):
            raise self._damaged("its checksum does not match its content")
        if not {"mse", "seed", *_DIFFERENCES} <= set(stored) or not str(stored["seed"]).isdecimal():
            raise self._damaged("a setting is missing")
        return stored

    def _check_same(self, stored: dict[str, Any], settings: dict[str, Any], seed: int | None) -> None:
        differences = [
            words + (f" ({', '.join(map(str, stored[key]))})" if key != "studies" else "")
            for key, words in _DIFFERENCES.items()
            if stored[key] != settings[key]
        ]
        if seed is not None and str(seed) != stored["seed"]:
            differences.append(f"another seed ({stored['seed']})")
        if differences:
            raise MSEError(
                f"The checkpoint {self.path} is of {' and '.join(differences)}. Run with its settings, name another "
                "checkpoint, or delete it to start again."
            )

    def _check_data(self, stored: dict[str, Any]) -> None:
        """Refuse rows that came from other data, and warn of data that cannot be compared. Version 1 kept no hashes."""
        reads = self._reads
        hashes, unchecked = stored.get("data", {}), stored.get("unchecked", list(reads.functions))
        if not isinstance(hashes, dict) or not isinstance(unchecked, list):
            raise self._damaged("its hashes of data cannot be read")
        changed = [name for name, now in reads.hashes.items() if hashes.get(name, now) != now]
        if changed:
            raise MSEError(
                f"The checkpoint {self.path} is of another study: {listing(changed)} changed since it was written. "
                "Undo the change, name another checkpoint, or delete it to start again."
            )
        reads.unchecked.update(map(str, unchecked))
        if reads.unchecked:
            template = (
                "The rows in {path} are reused, but it cannot tell whether the data behind these have changed: "
                "{names}. If they have, delete the checkpoint and run again."
            )
            self.doubts.append(warning(Kind.STUDY, template, path=self.path, names=listing(sorted(reads.unchecked))))

    def _rows(self, stored: dict[str, Any], shape: list[int]) -> list[list[list[float]]]:
        names = MEASURES if stored["version"] == 1 else ALL_MEASURES
        absent = [math.nan] * (len(ALL_MEASURES) - len(names))
        try:
            places = [stored["columns"].index(name) for name in names]
            finished = [[[float(row[at]) for at in places] + absent for row in rows] for rows in stored["finished"]]
        except (AttributeError, LookupError, TypeError, ValueError):
            raise self._damaged("its rows cannot be read") from None
        if list(map(len, finished)) != shape[: len(finished)]:
            raise self._damaged("its rows are not those of this study")
        return finished

    def _damaged(self, cause: str) -> MSEError:
        return MSEError(f"The checkpoint {self.path} is damaged: {cause}. Delete it to start again.")
