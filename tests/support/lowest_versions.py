"""Print a pin for the lowest version of each dependency that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
    for requirement in project["dependencies"] + project["optional-dependencies"]["xarray"]:
        name, version = re.match(r"([\w-]+)>=([\d.]+)", requirement).groups()
        print(f"{name}=={version}")
