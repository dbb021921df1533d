"""Random numbers that belong to a person and a purpose, whatever else is drawn."""

import hashlib

import numpy as np

from mse.arguments import Seed, seed_sequence


class Streams:
    """A stream for each purpose in each block of people.

    The i-th person takes the i-th number of a stream. So a larger population keeps the people of a smaller one, and
    breaking one assumption leaves the draws behind the others as they were.
    """

    def __init__(self, rng: Seed) -> None:
        root = seed_sequence(rng)
        self._key = root.generate_state(8).astype("<u4").tobytes()
        self._generator = np.random.Generator(np.random.PCG64DXSM(root))

    def borrow(self, purpose: str, block: int) -> np.random.Generator:
        """Return the start of a stream, to be used up before the next is borrowed."""
        # Spawning a generator costs more than drawing a thousand people; moving one to a hashed state does not.
        digest = self._digest(purpose, block)
        self._generator.bit_generator.state = {
            "bit_generator": "PCG64DXSM",
            "state": {"state": digest >> 128, "inc": digest % 2**128 | 1},
            "has_uint32": 0,
            "uinteger": 0,
        }
        return self._generator

    def spawn(self, purpose: str, block: int) -> np.random.Generator:
        """Return a generator of its own, for a user's function to do with as it likes."""
        return np.random.default_rng(self._digest(purpose, block))

    def _digest(self, purpose: str, block: int) -> int:
        text = f"{block} {purpose}".encode(errors="backslashreplace")
        return int.from_bytes(hashlib.blake2b(text, key=self._key, digest_size=32).digest())
