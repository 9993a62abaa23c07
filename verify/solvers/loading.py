"""Load an object from a user's Python file, whatever the file is called."""

import importlib.util
import sys
from contextlib import redirect_stdout
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from solver.arguments import suggestion
from solver.errors import InputError
from verify.solvers.function import summary

_PACKAGES = ("solver", "mms", "verify")


def split_reference(reference: str) -> tuple[Path, str]:
    """The file and the name in FILE.py:NAME."""
    file, _, name = reference.rpartition(":")
    if not file or not name.isidentifier():
        raise InputError(f"'{reference}' must have the form FILE.py:NAME")
    if not Path(file).is_file():
        raise InputError(f"the file {file} does not exist")
    return Path(file).resolve(), name


def load_module(path: Path) -> ModuleType:
    """Run the file under a name of its own. It can import its neighbours."""
    if not path.is_file():
        raise InputError(f"the file {path} does not exist")
    name = f"_vmms_user_{path.stem}"
    specification = importlib.util.spec_from_loader(name, _Uncached(name, str(path)))
    assert specification is not None and specification.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(specification)
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    try:
        with redirect_stdout(sys.stderr):
            specification.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {path.name}: {summary(error)}{shadow_note(path)}") from None
    return module


def load_function(path: Path, name: str) -> Any:
    """The function `name` in a file."""
    module = load_module(path)
    if not callable(function := getattr(module, name, None)):
        functions = [key for key, value in vars(module).items() if callable(value)]
        raise InputError(f"{path.name} has no function '{name}'.{suggestion(name, functions)}")
    return function


def shadow_note(path: Path) -> str:
    """A hint for a file that may be importing our package in place of its neighbour."""
    neighbours = [path.with_name(f"{package}.py") for package in _PACKAGES]
    return "".join(
        f". Here `import {file.stem}` gives the package of volterra-mms, which shadows "
        f"{file.name}; rename that file to import it"
        for file in neighbours
        if file.exists() and file != path
    )


class _Uncached(SourceFileLoader):
    """Bytecode is keyed by whole seconds, so a quick edit could run the old solver."""

    def path_stats(self, path: str) -> dict[str, Any]:
        raise OSError
