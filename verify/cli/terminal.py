"""Print results and progress, and leave with the status that the verdict calls for."""

import json
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NoReturn

import typer

if TYPE_CHECKING:
    from verify.results import Result

_STATUS = {"pass": 0, "fail": 1, "inconclusive": 3}
_COLOURS = {"pass": "green", "fail": "red", "inconclusive": "yellow"}


def check_format(format: str, as_json: bool) -> None:
    """Refuse a bad --format before the work starts."""
    from solver.arguments import choice
    from solver.errors import InputError
    from verify.output.formats import FORMATS

    if choice("--format", format, FORMATS) != "text" and as_json:
        raise InputError("give --json or --format, not both")


def print_json(facts: dict[str, Any]) -> None:
    print(json.dumps(facts, indent=2, allow_nan=False))


def show(result: "Result", as_json: bool, format: str) -> None:
    """Print the result on standard output."""
    from verify.output.formats import text_blocks

    if as_json:
        print_json(result.to_dict())
    elif format != "text" or not sys.stdout.isatty():
        print(result.table(format))
        if format == "csv" and hasattr(result, "verdict"):
            print(f"Verdict: {result.verdict}", file=sys.stderr)
    else:
        from rich.console import Console

        console = Console(highlight=False)
        for line in text_blocks(result._document()):
            console.out(line.text, style=_COLOURS.get(line.verdict or ""))


def leave(result: "Result") -> NoReturn:
    """Exit with the status of the verdict."""
    raise typer.Exit(_STATUS[getattr(result, "verdict", "pass")])


def finish(result: "Result", as_json: bool, format: str) -> NoReturn:
    show(result, as_json, format)
    leave(result)


@contextmanager
def progress(activity: str) -> Iterator[Callable[[str], None]]:
    """A callback that updates a spinner. It shows on a terminal only, after half a second."""
    if not sys.stderr.isatty():
        yield lambda message: None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    display = Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    )
    task, delay = display.add_task(activity), threading.Timer(0.5, display.start)
    delay.start()
    try:
        yield lambda message: display.update(task, description=f"{activity}: {message}")
    finally:
        delay.cancel()
        delay.join()
        display.stop()
