"""Atomic file output."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

from solver.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A stream whose content replaces `path` only once all of it is on disk."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{target.name[:80]}.{secrets.token_hex(4)}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file")
        try:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def write_text(path: PathLike, text: str) -> None:
    """Replace `path` by `text`, in UTF-8."""
    with replacing(path) as stream:
        stream.write(text.encode())


def output_suffix(path: PathLike, suffixes: tuple[str, ...]) -> str:
    """The suffix of an output file. Call it before long work, to refuse a bad name early."""
    file = Path(path)
    if suffixes and file.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {path}: the name must end in {' or '.join(suffixes)}")
    if not file.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {file.parent} does not exist")
    return file.suffix.lower()
