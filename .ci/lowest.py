"""Prints pip constraints that hold each dependency in a pyproject.toml to its lower bound."""

import re
import sys
import tomllib
from pathlib import Path

for requirement in tomllib.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))["project"]["dependencies"]:
    if not (match := re.fullmatch(r"([\w.-]+)>=([\d.]+)(,.*)?", requirement)):
        sys.exit(f"{sys.argv[1]}: {requirement} has no lower bound. Write it as name>=version.")
    print(f"{match[1]}=={match[2]}")
