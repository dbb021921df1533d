"""The released values that were wrong, and may therefore differ from the record.

Never record again to make a test pass. Add a row here, and test the right value where its subject is tested.

Three corrections change only words, so they have no row; tests/fitting/test_zero_status.py holds them. The note on a
model's fit leaves out the cells fitted at zero (``estimate-sparse``). A search without a range says that the counts
cannot support a figure (``estimate-no-range``). Impossible limits are not offered to publish, though programs still get
them (``estimate-wald-below-seen`` and ``estimate-zero-bootstrap``).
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


_TOO_NARROW = "With the status zero, the upper limit was that of a profile likelihood with a spike, and far too low."
_NO_LIMITS = "With the status zero there were no limits, though fit gave some."
_EMPTY_CELLS = "The likelihood-ratio test counted parameters that only cells fitted at zero could determine."

CORRECTIONS: list[Correction] = [
    Correction("estimate-zero", "*.upper.[0-24-6]", _TOO_NARROW),
    Correction("estimate-zero-saturated", "*.upper.[0234]", _TOO_NARROW),
    Correction("estimate-statuses-by", "*.upper.[27]", _TOO_NARROW),
    Correction("estimate-statuses-split", "*.upper.[23]", _TOO_NARROW),
    Correction("two-lists-nested", "*.upper.[0-3]", _TOO_NARROW),
    Correction("compare-zero", "*.lower.[45]", _NO_LIMITS),
    Correction("compare-zero", "*.upper.[45]", _NO_LIMITS),
    Correction("compare-failures", "*.lower.7", _NO_LIMITS),
    Correction("compare-failures", "*.upper.7", _NO_LIMITS),
    Correction("compare-test-empty-cells", "json.tests.df.0", _EMPTY_CELLS),
    Correction("compare-test-empty-cells", "json.tests.p_value.0", _EMPTY_CELLS),
    Correction("python-fit-many-statuses", "*.lower.[13]", _NO_LIMITS),
    Correction("python-fit-many-statuses", "*.upper.[13]", _NO_LIMITS),
]
