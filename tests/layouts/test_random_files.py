"""Random tables in every layout are read back exactly, or refused with advice that works. None is misread."""

from collections import Counter

from mse import MSEError, UnsettledReading
from tests.layouts.writers import WRITERS, random_file
from tests.table.samples import read

FILES = 40
MOST_REFUSED = 0.05


def is_exact(table, sample):
    """Compare every count, in each stratum if the covariate was asked for."""
    lists = sample.lists if sample.named else table.lists
    if sorted(table.lists) != sorted(lists) or len(table.covariates) != len(sample.options):
        return False
    expected, found = Counter(), Counter()
    for (level, pattern), count in sample.counts.items():
        expected[level if sample.options else "", pattern] += count
    for row in table.to_frame().to_dict("records"):
        found[str(row.get(sample.covariate, "")), tuple(row[name] for name in lists)] += row["count"]
    return +found == expected


def outcome(writer, seed):
    """Say what becomes of one file: it is read, settled by advice, refused without the right advice, or misread."""
    sample, text = random_file(writer, seed)
    try:
        return "read" if is_exact(read(text, **sample.options), sample) else "misread"
    except UnsettledReading as refusal:
        for reading in refusal.readings:
            assert read(text, **{**sample.options, **reading.keywords}) == reading.table
        return "settled" if any(is_exact(reading.table, sample) for reading in refusal.readings) else "misadvised"
    except MSEError:
        return "refused"


def test_no_file_is_misread_and_few_are_refused():
    outcomes = {(writer.__name__, seed): outcome(writer, seed) for writer in WRITERS for seed in range(FILES)}
    assert [file for file, found in outcomes.items() if found in ("misread", "misadvised")] == []
    assert sum(found != "read" for found in outcomes.values()) <= MOST_REFUSED * len(outcomes)


if __name__ == "__main__":
    for own in WRITERS:
        print(own.__name__, dict(Counter(outcome(own, seed) for seed in range(140))))
