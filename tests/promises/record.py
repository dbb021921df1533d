"""Write the files of recorded/ from a checkout of the first release.

    git worktree add ../released d3b066a
    python tests/promises/record.py ../released

Do this only to add a run. A value that was wrong stays in the record, and is named in corrections.py.
"""

import contextlib
import importlib
import inspect
import json
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

RELEASE = "d3b066a"
HERE = Path(__file__).resolve().parent


def import_release(checkout):
    """Make ``mse`` the release's package, and ``tests`` this checkout's."""

    def git(*arguments):
        return subprocess.run(["git", "-C", checkout, *arguments], capture_output=True, text=True).stdout

    if not git("rev-parse", "HEAD").startswith(RELEASE) or git("status", "--porcelain", "mse", "data"):
        sys.exit(f"{checkout} is not an unchanged checkout of {RELEASE}. Only the release may be recorded.")
    sys.path[0] = str(checkout)
    warnings.simplefilter("ignore", importlib.import_module("mse").MSEWarning)
    sys.path[0] = str(HERE.parents[1])


def write(name, entries):
    """Write one entry to a line, so that a change shows which runs it touches."""
    lines = [f"{json.dumps(key)}:{json.dumps(value, separators=(',', ':'))}" for key, value in entries.items()]
    (HERE / "recorded" / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def public_names():
    """Describe each public function by its parameters, and each class by its constructor and its members."""
    from tests.promises.interface import MODULES, RESULTS, instances, parameters

    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            entry = found[f"{module.__name__}.{name}"] = {}
            if inspect.isclass(value) and issubclass(value, Exception):
                entry["bases"] = [base.__name__ for base in value.__mro__ if base.__module__ == "builtins"]
                continue
            if callable(value) and name not in RESULTS:
                entry["parameters"] = parameters(value)
            if inspect.isclass(value):
                instance = instances()[name]
                members = {each: getattr(instance, each) for each in dir(instance) if not each.startswith("_")}
                entry["methods"] = {each: parameters(item) for each, item in members.items() if inspect.ismethod(item)}
                entry["attributes"] = [each for each in members if each not in entry["methods"]]
    return found


def interrupt_after(scenarios):
    """Act as Ctrl-C once some scenarios are finished. This reaches inside the release, which never changes."""
    checkpoint = sys.modules["mse.simulation.checkpoint"].Checkpoint
    save = checkpoint.save

    def save_or_interrupt(self, now=False):
        if not now and len(self.finished) == scenarios:
            raise KeyboardInterrupt
        save(self, now)

    return mock.patch.object(checkpoint, "save", save_or_interrupt)


def record_study(name):
    """Keep the checkpoint of an interrupted run, and return the rows of a whole one."""
    from tests.promises.studies import STUDIES, run_study

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        rows = run_study(name)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        # A command turns the interruption into an exit code, and that into an AssertionError.
        with interrupt_after(STUDIES[name][1]), contextlib.suppress(KeyboardInterrupt, AssertionError):
            run_study(name)
        (checkpoint,) = Path().iterdir()
        shutil.copyfile(checkpoint, HERE / "recorded" / "checkpoints" / f"{name}.json")
    return {"checkpoint": checkpoint.name, "python": list(sys.version_info[:2]), "rows": rows}


def record():
    from tests.promises.calls import CALLS, run_call
    from tests.promises.commands import COMMANDS, run_command
    from tests.promises.interface import command_names, flags
    from tests.promises.studies import STUDIES

    write("names", public_names())
    write("flags", {name: flags(name) for name in ["mse", *command_names()]})
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write("commands", {name: run_command(name) for name in COMMANDS})
    write("calls", {name: run_call(name) for name in CALLS})
    write("studies", {name: record_study(name) for name in STUDIES})


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    import_release(Path(sys.argv[1]).resolve())
    record()
