"""Run the examples of each page in order, in one folder.

A block whose first line is a comment with a file name is that file. A `text` block holds lines
that the example before it must print; in them, "..." stands for anything.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def run(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | {"PATH": path},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    stated = re.search(r"# exit status (\d)$", command[-1])
    assert done.returncode == int(stated[1] if stated else 0), f"{command[-1]}\n{done.stdout}"
    return done.stdout


def run_page(text, folder):
    printed = ""
    for language, block in re.findall(r"(?ms)^```(\w*)\n(.*?)^```", text):
        if name := re.match(r"# (\w+\.\w+)\n", block):
            (folder / name[1]).write_text(block, "utf-8")
        elif language == "text":
            for line in block.splitlines():
                pattern = ".*".join(map(re.escape, line.split("...")))
                assert re.search(pattern, printed), f"{line}\nis not in\n{printed}"
        elif language == "python":
            printed = run([sys.executable, "-c", block], folder)
        else:
            assert language == "sh"
            # The continuous integration installs and tests in this way, so that is not done here.
            lines = [re.sub(r".*pip install.*?&& (pytest.*)?", "", s) for s in block.splitlines()]
            lines = [line for line in lines if line and "python -m tests.benchmarks" not in line]
            printed = "".join(run(["sh", "-c", line], folder) for line in lines)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    run_page(page.read_text("utf-8"), tmp_path)


@pytest.mark.parametrize("page", ["```sh\nfalse\n```", "```sh\necho 1\n```\n```text\n2\n```"])
def test_a_broken_example_is_noticed(page, tmp_path):
    with pytest.raises(AssertionError):
        run_page(page, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
