"""Files in gzip and zip."""

import gzip
import struct

import pytest

import mse
from mse import MSEError
from tests.readers.test_workbooks import CELLS, xlsx, zipped
from tests.table.samples import COUNTS, ids, patterns, read

PACKERS = [gzip.compress, lambda content: zipped(**{"data/": "", "data/v": content, "__MACOSX/data/._v": "junk"})]


@pytest.mark.parametrize("pack", PACKERS)
@pytest.mark.parametrize("content", [patterns().encode("utf-16"), xlsx(CELLS)], ids=["text", "workbook"])
def test_a_packed_file_gives_the_same_table(pack, content):
    assert read(pack(content)).counts.tolist() == COUNTS


def test_lists_are_named_after_the_files_inside(tmp_path):
    shelter, police = ("\n".join(["id", *ids(at)]).encode() for at in range(2))
    (tmp_path / "shelter.csv.gz").write_bytes(gzip.compress(shelter))
    (tmp_path / "export.zip").write_bytes(zipped(**{"police.csv": police}))
    assert mse.read_table([tmp_path / "shelter.csv.gz", tmp_path / "export.zip"]).lists == ("shelter", "police")


@pytest.mark.parametrize("pack", [*PACKERS, lambda content: zipped(**{"xl/workbook.xml": content})])
def test_unpacking_stops_at_the_limit(pack, monkeypatch):
    monkeypatch.setattr("mse.reading.files.unpacking.MOST_BYTES", 2_000_000)
    with pytest.raises(MSEError, match="more than the limit of 2 MB"):
        read(pack(bytes(2_000_001)))


@pytest.mark.parametrize("name", ["v.csv", "xl/workbook.xml"])
def test_a_zip_that_understates_its_size_is_refused(name):
    content = zipped(**{name: bytes(3_000_000)}).replace(struct.pack("<I", 3_000_000), struct.pack("<I", 10))
    with pytest.raises(MSEError, match="CRC"):
        read(content)


def test_a_file_that_is_cut_short_loses_nobody_silently():
    with pytest.raises(MSEError, match="Cannot unpack"):
        read(gzip.compress(patterns().encode())[:-9])


def test_a_zip_of_several_files_names_them():
    with pytest.raises(MSEError, match=r"2 files \('a', 'b'\)"):
        read(zipped(a=patterns(), b=patterns()))
