import contextlib
import csv
import io
import os
import re
import shlex
import shutil
import subprocess
from html import unescape

import pytest

import mms
import verify
from tests.conftest import EXAMPLE_2, VMMS
from verify.output import formats, html
from verify.output.document import Code, Fact, Line, Table

NASTY = "=1|<script>&\\input{x}%_$\n*"
DOCUMENT = [
    Fact("u", NASTY),
    Table("k", NASTY, ["name", "rate"], [[NASTY, "-1.50"]]),
    Line(NASTY),
    Code(NASTY),
]


@pytest.fixture(scope="module")
def study(example_2):
    return verify.study(example_2, N=[16, 32, 64], J=[8, 16, 32], grading=1)


def test_every_format_holds_the_errors(study):
    error = study.time.levels[0].error
    assert all(
        f"{error:.4e}" in text
        for text in (repr(study), study.table("markdown"), study._repr_html_())
    )
    assert rf"${error * 1e3:.4f} \times 10^{{-3}}$" in study.table("latex")
    rows = list(csv.DictReader(io.StringIO(study.table("csv"))))
    assert [row["part"] for row in rows] == ["time"] * 3 + ["space"] * 3
    assert float(rows[0]["error"]) == pytest.approx(error, rel=1e-4)


def test_text_stays_text():
    assert "<script>" not in html.fragment(DOCUMENT)
    assert list(csv.reader(io.StringIO(formats.render(DOCUMENT, "csv"))))[1] == [
        f"'{NASTY}",
        "-1.50",
    ]
    active = [line for line in formats.render(DOCUMENT, "latex").splitlines() if line[0] != "%"]
    assert not re.search(r"\\input|(?<!\\)[%_]", "\n".join(active))
    prose = [
        line for line in formats.render(DOCUMENT, "markdown").splitlines() if line[:4] != "    "
    ]
    assert not re.search(r"(?<!\\)<|1\|", "\n".join(prose))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles(study, tmp_path):
    formulas = mms.derive("abs(t - 0.5)*x**2*a_1", "exp(-t)*abel(alpha)").code("latex")
    body = "\n".join([study.table("latex"), formats.render(DOCUMENT, "latex"), formulas])
    preamble = r"\documentclass{article}\usepackage{amsmath,booktabs}\begin{document}"
    (tmp_path / "t.tex").write_text(f"{preamble}\n{body}\n\\end{{document}}")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stdout.decode()


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_plots(study, tmp_path, suffix, start):
    figure = study.plot(tmp_path / f"plot.{suffix}")
    assert (tmp_path / f"plot.{suffix}").read_bytes().startswith(start)
    observed, predicted = figure.axes[0].lines
    assert list(observed.get_ydata()) == [level.error for level in study.time.levels]
    assert predicted.get_ydata()[0] / predicted.get_ydata()[1] == pytest.approx(2**1.5)


def test_the_report_is_self_contained_and_its_command_reproduces_it(study, tmp_path, vmms):
    study.report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "<msqrt>" in page
    assert "numba" in page
    assert not re.search(r'<script|<link|(src|href)="(?!data:)', page)
    command = unescape(re.search(r"<pre>(.*)", page)[1])
    assert vmms(*shlex.split(command)[1:], "--json").json["time"] == study.to_dict()["time"]


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_progress_shows_on_a_terminal_only(vmms):
    words = ["solve", "--u", EXAMPLE_2, "--alpha", "0.5", "-N", "200000", "-J", "64"]
    assert "Solving" not in vmms(*words).stderr
    reader, terminal = os.openpty()
    environment = os.environ | {"TERM": "xterm"}
    process = subprocess.Popen(
        [VMMS, *words], stdout=subprocess.DEVNULL, stderr=terminal, env=environment
    )
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError):
        while chunk := os.read(reader, 4096):
            shown += chunk
    os.close(reader)
    assert process.wait() == 0
    assert re.search(rb"Solving: step \d+ of 200000", shown)
