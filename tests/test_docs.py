"""Run the examples of the README and the manual, page by page, in a folder that holds a copy of data/."""

import doctest
import re
import shlex
import shutil

import matplotlib.pyplot as plt
import pytest

from mse.methods import registry
from tests.evidence import validation
from tests.shared import ROOT

BLOCK = re.compile(r"^```(python|pycon|console|toml)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if BLOCK.search(page.read_text("utf-8"))
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, run, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    # An example may register a method, which other tests must not see.
    monkeypatch.setattr(registry, "registered", registry.known_methods())
    names = {"__name__": __name__}
    for kind, code in BLOCK.findall(page.read_text("utf-8")):
        if kind == "python":
            exec(compile(code, page.name, "exec"), names)
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(code, names, page.name, page.name, 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            names = test.globs
        elif kind == "toml":
            # A block whose first line is a comment with a file's name is saved, for the examples after it.
            if name := re.match(r"# (\S+\.toml)\n", code):
                (tmp_path / name[1]).write_text(code, encoding="utf-8")
        else:
            for session in re.split(r"^\$ ", code.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
                command, _, shown = session.partition("\n")
                program, *arguments = shlex.split(command, comments=True)
                done = run(*arguments)
                assert program == "mse"
                assert done.exit_code == (2 if shown.startswith("Error") else 0), done.stderr
                printed = done.stdout or done.stderr
                assert doctest.OutputChecker().check_output(shown.strip() or "...", printed.strip(), FLAGS), printed
    plt.close("all")


def test_the_validation_page_is_current():
    def asserted(text):
        # The digits of a Monte Carlo figure can differ between versions of numpy.
        return [line.split() for line in text.splitlines() if "Monte Carlo)" not in line]

    assert asserted(validation.PAGE.read_text("utf-8")) == asserted(validation.page())
