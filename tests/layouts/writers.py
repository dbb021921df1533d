"""Random tables, written out in each layout as offices write them. Nothing here uses the package."""

import csv
import io
import random
from collections import Counter
from dataclasses import dataclass, field
from itertools import product

LISTS = [
    ["A", "B", "C", "D"],
    ["shelter", "police", "GP records", "benefits"],
    ["Polizei", "Klinik", "Sozialamt", "Notunterkunft"],
    ["in_1", "in_2", "in_3", "in_4"],
    ["Policía", "Fiscalía", "ONG", "Prensa"],
    ["src01", "hospital", "x-ray", "Census"],
]
COVARIATES = [
    ("sex", ["female", "male"]),
    ("year", ["2019", "2020", "2021"]),
    ("region", ["North", "South", "East", "West"]),
    ("Altersgruppe", ["18-29", "30-49", "50+"]),
    ("wilaya", ["Oran", "Tizi Ouzou", "Alger"]),
]
MARKS = [("1", "0")] * 4 + [("yes", "no"), ("TRUE", "FALSE"), ("Ja", "Nein"), ("Checked", "Unchecked")]
COUNTS = ["n", "count", "Freq", "Count of id", "Anzahl", "cases", "people", "Sum of n", "Lukumäärä", "idadi"]
IDS = ["id", "person_id", "ClientNr", "dossier", "Ref"]
# The package knows none of the last four.
TOTALS = ["Total", "Grand Total", "Gesamtergebnis", "All", "Итого", "Cyfanswm", "Jumla", "Kokku", "Samtals"]
TITLES = ["Table 3. People seen on each list", "Export of 2024-03-01", "Confidential", "Obdachlose nach Quelle"]
FOOTERS = [
    [["Source: city office"]],
    [[], ["Source:", "City office"], ["Date:", "2025-03-03"]],
    [["* provisional figures"]],
]


@dataclass
class Sample:
    """A table, as a count for each level of its covariate and each pattern, and the choices for writing it."""

    rng: random.Random
    lists: list
    covariate: str
    levels: list
    counts: dict
    marks: tuple
    total: str
    named: bool = True
    options: dict = field(default_factory=dict)

    @classmethod
    def draw(cls, rng, n_lists, stratified):
        covariate, levels = rng.choice(COVARIATES) if stratified else ("", [""])
        chances = [rng.uniform(0.2, 0.55) for _ in range(n_lists)]
        counts = Counter()
        for level in levels:
            for _ in range(rng.randint(40, 160)):
                pattern = tuple(int(rng.random() < chance) for chance in chances)
                counts[level, pattern] += any(pattern)
        lists, marks, total = rng.choice(LISTS)[:n_lists], rng.choice(MARKS), rng.choice(TOTALS)
        return cls(rng, lists, covariate, levels, +counts, marks, total)

    @property
    def patterns(self):
        return sorted({pattern for _, pattern in self.counts})

    @property
    def people(self):
        people = list(self.counts.elements())
        self.rng.shuffle(people)
        return people

    def beside(self, cell):
        """Return a cell for the covariate's column, if there is one."""
        return [cell] if self.covariate else []

    def marked(self, pattern):
        return [self.marks[1 - on] for on in pattern]

    def maybe(self, chance=0.5):
        return self.rng.random() < chance

    def subtotal(self, label):
        return (
            self.rng.choice([f"{label} {self.total}", f"{self.total} {label}"])
            if " " not in self.total
            else f"{label} Total"
        )

    def id_of(self):
        return self.rng.choice(["{}", "P{:04}", "10{:03}"]).format


def persons(sample):
    ids, people, rng = sample.id_of(), sample.people, sample.rng
    if sample.maybe(0.2):
        sample.marks = ("x", "")
    extras = {"age": lambda: rng.randint(18, 80), "first_contact": lambda: date(rng), "town": lambda: rng.choice("pqr")}
    extras = dict(rng.sample(sorted(extras.items()), rng.randint(0, 2)))
    rows = [[rng.choice(IDS), *sample.lists, *sample.beside(sample.covariate), *extras]]
    for number, (level, pattern) in enumerate(people, start=1):
        rows.append(
            [ids(number), *sample.marked(pattern), *sample.beside(level), *(make() for make in extras.values())]
        )
    if sample.maybe(0.3):
        sums = [sum(pattern[at] for _, pattern in people) for at in range(len(sample.lists))]
        rows.append([rng.choice([sample.total, ""]), *sums])
    return rows if sample.maybe(0.8) else [row[1:] for row in rows]


def date(rng):
    return f"2023-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}"


def entries(sample):
    """Dates, ids or numbers of visits in place of marks."""
    rng = sample.rng
    cell = rng.choice([
        lambda on, number, at: date(rng) if on else "",
        lambda on, number, at: f"{'abcd'[at]}{number * 7}" if on else "",
        lambda on, number, at: on * rng.choice([1, 1, 1, 2, 2, 3, 4]),
    ])  # fmt: skip
    rows = [["id", *sample.lists, *sample.beside(sample.covariate)]]
    for number, (level, pattern) in enumerate(sample.people, start=1):
        rows.append([number, *(cell(on, number, at) for at, on in enumerate(pattern)), *sample.beside(level)])
    return rows


def counts(sample, strings=False):
    names = [sample.rng.choice(["pattern", "history", "lists"])] if strings else sample.lists
    write = (lambda pattern: ["".join(map(str, pattern))]) if strings else sample.marked
    blanks, style = [""] * len(names), sample.rng.choice(["none", "none", "subtotals", "block"])
    rows = [[*sample.beside(sample.covariate), *names, sample.rng.choice(COUNTS)]]
    for level in sample.levels:
        own = {pattern: sample.counts[level, pattern] for pattern in sample.patterns}
        rows += [[*sample.beside(level), *write(pattern), count] for pattern, count in own.items() if count]
        if style == "subtotals" and sample.covariate:
            rows.append([sample.subtotal(level), *blanks, sum(own.values())])
    if style == "block" and sample.covariate:
        for pattern in sample.patterns:
            rows.append([sample.total, *write(pattern), sum(sample.counts[level, pattern] for level in sample.levels)])
    elif sample.maybe():
        rows.append([sample.rng.choice([sample.total, ""]), *sample.beside(""), *blanks[1:], sample.counts.total()])
    return rows


def strings(sample):
    sample.named = False
    return counts(sample, strings=True)


def group_columns(sample):
    margin = sample.maybe()
    rows = [[*sample.lists, *sample.levels, *[sample.total] * margin]]
    for pattern in sample.patterns:
        own = [sample.counts[level, pattern] for level in sample.levels]
        rows.append([*sample.marked(pattern), *own, *[sum(own)] * margin])
    if sample.maybe():
        sums = [sum(column) for column in list(zip(*rows[1:], strict=True))[len(sample.lists) :]]
        rows.append([sample.total, *[""] * (len(sample.lists) - 1), *sums])
    return rows


def pattern_columns(sample):
    sample.named = False
    patterns, prefix, margin = sample.patterns[::-1], sample.rng.choice(["", "", "n", "n_"]), sample.maybe(0.3)
    heads = [prefix + "".join(map(str, pattern)) for pattern in patterns]
    lines = [[sample.counts[level, pattern] for pattern in patterns] for level in sample.levels]
    labels = list(sample.levels)
    if sample.covariate and sample.maybe():
        lines.append([sum(column) for column in zip(*lines, strict=True)])
        labels.append(sample.total)
    rows = [[*sample.beside(label), *line, *[sum(line)] * margin] for label, line in zip(labels, lines, strict=True)]
    return [[*sample.beside(sample.covariate), *heads, *[sample.total] * margin], *rows]


def two_totals(sample):
    sample.named = False
    heads = sample.rng.choice([["n1", "n2", "m"], ["M", "n", "m"], ["first", "second", "both"], ["M", "C", "R"]])
    lines = []
    for level in sample.levels:
        both = sample.counts[level, (1, 1)]
        lines.append(
            [*sample.beside(level), both + sample.counts[level, (1, 0)], both + sample.counts[level, (0, 1)], both]
        )
    if sample.covariate and sample.maybe():
        lines.append([sample.total, *(sum(line[at] for line in lines) for at in (1, 2, 3))])
    return [[*sample.beside(sample.covariate), *heads], *lines]


def long_rows(sample):
    ids, rng = sample.id_of(), sample.rng
    rows = [[rng.choice(IDS), rng.choice(["list", "source", "Register", "agency"]), *sample.beside(sample.covariate)]]
    people, subtotals = sample.people, sample.maybe(0.3)
    for at, name in enumerate(sample.lists):
        own = [[ids(number), name, *sample.beside(level)] for number, (level, on) in enumerate(people, 1) if on[at]]
        rows += [*own, *[[len(own), sample.subtotal(name)]] * subtotals]
    return rows


def detected(sample):
    ids, rng = sample.id_of(), sample.rng
    rows = [["id", "source", rng.choice(["detected", "seen", "value", "hit"]), *sample.beside(sample.covariate)]]
    for number, (level, pattern) in enumerate(sample.people, start=1):
        for name, mark in zip(sample.lists, sample.marked(pattern), strict=True):
            rows.append([ids(number), name, mark, *sample.beside(level)])
    return rows


def linker(sample):
    rng, people = sample.rng, sample.people
    own_ids = rng.choice([
        lambda name: iter(range(1, 1000)),
        lambda name: iter(rng.sample(range(1, len(people) + 1), len(people))),
        lambda name: (f"{name[:2]}{name[-1]}-{number}" for number in range(1000)),
    ])  # fmt: skip
    ids = {name: own_ids(name) for name in sample.lists}
    heads = [rng.choice(["cluster_id", "Cluster ID", "match_group", "grp"]), rng.choice(["source", "source_dataset"])]
    rows = [[*heads, rng.choice(["id", "unique_id", "record_id"]), *sample.beside(sample.covariate)]]
    for number, (level, pattern) in enumerate(people, start=1):
        names = [name for name, on in zip(sample.lists, pattern, strict=True) if on]
        rows += [[number, name, next(ids[name]), *sample.beside(level)] for name in names]
    return rows


def id_columns(sample):
    ids, people = sample.id_of(), sample.people
    columns = [[ids(number) for number, (_, on) in enumerate(people, 1) if on[at]] for at in range(len(sample.lists))]
    height = max(map(len, columns))
    return [sample.lists, *zip(*(column + [""] * (height - len(column)) for column in columns), strict=True)]


def _paths(sample, lists):
    """Return each cell's labels, the covariate's first, with its count."""
    cells = {}
    for level, pattern in product(sample.levels, product([0, 1], repeat=len(sample.lists))):
        if sample.counts[level, pattern]:
            cells[*sample.beside(level), *sample.marked(pattern[:lists]), *pattern[lists:]] = sample.counts[
                level, pattern
            ]
    return cells


def _once(paths):
    """Blank each label that repeats the one before it."""
    return [
        ["" if at < len(path) - 1 and before[: at + 1] == path[: at + 1] else label for at, label in enumerate(path)]
        for before, path in zip([(), *paths], paths, strict=False)
    ]


def tabular_pivot(sample):
    cells, subtotals = _paths(sample, len(sample.lists)), sample.maybe()
    paths = list(cells)
    rows = [[*sample.beside(sample.covariate), *sample.lists, sample.rng.choice(COUNTS)]]
    blanks = [""] * (len(paths[0]) - 1)
    for path, labels, after in zip(paths, _once(paths), [*paths[1:], [None]], strict=True):
        rows.append([*labels, cells[path]])
        if subtotals and after[0] != path[0]:
            rows.append([sample.subtotal(path[0]), *blanks, sum(cells[own] for own in paths if own[0] == path[0])])
    return [*rows, *[[sample.total, *blanks, sum(cells.values())]] * sample.maybe(0.8)]


def compact_pivot(sample):
    sample.named = False
    cells = _paths(sample, len(sample.lists))
    sums = Counter()
    for path, count in cells.items():
        sums.update({path[:depth]: count for depth in range(1, len(path) + 1)})
    rows = [["Row Labels", sample.rng.choice(COUNTS)], *([path[-1], count] for path, count in sums.items())]
    return [*rows, *[[sample.total, sum(cells.values())]] * sample.maybe(0.8)]


def crosstab(sample):
    rng, n_down = sample.rng, sample.rng.randint(max(1, len(sample.lists) - 2), len(sample.lists) - 1)
    order = rng.choice([[0, 1], [1, 0]])
    down = list(product(sample.levels, product(order, repeat=n_down)))
    across = list(product(order, repeat=len(sample.lists) - n_down))
    margins, unseen, spelled = sample.maybe(), rng.choice(["", "0", "?", "-"]), sample.maybe(0.3)

    def labels(names, pattern):
        return (
            [f"{'In' if on else 'Not in'} {name}" for name, on in zip(names, pattern, strict=True)]
            if spelled
            else sample.marked(pattern)
        )

    side = [(*sample.beside(level), *labels(sample.lists[:n_down], pattern)) for level, pattern in down]
    top = [tuple(labels(sample.lists[n_down:], pattern)) for pattern in across]
    if sample.maybe():
        side, top = _once(side), _once(top)
    corner = [""] * len(side[0])
    rows = [] if spelled else [[*corner, *sample.lists[n_down:]]]
    for depth, heads in enumerate(zip(*top, strict=True)):
        rows.append([*corner, *heads, *[sample.total if depth == 0 else ""] * margins])
    rows[-1][: len(corner)] = [*sample.beside(sample.covariate), *([""] * n_down if spelled else sample.lists[:n_down])]
    body = [[sample.counts[level, (*first, *second)] for second in across] for level, first in down]
    for cells, (_, first), line in zip(side, down, body, strict=True):
        shown = [count if any((*first, *second)) else unseen for second, count in zip(across, line, strict=True)]
        rows.append([*cells, *shown, *[sum(line)] * margins])
    sums = [sum(column) for column in zip(*body, strict=True)]
    return [*rows, *[[sample.total, *corner[1:], *sums, sum(sums)]] * margins]


def combinations(sample):
    rows = [["sources", "n"]]
    for (_, pattern), count in sorted(sample.counts.items()):
        names = [name for name, on in zip(sample.lists, pattern, strict=True) if on]
        rows.append([" + ".join(names) if len(names) > 1 else f"{names[0]} only", count])
    return [*rows, *[[sample.total, sample.counts.total()]] * sample.maybe()]


WRITERS = [
    persons, entries, counts, strings, group_columns, pattern_columns, two_totals, long_rows, detected, linker,
    id_columns, tabular_pivot, compact_pivot, crosstab, combinations,
]  # fmt: skip


def random_file(writer, seed):
    """Return a sample and its text, with a random separator, title and footer."""
    rng = random.Random(f"{writer.__name__} {seed}")
    stratified = writer is group_columns or (writer not in (id_columns, combinations) and rng.random() < 0.6)
    sample = Sample.draw(rng, 2 if writer is two_totals else rng.randint(2, 4), stratified)
    rows = writer(sample)
    if sample.maybe(0.3):
        rows = [[rng.choice(TITLES)], *[[]] * sample.maybe(), *rows]
    if sample.maybe(0.2):
        rows = [*rows, *rng.choice(FOOTERS)]
    width, text = max(map(len, rows)), io.StringIO()
    csv.writer(text, delimiter=rng.choice(",,;\t")).writerows([*row, *[""] * (width - len(row))] for row in rows)
    if sample.covariate and sample.maybe():
        sample.options["covariates"] = sample.covariate
    return sample, text.getvalue()
