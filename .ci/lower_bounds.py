"""Print the oldest version of each dependency that pyproject.toml allows, as constraints for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    bound = re.match(r"([\w-]+)(?:\[\w+\])?[>=]=([\w.]+)", requirement)
    if bound is None:
        raise SystemExit(f"{requirement} has no lower bound; give it one in pyproject.toml")
    print(f"{bound[1]}=={bound[2]}")
