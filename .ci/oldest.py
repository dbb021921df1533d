"""Print pip constraints that pin each of the users' dependencies to the oldest version that pyproject.toml admits."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [group for name, group in project["optional-dependencies"].items() if name not in ("all", "test", "dev")]
for group in [project["dependencies"], *extras]:
    for requirement in group:
        if not requirement.startswith(project["name"]):
            print(re.sub(r"\[.*\]", "", requirement).replace(">=", "=="))
