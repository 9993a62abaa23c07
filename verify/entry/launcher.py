"""The vmms command, installed as the top-level module _vmms_launcher."""

import os
import sys


def main() -> None:
    """Run the command line, even if PYTHONPATH holds a solver.py of the user's."""
    shadows = [folder for folder in sys.path if _shadows_a_package(folder)]
    sys.path[:] = [folder for folder in sys.path if folder not in shadows] + shadows

    from verify.cli.main import main as run

    run()


def _shadows_a_package(folder: str) -> bool:
    if os.path.exists(os.path.join(folder, "verify", "cli", "main.py")):
        return False
    files = [
        f"{name}{ending}"
        for name in ("solver", "mms", "verify")
        for ending in (".py", "/__init__.py")
    ]
    return any(os.path.exists(os.path.join(folder, file)) for file in files)
