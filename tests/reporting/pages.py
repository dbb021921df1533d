"""Make a page, and read it as its reader would."""

import csv
import re
from html.parser import HTMLParser

import mse

_BLOCKS = {"p", "li", "dt", "dd", "td", "th", "text", "div", "caption", "figcaption", "h1", "h2", "h3", "a"}


class Page(HTMLParser):
    """The text of each section by its heading, the rows of each table by its caption, and every tag."""

    def __init__(self, path):
        super().__init__()
        self.html = path.read_text(encoding="utf-8")
        self.tags, self.tables, self._parts, self._open = [], {}, {"": [], "finding": []}, []
        self._section, self._rows = "", []
        self.feed(self.html)
        self.sections = {name: " ".join("".join(parts).split()) for name, parts in self._parts.items()}
        self.text = " ".join(self.sections.values())
        self.instruction = "".join(self._parts["code"])

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        self._open.append(tag)
        if ("id", "finding") in attrs:
            self._section = "finding"
        if tag == "tr":
            self._rows.append([])

    def handle_endtag(self, tag):
        while self._open.pop() != tag:
            pass
        self._parts[self._section].append(" " if tag in _BLOCKS else "")

    def handle_data(self, data):
        tag = self._open[-1] if self._open else ""
        if tag == "h2":
            self._section = data
        elif tag == "caption":
            self._rows = self.tables[data] = []
        elif tag in ("td", "th"):
            self._rows[-1].append(data)
        if tag != "style":
            self._parts.setdefault("code" if "pre" in self._open else self._section, []).append(data)

    @property
    def finding(self):
        return self.sections["finding"]

    def numbers(self):
        """Return the whole numbers in the words, the plots' labels and their descriptions."""
        described = " ".join(value for _, attrs in self.tags for name, value in attrs.items() if "label" in name)
        return {int(found.replace(",", "")) for found in re.findall(r"\b\d[\d,]*\b", f"{self.text} {described}")}


def page_of(folder, source, *arguments, **options):
    return Page(mse.report(source, folder / "report.html", *arguments, **options))


def write_csv(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return path
