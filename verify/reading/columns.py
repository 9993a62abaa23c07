"""Pick the step sizes and the errors out of a table."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from solver.arguments import suggestion
from solver.errors import InputError
from verify.reading.cells import Cells, Row, split_table
from verify.reading.numbers import read_grouped_count, read_number

_STEPS = {"h", "k", "dt", "dx", "tau", "τ", "δt", "δx", "deltat", "deltax", "step", "stepsize"}
_STEPS |= {"timestep", "meshsize", "spacing", "hmax"}
_COUNTS = {"n", "j", "m", "nt", "nx", "steps", "nsteps", "cells", "ncells", "intervals"}
_ERROR = re.compile(r"err|^e$|^e?(l[12]|linf|max|cn|norm)")
_RATE = re.compile(r"rate|order|eoc|slope|ratio|^p$|cpu|seconds")


class ErrorTable(NamedTuple):
    size_name: str
    sizes: list[float]
    errors: list[float]

    @property
    def steps(self) -> list[float]:
        return [1 / size if _key(self.size_name) in _COUNTS else size for size in self.sizes]


def _key(name: str) -> str:
    """A column name without its case, punctuation and unit."""
    plain = unicodedata.normalize("NFKC", name).lower().replace("∆", "δ")
    return re.sub(r"[\W_]", "", re.sub(r"(?<=\w)\s*[(\[].*[)\]]\s*$", "", plain))


def _is_size(name: str) -> bool:
    return _key(name) in _STEPS | _COUNTS


def table_from_text(text: str, column: str | None, size: str | None) -> ErrorTable:
    """The table in the content of a file."""
    return table_from_cells(split_table(text, _is_size), column, size)


def table_from_cells(cells: Cells, column: str | None, size: str | None) -> ErrorTable:
    """The named columns, or the only ones that make sense, from the coarsest level on."""
    header = cells.header or _assumed_header(cells.rows)
    for row in cells.rows:
        if len(row.cells) > len(header):
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells, but the header has {len(header)}; "
                "decimal commas need semicolons or tabs between the cells"
            )
    error_index = _named(header, column) if column else _error_column(header)
    errors = [_value(cells, header, row, error_index) for row in cells.rows]
    for row, error in zip(cells.rows, errors, strict=True):
        if error < 0:
            raise InputError(f"line {row.line}: the error {error:g} is negative; give its norm")
    indices = [_named(header, size)] if size else [i for i, n in enumerate(header) if _is_size(n)]
    tables = [ErrorTable(header[i], _sizes(cells, header, i), errors) for i in indices]
    return _sorted(_refined(tables), cells.rows)


def _assumed_header(rows: Sequence[Row]) -> list[str]:
    steps = [read_number(row.cells[0]) for row in rows]
    if all(len(row.cells) == 2 for row in rows) and all(h is not None and h <= 1 for h in steps):
        return ["h", "error"]
    raise InputError(
        "no header names a column of step sizes (h, dt, dx) or of counts (N, J); "
        "add a line such as 'N,error'"
    )


def _named(header: list[str], name: str) -> int:
    matches = [i for i, title in enumerate(header) if title == name]
    matches = matches or [i for i, title in enumerate(header) if _key(title) == _key(name)]
    if len(matches) != 1:
        raise InputError(f"there is no single column '{name}'.{suggestion(name, header)}")
    return matches[0]


def _error_column(header: list[str]) -> int:
    others = [i for i, n in enumerate(header) if n and not (_is_size(n) or _RATE.search(_key(n)))]
    exact = [i for i in others if header[i].lower() == "error"]
    found = exact or [i for i in others if _ERROR.search(_key(header[i]))] or others
    if len(found) != 1:
        names = ", ".join(header[i] for i in found)
        cause = (
            f"several columns could hold the error ({names})" if found else "no column holds errors"
        )
        raise InputError(f"{cause}; name one with --column")
    return found[0]


def _cell(cells: Cells, header: list[str], row: Row, index: int) -> str:
    missing = len(header) - len(row.cells)
    is_rate = [bool(_RATE.search(_key(name))) for name in header]
    if cells.aligned and missing:
        if missing == sum(is_rate):
            return row.cells[index - sum(is_rate[:index])]
        raise InputError(
            f"line {row.line} has {len(row.cells)} cells under {len(header)} names; "
            "mark empty cells with -, and keep each name to one word"
        )
    return row.cells[index] if index < len(row.cells) else ""


def _value(cells: Cells, header: list[str], row: Row, index: int) -> float:
    cell = _cell(cells, header, row, index)
    if (value := read_number(cell)) is None:
        raise InputError(f"line {row.line}: {cell!r} in column '{header[index]}' is not a number")
    return value * cells.factor


def _sizes(cells: Cells, header: list[str], index: int) -> list[float]:
    if not _is_size(header[index]):
        raise InputError(f"'{header[index]}' could be a step or a count; call the column h or N")
    is_count = _key(header[index]) in _COUNTS
    grouped = [read_grouped_count(_cell(cells, header, row, index)) for row in cells.rows]
    # 16.000 is sixteen if the whole column is printed that way.
    all_decimal = all(count is not None and count % 1000 == 0 for count in grouped[:2])
    sizes = []
    for row, count in zip(cells.rows, grouped, strict=True):
        use_grouping = is_count and count and not all_decimal and cells.factor == 1
        size = float(count or 0) if use_grouping else _value(cells, header, row, index)
        if not 0 < size < math.inf or (is_count and abs(size - round(size)) > 1e-6):
            kind = "a positive whole number" if is_count else "positive"
            raise InputError(f"line {row.line}: {header[index]} must be {kind}, but it is {size:g}")
        sizes.append(size)
    return sizes


def _refined(tables: list[ErrorTable]) -> ErrorTable:
    """The size column that changes. Several may, if they change in step."""
    if not tables:
        raise InputError("no column holds step sizes (h, dt, dx) or counts (N, J)")
    first, *others = [table for table in tables if len(set(table.sizes)) > 1] or tables[:1]
    for other in others:
        ratios = [a / b for a, b in zip(first.steps, other.steps, strict=True)]
        if max(ratios) > 1.02 * min(ratios):
            raise InputError(
                f"'{first.size_name}' and '{other.size_name}' change at different rates; "
                "name the one that the order refers to with --size"
            )
    return first


def _sorted(table: ErrorTable, rows: Sequence[Row]) -> ErrorTable:
    lines: dict[float, int] = {}
    for size, row in zip(table.sizes, rows, strict=True):
        if size in lines:
            raise InputError(
                f"lines {lines[size]} and {row.line} both have {table.size_name} = {size:g}; "
                "a table must hold one refinement, with each level once"
            )
        lines[size] = row.line
    levels = sorted(zip(table.steps, table.sizes, table.errors, strict=True), reverse=True)
    return ErrorTable(
        table.size_name, [level[1] for level in levels], [level[2] for level in levels]
    )
