"""A user's solver as a program in any language. docs/own-solvers.md describes the exchange."""

import os
import shlex
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from solver.errors import InputError
from solver.interfaces import Array, ProblemLike
from solver.stepping.forcing import step_forcing
from verify.solvers.base import Solver, SolverFailure, checked_levels

FORMAT_VERSION = 1
_AS_PLAIN_NUMBERS = str.maketrans(",;dD", "  ee")


class ProgramSolver(Solver):
    def __init__(self, command: str, forcing: str, timeout: float) -> None:
        try:
            self._words = shlex.split(command, posix=os.name == "posix")
        except ValueError as error:
            raise InputError(f"cannot read the command {command!r}: {error}") from None
        self._folder = Path.cwd()
        program = self._words[0] if self._words else ""
        if not shutil.which(self._folder / program if os.sep in program else program):
            raise InputError(f"the program '{program}' was not found, or is not executable")
        self.name, self._forcing, self.timeout = command, forcing, timeout

    def compute(self, problem: ProblemLike, t: Array, x: Array) -> Array:
        with tempfile.TemporaryDirectory(prefix="vmms-") as folder:
            given, result, log = (
                Path(folder, f"{name}.txt") for name in ("input", "output", "log")
            )
            _write_input(given, problem, t, x, self._forcing)
            self._execute(given, result, log)
            return checked_levels(_read_output(result, t.size, x.size), t, x)

    def _execute(self, given: Path, result: Path, log: Path) -> None:
        words = [
            w.replace("{input}", str(given)).replace("{output}", str(result)) for w in self._words
        ]
        words += [str(given), str(result)] if words == self._words else []
        with log.open("wb") as stream:
            try:
                process = subprocess.Popen(
                    words,
                    cwd=self._folder,
                    stdin=subprocess.DEVNULL,
                    stdout=stream,
                    stderr=stream,
                    start_new_session=True,
                )
            except OSError as error:
                raise InputError(f"cannot run '{words[0]}': {error.strerror}") from None
            try:
                status = process.wait(self.timeout)
            except subprocess.TimeoutExpired:
                raise self.hung() from None
            finally:
                _end_with_children(process)
        if status:
            said = " ".join(log.read_bytes()[-300:].decode(errors="replace").split())
            raise SolverFailure(f"{ending(status)}{f', saying: {said}' if said else ''}.")


def ending(status: int) -> str:
    """How a process ended, to follow "the solver"."""
    if status < 0:
        return f"crashed with signal {-status} ({signal.strsignal(-status)})"
    return f"exited with status {status}"


def _end_with_children(process: subprocess.Popen[bytes]) -> None:
    if hasattr(os, "killpg"):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


def _write_input(path: Path, problem: ProblemLike, t: Array, x: Array, forcing: str) -> None:
    parameters = getattr(problem, "parameters", {})
    rows = [
        t,
        x,
        problem.u0(x),
        *problem.boundary(t).T,
        *step_forcing(problem, forcing, x[1:-1], t),
    ]
    with path.open("w") as file:
        print(FORMAT_VERSION, t.size - 1, x.size - 1, len(parameters), file=file)
        for name, value in parameters.items():
            print(name, repr(value), file=file)
        for row in rows:
            print(" ".join(map(repr, row.tolist())), file=file)


def _read_output(path: Path, levels: int, nodes: int) -> Array:
    if not path.is_file():
        raise SolverFailure("wrote no output file.")
    text = path.read_text("utf-8-sig", errors="replace").translate(_AS_PLAIN_NUMBERS)
    try:
        values = np.array(text.split(), dtype=float)
    except ValueError as error:
        raise SolverFailure(f"wrote something that is not a number: {error}.") from None
    lines = sum(1 for line in text.splitlines() if line.strip())
    if values.size != levels * nodes or lines == nodes != levels:
        raise SolverFailure(
            f"wrote the wrong shape: {values.size} numbers on {lines} lines, "
            f"not {levels} levels of {nodes} values."
        )
    return values.reshape(levels, nodes)
