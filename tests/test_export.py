import shutil
import subprocess

import numpy as np
import pytest
import sympy

import mms
from solver import InputError

CASES = {
    "powers": ("(1 + t**0.01)*sin(pi*x) - t*(x - 2)**3/7", "abel(0.3)"),
    "logarithm": ("sqrt(t)*log(t)*x*(1 - x)", "abel(0.5)"),
    "quadrature": ("tanh(t)*sin(pi*x) + t**0.02*exp(-x*t)", "abel(0.02)"),
    "piecewise": ("max(t - 0.4, 0)**1.5*sin(pi*x) + t*x", "logarithmic()"),
    "special": ("(1 + t)*sin(pi*x)*erf(1 + t)", "mittag_leffler(0.6, 1, -8*t**0.6)"),
    "distributed": ("t*sin(pi*x)", "distributed(0.2, 0.8)"),
}
CALLS = [("u", 0.3, 0.0), ("u", 0.3, 0.7), ("f", 0.3, 0.7), ("f", 0.8, 1e-5)]
CALLS += [
    ("f_average", 0.3, 0.0, 1e-3),
    ("f_average", 0.6, 0.3, 0.5),
    ("f_average", 0.6, 0.7, 0.7 + 1e-12),
]


def call_texts(suffix="", prefix=""):
    return [
        f"{prefix}{name}({', '.join(f'{v:.17f}{suffix}' for v in values)})"
        for name, *values in CALLS
    ]


def output_of(folder, *commands):
    if not shutil.which(commands[0][0]):
        pytest.skip(f"{commands[0][0]} is not installed")
    for command in commands:
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    return [float(word) for word in done.stdout.split()]


def run_python(code, folder):
    namespace = {}
    exec(code, namespace)
    assert namespace["f_average"](np.array([0.2, 0.3]), 0.1, 0.2).shape == (2,)
    return [float(namespace[name](*values)) for name, *values in CALLS]


def run_c(code, folder):
    prints = "".join(f'printf("%.17g\\n", {call});' for call in call_texts())
    (folder / "m.c").write_text(f"{code}\n#include <stdio.h>\nint main(void) {{ {prints} }}\n")
    return output_of(
        folder, ["gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "m.c", "-lm"], ["./a.out"]
    )


def run_fortran(code, folder):
    prints = "".join(f"print *, {call}\n" for call in call_texts("d0"))
    (folder / "m.f90").write_text(f"{code}\nprogram main\nuse manufactured\n{prints}end program\n")
    return output_of(folder, ["gfortran", "-std=f2008", "-fcheck=all", "m.f90"], ["./a.out"])


def run_matlab(code, folder):
    (folder / "manufactured.m").write_text(code)
    prints = "".join(f'printf("%.17g\\n", {call});' for call in call_texts(prefix="m."))
    return output_of(folder, ["octave-cli", "--eval", f"m = manufactured(); {prints}"])


RUNNERS = {"python": run_python, "c": run_c, "fortran": run_fortran, "matlab": run_matlab}


@pytest.mark.parametrize("language", RUNNERS)
@pytest.mark.parametrize("case", CASES)
def test_exported_code_runs_and_agrees(case, language, tmp_path):
    problem = mms.manufacture(*CASES[case])
    methods = {"u": problem.exact, "f": problem.f, "f_average": problem.f_average}
    expected = [float(methods[name](*values)) for name, *values in CALLS]
    values = RUNNERS[language](mms.derive(*CASES[case]).code(language), tmp_path)
    assert values == pytest.approx(expected, rel=1e-10, abs=1e-12)


def test_code_in_three_dimensions():
    derivation = mms.derive("tanh(t)*x*y**2*z", equation="caputo(u, 0.5) - laplacian(u)")
    namespace = {}
    exec(derivation.code("python"), namespace)
    expected = derivation.value(x=0.1, y=0.2, z=0.3, t=0.4)
    assert namespace["f"](0.1, 0.2, 0.3, 0.4) == pytest.approx(expected, rel=1e-10)


def test_fparser_expressions_have_the_right_values():
    lines = mms.derive(*CASES["powers"]).code("fparser").splitlines()
    texts = dict(line.replace("^", "**").split(" = ") for line in lines if line[0] != "#")
    point = {"x": 0.3, "t": 0.7, "t0": 0.2, "t1": 0.5}
    values = [float(sympy.parse_expr(texts[name], dict(point))) for name in ("u", "f", "f_average")]
    problem = mms.manufacture(*CASES["powers"])
    expected = [problem.exact(0.3, 0.7), problem.f(0.3, 0.7), problem.f_average(0.3, 0.2, 0.5)]
    assert values == pytest.approx(expected, rel=1e-12)


def test_julia_and_latex_name_all_three_functions():
    derivation = mms.derive(*CASES["quadrature"])
    assert all(
        f"function {name}(x, t" in derivation.code("julia") for name in ("u", "f", "f_average")
    )
    assert all(f"{name} &=" in derivation.code("latex") for name in ("u(x, t)", "f(x, t)", "t_1)"))


@pytest.mark.parametrize(
    ("u", "kernel", "language", "cause"),
    [
        ("tanh(t)*x**2", "abel(0.5)", "fparser", "cannot hold a quadrature"),
        ("exp(t)*x**2", "abel(0.5)", "fparser", "special function"),
        ("t*x**2", "abel(alpha)", "c", "needs a value for the parameter 'alpha'"),
        ("t*x**2", lambda t: 1 / (1 + t), "c", "Python function"),
        ("(1 - cos(t))/t**2*x**2", "1", "c", "does not reproduce f"),
        ("t*x**2", "1", "rust", "must be one of"),
    ],
)
def test_refusals_give_the_reason(u, kernel, language, cause):
    with pytest.raises(InputError, match=cause):
        mms.derive(u, kernel).code(language)
