"""Documents as HTML, with formulas in MathML, which browsers typeset without scripts."""

from html import escape
from itertools import groupby

from verify.output.document import Code, Document, Fact, Line, Table, numeric_columns

COLOURS = {"pass": "#1a7f37", "fail": "#cf222e", "inconclusive": "#9a6700"}
_LONGEST_TYPESET = 20_000


def fragment(document: Document) -> str:
    """The document as HTML elements, for a notebook or the body of a page."""
    parts = []
    for are_facts, blocks in groupby(document, lambda block: isinstance(block, Fact)):
        html = "\n".join(map(_block, blocks))
        parts.append(f'<table class="facts">{html}</table>' if are_facts else html)
    return "\n".join(parts)


def mathml(latex: str) -> str:
    """A formula, cut before its top-level signs so that a long one can wrap."""
    from latex2mathml.converter import convert

    pieces, depth = [""], 0
    for word in latex.split(" "):
        if word in ("+", "-") and depth == 0 and pieces[-1]:
            pieces.append("")
        pieces[-1] += f"{word} "
        depth += sum(word.count(mark) for mark in ("{", r"\left", r"\begin"))
        depth -= sum(word.count(mark) for mark in ("}", r"\right", r"\end"))
    return " ".join(convert(rf"\displaystyle {piece}") for piece in pieces)


def _block(block: Fact | Table | Line | Code) -> str:
    if isinstance(block, Fact):
        typeset = block.latex and len(block.latex) < _LONGEST_TYPESET
        value = mathml(block.latex or "") if typeset else escape(block.text)
        return (
            f'<tr><th style="text-align:left">{escape(block.name)}</th>'
            f'<td style="text-align:left" title="{escape(block.text)}">{value}</td></tr>'
        )
    if isinstance(block, Table):
        sides = ["right" if right else "left" for right in numeric_columns(block)]
        rows = [
            "".join(
                f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>'
                for cell, side in zip(row, sides, strict=True)
            )
            for tag, row in [("th", block.columns), *(("td", row) for row in block.rows)]
        ]
        body = "".join(f"<tr>{row}</tr>" for row in rows) if block.rows else ""
        return f'<h3>{escape(block.title)}</h3><table class="data">{body}</table>'
    if isinstance(block, Code):
        return f"<pre>{escape(block.text)}</pre>"
    style = f' style="color:{COLOURS[block.verdict]};font-weight:600"' if block.verdict else ""
    return f"<p{style}>{escape(block.text)}</p>"
