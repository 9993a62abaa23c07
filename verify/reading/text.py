"""Decode a text file, whichever program saved it."""

import codecs
from pathlib import Path

from solver.errors import InputError
from solver.files import PathLike

LARGEST_FILE = 16 * 2**20
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_text(path: PathLike) -> str:
    """The content of a file, with plain line ends and no byte-order mark."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > LARGEST_FILE:
        raise InputError(f"{path} is above the limit of 16 MiB")
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        # Numbers and names are ASCII, so a wrong guess at the code page can only garble a title.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file; save a workbook as CSV first")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if data[offset::2].count(0) > len(data) / 3 and not data[1 - offset :: 2].count(0):
            return encoding
    return "utf-8"
