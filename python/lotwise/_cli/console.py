"""What reaches the terminal: results, warnings, errors and progress."""

import json
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import click

from lotwise._errors import InfeasibleError, InputError, LotwiseError, LotwiseWarning
from lotwise._text import inert

# Click's own usage errors exit with 2 as well.
_FAILURES = {InputError: ("bad_input", 2), InfeasibleError: ("infeasible", 3)}
_OUT_OF_TIME = "time_limit", 4
_INTERRUPTED = 130
_SECONDS_BEFORE_BAR = 0.5


def say(text: str, *, aside: bool = False) -> None:
    """Prints text that cannot drive the terminal, in whatever the stream can encode."""
    stream = sys.stderr if aside else sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    safe = "\n".join(map(inert, text.split("\n")))
    print(safe.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def say_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


@contextmanager
def reporting(as_json: bool = False) -> Iterator[list[str]]:
    """Prints warnings as they come and yields their list. Turns errors into exit codes."""
    heard: list[str] = []

    def show(message: object, *_: object, **__: object) -> None:
        if str(message) not in heard:
            heard.append(str(message))
            say(f"Warning: {message}", aside=True)

    with warnings.catch_warnings(action="always", category=LotwiseWarning):
        warnings.showwarning = show
        try:
            yield heard
        except LotwiseError as error:
            kind, code = _FAILURES.get(type(error), _OUT_OF_TIME)
            say(f"Error: {error}", aside=True)
            if as_json:
                say_json({"error": {"kind": kind, "message": str(error)}, "warnings": heard})
            raise click.exceptions.Exit(code) from None
        except KeyboardInterrupt:
            say("Interrupted.", aside=True)
            raise click.exceptions.Exit(_INTERRUPTED) from None


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float | None], None]]:
    """Yields a function of a label and the share done. The bar shows only on a terminal,
    and only once the work has proved long.
    """
    start = time.monotonic()
    shown: list[tuple[Any, Any]] = []

    def update(label: str, done: float | None) -> None:
        if not shown and sys.stderr.isatty() and time.monotonic() - start > _SECONDS_BEFORE_BAR:
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TimeElapsedColumn

            bar = Progress(
                "{task.description}",
                BarColumn(),
                TimeElapsedColumn(),
                console=Console(stderr=True),
                transient=True,
            )
            shown.append(
                (stack.enter_context(bar), bar.add_task(label, total=None if done is None else 1))
            )
        for bar, task in shown:
            bar.update(task, description=label, completed=done)

    with ExitStack() as stack:
        yield update
