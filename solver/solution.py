"""A computed solution, and its files."""

import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from solver.errors import InputError
from solver.files import PathLike, output_suffix, replacing
from solver.interfaces import Array

FORMAT_VERSION = 1
SUFFIXES = (".npz", ".csv")
_CSV_MARK = "# volterra-mms solution, format "


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """U[n, j] approximates u(x[j], t[n]). With keep="last", t and U hold the final level only."""

    t: Array
    x: Array
    U: Array
    history: str = ""
    """How the memory term was summed: "direct" or "fast"."""

    def __repr__(self) -> str:
        return f"Solution({self.t.size} levels up to t = {self.t[-1]:g}, J = {self.x.size - 1})"

    def save(self, path: PathLike) -> None:
        """Write a .npz file with arrays t, x and U, or a .csv file with those columns."""
        suffix = output_suffix(path, SUFFIXES)
        with replacing(path) as stream:
            if suffix == ".npz":
                version, history = np.array(FORMAT_VERSION), np.array(self.history)
                np.savez(stream, format=version, t=self.t, x=self.x, U=self.U, history=history)
                return
            stream.write(f"{_CSV_MARK}{FORMAT_VERSION}\nt,x,U\n".encode())
            nodes = self.x.tolist()
            for time, level in zip(self.t.tolist(), self.U, strict=True):
                pairs = zip(nodes, level.tolist(), strict=True)
                stream.write("".join(f"{time!r},{x!r},{value!r}\n" for x, value in pairs).encode())

    @staticmethod
    def load(path: PathLike) -> "Solution":
        """Read a file that `save` wrote."""
        try:
            return _load_csv(path) if Path(path).suffix.lower() == ".csv" else _load_npz(path)
        except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile) as error:
            raise InputError(f"cannot read the solution in {path}: {error}") from error


def _load_npz(path: PathLike) -> Solution:
    with np.load(path, allow_pickle=False) as file:
        _check_version(int(file["format"]))
        return Solution(file["t"], file["x"], file["U"], str(file["history"]))


def _load_csv(path: PathLike) -> Solution:
    with open(path, encoding="utf-8-sig") as file:
        mark = file.readline()
        if not mark.startswith(_CSV_MARK):
            raise ValueError("its first line does not give the format")
        _check_version(int(mark.removeprefix(_CSV_MARK)))
        t, x, U = np.loadtxt(file, delimiter=",", skiprows=1, unpack=True)
    nodes = int(np.count_nonzero(t == t[0]))
    return Solution(t[::nodes], x[:nodes], U.reshape(-1, nodes))


def _check_version(version: int) -> None:
    if version > FORMAT_VERSION:
        raise ValueError(f"it has format {version}, which is newer; upgrade volterra-mms")
