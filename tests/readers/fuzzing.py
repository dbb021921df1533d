"""Damage valid files at random. Any bytes must give a table or an MSEError.

A longer pass than that of the tests: python -m tests.readers.fuzzing SEED TRIALS
"""

import gzip
import io
import random
import sys
import time
import warnings
import zipfile

from mse import MSEError, MSEWarning
from tests.readers.test_program_mark import SUMMARY
from tests.readers.test_workbooks import CELLS, ods, xls, xlsx, zipped
from tests.table.samples import long_rows, patterns, persons, read

PIECES = [
    *(bytes([byte]) for byte in b"\0\n\r\t \"',;|01-.<>\x1a\xff\xc3"),
    *(
        b"/*",
        b"*/",
        b"\xef\xbb\xbf",
        b"\xff\xfe",
        b"sep=",
        b"glabel(3)=x;",
        b"Total",
        b"1e999",
        b"9" * 30,
        "²٣".encode(),
    ),
    *(b' t="e"', b' hidden="1"', b"<row>", b"<c>", b"</c>", b"ZZZ", b"999999", b' table:number-rows-repeated="900"'),
]


def originals():
    rows = [["year", *CELLS[0]], [2019, *CELLS[1]], *([None, *row] for row in CELLS[2:])]
    books = [write(rows, merged=[(1, 0, 7, 1)], hidden=[3]) for write in (xlsx, xls, ods)]
    texts = [text.encode() for text in (patterns(), persons()[:300], long_rows(), "/* mice */\n" + SUMMARY)]
    return [*books, *texts, patterns().encode("utf-16"), gzip.compress(texts[0], mtime=0), zipped(v=texts[0])]


def damaged(content, rng):
    if content.startswith(b"PK") and rng.random() < 0.8:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        name = rng.choice([name for name in parts if any(word in name for word in ("sheet", "book", "content", "v"))])
        return zipped(**parts | {name: damaged(parts[name], rng)})
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(len(content) + 1)
        piece = rng.choice([rng.choice(PIECES), rng.choice(PIECES) * rng.choice([2, 300]), rng.randbytes(2), b""])
        content[at : at + rng.choice([0, len(piece), len(piece), rng.randrange(40)])] = piece
    return bytes(content)


def trials(seed, number):
    rng, files = random.Random(seed), originals()
    return (damaged(files[at % len(files)], rng) for at in range(number))


def is_read(content):
    try:
        return read(content).observed >= 0
    except MSEError:
        return False


def main(seed, number):
    warnings.simplefilter("ignore", MSEWarning)
    slowest = tables = 0
    for content in trials(seed, number):
        start = time.process_time()
        tables += is_read(content)
        slowest = max(slowest, time.process_time() - start)
    print(f"{tables:,} of {number:,} files gave a table, and the rest an MSEError. The slowest took {slowest:.2f} s.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
