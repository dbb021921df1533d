"""The table V in each layout, and ways to read text as a file."""

import io

import mse

V = {"111": 3, "110": 10, "101": 8, "100": 40, "011": 6, "010": 30, "001": 20}
COUNTS = [[3, 10, 8, 40, 6, 30, 20]]
PEOPLE = [pattern for pattern, count in V.items() for _ in range(count)]


def read(text, **options):
    file = io.BytesIO(text.encode() if isinstance(text, str) else text)
    file.name = "v.csv"
    return mse.read_table(file, **options)


def marks(pattern, yes="1", no="0"):
    return ",".join(yes if digit == "1" else no for digit in pattern)


def patterns(header="A,B,C,n", yes="1", no="0", counts=V):
    return header + "\n" + "".join(f"{marks(pattern, yes, no)},{count}\n" for pattern, count in counts.items())


def persons(yes="1", no="0", **columns):
    """Write a row for each person; each further column is a function of the person's number and pattern."""
    rows = [
        ",".join([f"P{number}", marks(pattern, yes, no), *(str(cell(number, pattern)) for cell in columns.values())])
        for number, pattern in enumerate(PEOPLE)
    ]
    return "\n".join([",".join(["id,A,B,C", *columns]), *rows]) + "\n"


def ids(position):
    return [f"{number:03}" for number, pattern in enumerate(PEOPLE) if pattern[position] == "1"]


def long_rows(header="id,list"):
    return header + "\n" + "".join(f"{id},{name}\n" for at, name in enumerate("ABC") for id in ids(at))


def said(table):
    return " ".join([*table.roles, *table.notes])
