"""Adds to the package's requirements the NumPy that GNU Radio was built for.

GNU Radio loads only beside the system's major version of NumPy, which pip would otherwise be free to replace.
"""

import subprocess
import sys
from collections.abc import Mapping
from typing import Any


def requirement(version: str) -> str:
    major, minor, *_ = version.split(".")
    return f"numpy>={major}.{minor},<{int(major) + 1}"


def dynamic_metadata(settings: Mapping[str, Any], project: Mapping[str, Any]) -> dict[str, list[str]]:
    # The interpreter behind any virtual environment, isolated from pip's and from the user's own packages.
    python = getattr(sys, "_base_executable", sys.executable)
    found = subprocess.run(
        [python, "-I", "-c", "import numpy; print(numpy.__version__)"], capture_output=True, text=True
    )
    return {"dependencies": [*settings["others"], requirement(found.stdout) if found.stdout else "numpy"]}
