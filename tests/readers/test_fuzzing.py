import tracemalloc

import pytest

from mse import MSEError
from tests.readers.fuzzing import is_read, trials
from tests.table.samples import read


def test_damaged_files_give_a_table_or_an_error_of_ours():
    assert set(map(is_read, trials(seed=1, number=200))) == {True, False}


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ([("," * 9_000 + "\n", 1), ("1,1\n", 20_000)], "most rows have far fewer"),
        ([(",", 100_000)], "the limit is 16,384"),
        ([("1 ", 3_000_000)], "a line of over"),
        ([("011 1;\n", 1), ("/* ", 300_000)], "never closed"),
        ([("011 1;\n", 200_001)], "200,000 histories"),
    ],
)
def test_a_small_file_cannot_ask_for_much_memory(parts, cause):
    content = "".join(part * times for part, times in parts).encode()
    tracemalloc.start()
    try:
        with pytest.raises(MSEError, match=cause):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
