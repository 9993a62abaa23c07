"""Numbers as spreadsheets, MATLAB and Fortran write them."""

import re
import unicodedata

from solver.errors import InputError

_DECIMAL = re.compile(
    r"([-+]?(?:\d+[.,]?\d*|[.,]\d+))(?:(?:[edq]|[×x*]10\^?)([-+]?\d+)|([-+]\d{3}))?"
)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ’])\d{3}(\1\d{3})*")


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-").strip().lower()


def read_number(cell: str) -> float | None:
    """The value of a cell, with a decimal point or comma, or None if it holds no number."""
    text = _plain(cell).removeprefix("'")
    text = re.sub(r" ?([×x*]) ?10", r"\g<1>10", text)
    if text.lstrip("+-") in ("nan", "inf", "infinity"):
        return float(text)
    if match := re.fullmatch(r"(\d{1,15}) ?/ ?([1-9]\d{0,15})", text):
        return int(match[1]) / int(match[2])
    if match := _DECIMAL.fullmatch(text):
        return float(f"{match[1].replace(',', '.')}e{match[2] or match[3] or 0}")
    return None


def read_grouped_count(cell: str) -> int | None:
    """The value of a whole number with thousands separators, such as 1,024."""
    return int(re.sub(r"\D", "", cell)) if _GROUPED.fullmatch(_plain(cell)) else None


def read_list(text: str) -> list[float]:
    """Numbers in a row or a column, under an optional heading."""
    lines = [line for line in re.sub(r"[#%].*", "", text).split("\n") if line.strip()]
    # Commas separate numbers that have decimal points; otherwise they are decimal themselves.
    separator = r"[\s,]+" if "." in text and ";" not in text else r"[\s;]+"
    words = [word for line in lines for word in re.split(separator, line) if word]
    values = [read_number(word) for word in words]
    first = next((index for index, value in enumerate(values) if value is not None), 0)
    for word, value in zip(words[first:], values[first:], strict=True):
        if value is None:
            raise InputError(f"{word!r} is not a number")
    return [value for value in values if value is not None]
