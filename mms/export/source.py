"""Lay out a plan as a source file."""

import re

from mms.export.languages import MATLAB, Language
from mms.export.plan import Definition, Plan, integrate, mean_power

_PUBLIC = ("u", "f", "f_average")


def source(plan: Plan, language: Language, nodes: int) -> str:
    """The helpers that the plan uses, then its definitions."""
    names = [variable.name for variable in plan.space]
    fields = {"x": ", ".join(names), "typed_x": _typed(names, language), "nodes": nodes}
    helpers = [(mean_power, language.mean_power), (integrate, language.integrate)]
    parts = [language.helpers] if language.helpers else []
    parts += [template.substitute(fields) for helper, template in helpers if plan.uses(helper)]
    parts += [_function(definition, language) for definition in plan.definitions]
    definitions = "\n".join(parts)
    imports = "import scipy.special\n" * ("scipy.special" in definitions)
    return language.page.substitute(definitions=definitions, imports=imports).rstrip() + "\n"


def _typed(names: list[str], language: Language) -> str:
    return ", ".join(language.argument_type + name for name in names)


def _function(definition: Definition, language: Language) -> str:
    names = [argument.name for argument in definition.arguments]
    body = language.syntax.expression(definition.body)
    if language is MATLAB:
        body = body.replace("integrate(", "integrate(@")
    return language.function.substitute(
        name=definition.name,
        arguments=_typed(names, language),
        body=_wrapped(body, language),
        static="" if definition.name in _PUBLIC else "static ",
        unused=" ".join(f"(void){name};" for name in names),
        sum=" + ".join(names),
    )


def _wrapped(body: str, language: Language) -> str:
    """Break lines after operators and commas only, where no language ends a statement."""
    lines = [""]
    for piece in re.split(r"(?<=[-+,] )|(?<=[\w).]\*)(?!\*)", body):
        if lines[-1] and len(lines[-1]) + len(piece) > language.width - 20:
            lines.append("")
        lines[-1] += piece
    return f"{language.continuation}\n        ".join(line.rstrip() for line in lines)
