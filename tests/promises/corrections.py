"""The released values that were wrong, and may therefore differ from the record.

Never record again to make a test pass. Add a row here, and test the right value where its subject is tested.
"""

from typing import NamedTuple


class Correction(NamedTuple):
    """One released value, or one kind of them, that was corrected.

    ``run`` is the name in the test's brackets. ``field`` is as the failing test prints it, and ``*`` in it matches
    anything: ``json.estimates.upper.0`` is one value, and ``*.upper.*`` is that column in both JSON and CSV.
    ``reason`` says in a sentence why the released value was wrong. A row that excuses no difference fails its run.
    """

    run: str
    field: str
    reason: str


CORRECTIONS: list[Correction] = []
