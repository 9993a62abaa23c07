"""Find the header and the rows of a table in loosely formatted text."""

import csv
import re
from collections.abc import Callable
from typing import NamedTuple

from solver.errors import InputError
from verify.reading.numbers import read_number

# A spreadsheet's error value, such as #DIV/0!, is a damaged cell and starts no comment.
_ERROR_VALUE = r"#(?:[A-ZÜ¡¿/0]+[!?]|N/?[AVD]\b)"
_COMMENT = re.compile(rf"""\s*"?(?!{_ERROR_VALUE})(#+|%+|!|//)""")
_NO_CONTENT = re.compile(r"""[\s\-=+_|:;,"*]*|"?sep=.\W*|```\w*\s*""", re.IGNORECASE)
_MATLAB_FACTOR = re.compile(r"\s*(\S+e[-+]\d+)\s*\*\s*")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Cells(NamedTuple):
    header: list[str] | None
    rows: list[Row]
    aligned: bool
    """Whether cells are set apart by spaces only, so that an empty one cannot be seen."""
    factor: float
    """The common scale factor that MATLAB prints above a matrix."""


def split_table(text: str, is_key: Callable[[str], bool]) -> Cells:
    """The table in `text`. Its header is the last line above the numbers that has a key column."""
    lines = [(n, s) for n, s in enumerate(text.split("\n"), 1) if not _NO_CONTENT.fullmatch(s)]
    factors = [match for _, line in lines if (match := _MATLAB_FACTOR.fullmatch(line))]
    lines = [(n, line) for n, line in lines if not _MATLAB_FACTOR.fullmatch(line)]
    numeric = [index for index, (_, line) in enumerate(lines) if _is_data(line)]
    if not numeric:
        raise InputError("it has no rows of numbers")
    delimiter = _delimiter([_uncommented(lines[index][1]) for index in numeric])
    width = max(len(_split(_uncommented(lines[index][1]), delimiter)) for index in numeric)
    start, header = numeric[0], None
    # A title may hold numbers too, so the header may come after the first numeric line.
    for before in numeric[:3]:
        if header is None and (found := _header(lines[:before], delimiter, width, is_key)):
            start, header = found
    rows = [
        Row(n, _split(_uncommented(s), delimiter))
        for n, s in lines[start:]
        if not _COMMENT.match(s)
    ]
    rows = [row for row in rows if any(row.cells)]
    while header and not any(read_number(cell) is not None for cell in rows[0].cells):
        rows.pop(0)
    while _is_footer(rows[-1], width, delimiter):
        rows.pop()
    factor = read_number(factors[0][1]) if factors else None
    return Cells(header, rows, delimiter is None, factor or 1.0)


def _uncommented(line: str) -> str:
    return re.split(r"\s+(?:#(?![A-Z])|%|!|//)", line)[0]


def _is_data(line: str) -> bool:
    words = [word for word in re.split(r"""[\s;|,"]+""", _uncommented(line)) if word.strip("*-–")]
    numbers = sum(read_number(word) is not None for word in words)
    return not _COMMENT.match(line) and numbers >= 1 and 2 * numbers >= len(words) >= 2


def _is_footer(row: Row, width: int, delimiter: str | None) -> bool:
    """A remark under the table, as opposed to a damaged row, which must be reported."""
    filled = [cell for cell in row.cells if cell]
    if not re.match(r"[^\W\d]{3}", filled[0]) or read_number(filled[0]) is not None:
        return False
    has_number = any(read_number(cell) is not None for cell in filled)
    return not has_number or (delimiter is None and len(filled) > width)


def _delimiter(lines: list[str]) -> str | None:
    bare = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in lines]
    for delimiter in ";|\t":
        if 2 * sum(delimiter in line.strip().rstrip(";") for line in bare) > len(bare):
            return delimiter
    words = bare[-1].split()
    # In "0,5 1,2e-3" the commas are decimal.
    decimal = len(words) > 1 and all(
        read_number(w) is not None and "," not in w[0] + w[-1] for w in words
    )
    return "," if "," in bare[-1] and not decimal else None


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [word.strip('";') for word in line.split()]
    if delimiter == "|":
        line = line.strip().strip("|")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"a line cannot be split into cells: {error}") from None
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]


def _header(
    above: list[tuple[int, str]], delimiter: str | None, width: int, is_key: Callable[[str], bool]
) -> tuple[int, list[str]] | None:
    """Where the rows start, and the names. Prefer a plain line to a comment, and a near one."""
    candidates = []
    for index, (_, line) in enumerate(above):
        comment = _COMMENT.match(line)
        text = line[comment.end() :] if comment else _uncommented(line)
        readings = [_split(text, delimiter), re.split(r"\s{2,}|\t", text.strip())]
        readings += [_split(text, other) for other in (",", None)]
        for rank, names in enumerate(readings):
            if len(names) > 1 and any(map(is_key, names)):
                fits = len(names) == width
                candidates.append(
                    (not comment, index if not comment else fits, fits, -rank, index, names)
                )
    return (max(candidates)[-2] + 1, max(candidates)[-1]) if candidates else None
