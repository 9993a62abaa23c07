"""A result as a list of blocks, which each output format lays out in its own way."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias


class Fact(NamedTuple):
    name: str
    text: str
    latex: str | None = None


class Table(NamedTuple):
    key: str
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


class Line(NamedTuple):
    text: str
    verdict: str | None = None


class Code(NamedTuple):
    text: str


Document: TypeAlias = list[Fact | Table | Line | Code]
PLOT_SUFFIXES = (".png", ".svg", ".pdf")
PAGE_SUFFIXES = (".html", ".htm")


def number(value: float | None) -> str:
    """An error, to five digits as the paper prints them."""
    return "" if value is None else f"{value:.4e}"


def order(value: float | None) -> str:
    """A rate or an order."""
    return "" if value is None else f"{value:.2f}"


def is_numeric(cell: str) -> bool:
    """Whether a cell holds a number, or nothing."""
    try:
        float(cell or 0)
    except ValueError:
        return False
    return True


def numeric_columns(table: Table) -> list[bool]:
    """Which columns to align on the right."""
    return [all(is_numeric(row[i]) for row in table.rows) for i in range(len(table.columns))]


def observed(
    value: float | None, uncertainty: float | None, label: str, wanted: float | None
) -> list[Line]:
    """The line that states an observed order, if there is one."""
    if value is None:
        return []
    spread = "" if uncertainty is None else f" +/- {max(uncertainty, 0.01):.2f}"
    target = "none" if wanted is None else f"{wanted:.4g}"
    return [Line(f"Observed order {value:.2f}{spread}, {label} {target}.")]
