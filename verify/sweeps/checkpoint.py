"""Keep finished cases on disk, one file each, so that an interrupted sweep can resume."""

import functools
import hashlib
import inspect
import json
import pickle
import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import sympy

import mms
from solver.errors import InputError
from solver.files import PathLike, write_text
from verify.results import SCHEMA
from verify.solvers.loading import split_reference
from verify.studies.outcome import Study, study_from_dict
from verify.studies.specification import Specification


class Checkpoint:
    """A case is reused only if its problem, its options and all the code behind it are the same."""

    def __init__(self, folder: PathLike, options: Mapping[str, Any]) -> None:
        self._folder, self._options = Path(folder), options
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot use {folder} as a checkpoint: {error.strerror}") from None
        self._code = hashlib.sha256(b"".join(file.read_bytes() for file in _code_files(options)))

    def load(self, case: Specification) -> Study | None:
        """The stored study, unless there is none that can be read."""
        try:
            facts = json.loads(self._path(case).read_text("utf-8"))
            return study_from_dict(facts) if facts["schema"] <= SCHEMA else None
        except (OSError, AttributeError, KeyError, TypeError, json.JSONDecodeError, UnicodeError):
            return None

    def save(self, case: Specification, study: Study) -> None:
        write_text(self._path(case), json.dumps(study.to_dict(), indent=1) + "\n")

    def _path(self, case: Specification) -> Path:
        digest = self._code.copy()
        digest.update(
            json.dumps([vars(case), self._options], sort_keys=True, default=_key).encode()
        )
        return self._folder / f"{digest.hexdigest()[:24]}.json"


def _key(value: Any) -> Any:
    if isinstance(value, mms.Kernel):
        return value.__reduce__()[1]
    if not callable(value) or isinstance(value, sympy.Basic):
        return value.tolist() if hasattr(value, "tolist") else repr(value)
    inner = value.func if isinstance(value, functools.partial) else value
    try:
        source = Path(inspect.getfile(inner if inspect.isfunction(inner) else type(inner)))
        return hashlib.sha256(pickle.dumps(value) + source.read_bytes()).hexdigest()
    except (AttributeError, OSError, TypeError, pickle.PicklingError):
        raise InputError(
            f"a checkpoint must be able to tell whether {value!r} has changed; "
            "define it at the top level of a file"
        ) from None


def _code_files(options: Mapping[str, Any]) -> Iterator[Path]:
    for package in ("solver", "mms", "verify"):
        yield from sorted((Path(__file__).parents[2] / package).rglob("*.py"))
    if isinstance(options.get("solver"), str):
        yield from sorted(split_reference(options["solver"])[0].parent.glob("*.py"))
    yield from (
        Path(word) for word in shlex.split(options.get("command") or "") if Path(word).is_file()
    )
