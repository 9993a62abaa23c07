"""A study as one HTML page that needs no network."""

import base64
import platform
import shlex
from html import escape
from importlib.metadata import version

from solver.files import PathLike, output_suffix, write_text
from verify.output.document import PAGE_SUFFIXES
from verify.output.html import COLOURS, fragment, mathml
from verify.output.plots import image, study_figure
from verify.studies.outcome import Study, directions

_PACKAGES = ("volterra-mms", "sympy", "mpmath", "numpy", "scipy", "numba")
_EQUATION = r"u_t + u u_x - \int_0^t \beta(t-s) \, u_{xx}(x,s) \, ds = f"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1f2328; background: white;
       max-width: 60rem; margin: 2rem auto; padding: 0 1rem; }
table { border-collapse: collapse; display: block; overflow-x: auto; }
th, td { padding: 0.2rem 1.2rem 0.2rem 0; font-variant-numeric: tabular-nums; }
.data th { border-bottom: 1px solid; }
.facts td { padding-block: 0.5rem; }
math { font-size: 1.1em; }
pre { background: #f6f8fa; padding: 0.8rem; white-space: pre-wrap; overflow-wrap: anywhere; }
img { max-width: 100%; }
"""


def write_report(study: Study, path: PathLike, command: str | None) -> None:
    """Write the page atomically."""
    output_suffix(path, PAGE_SUFFIXES)
    plots = ""
    if any(part.levels for part in directions(study)):
        encoded = base64.b64encode(image(study_figure(study), "svg")).decode()
        plots = (
            '<h2>Plots</h2><img alt="Errors against step size and time, and the solution" '
            f'src="data:image/svg+xml;base64,{encoded}">'
        )
    versions = [f"Python {platform.python_version()}", *(f"{p} {version(p)}" for p in _PACKAGES)]
    page = f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Order study: {study.verdict}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>Order study: <span style="color:{COLOURS[study.verdict]}">{study.verdict}</span></h1>
<p>{escape(study.reason)}</p>
<h2>Problem and results</h2>
<p>{mathml(_EQUATION)}</p>
{fragment(study._document())}
{plots}
<h2>To reproduce</h2>
<pre>{escape(command or _equivalent_command(study))}</pre>
<p>{escape(", ".join(versions))}.</p>
<p>The predicted orders are those of Theorem 4.3 in Qiu, Xiao and Li, <cite>Second-order accurate
numerical scheme with graded meshes for the nonlinear partial integrodifferential equation arising
from viscoelasticity</cite>, unless the command sets others.</p>
</body>
</html>
"""
    write_text(path, page)


def _equivalent_command(study: Study) -> str:
    """For a study run from Python: one command for each direction, with its levels."""
    problem, settings = study.problem, study.settings
    names = ["u", "kernel"] if problem.get("u") else ["u0", "f", "kernel"]
    words = ["vmms", "study", *(f"--{name}={problem[name]}" for name in names if name in problem)]
    words += [f"--set={name}={value}" for name, value in problem.get("parameters", {}).items()]
    words += ["-L", repr(problem["L"]), "-T", repr(problem["T"])]
    words += [f"--{name}={settings[name]}" for name in ("forcing", "history", "norm")]
    words += (
        [] if settings["solver"] == "built-in" else [f"--solver={_reference(settings['solver'])}"]
    )
    lines = []
    for part in directions(study):
        extra = [f"--refine={part.direction}", f"--grading={part.grading}"]
        extra += [f"--expect={part.predicted_order}"] if part.predicted_order else []
        if part.levels and part.measure == "error":
            for letter in ("N", "J"):
                sizes = dict.fromkeys(str(getattr(level, letter)) for level in part.levels)
                extra += [f"-{letter}", ",".join(sizes)]
        lines.append(shlex.join([*words, *extra]))
    return "\n".join(lines)


def _reference(solver: str) -> str:
    return solver if ":" in solver else f"FILE.py:{solver}"
