"""How a command ends: its result or its error, as text or JSON, and the exit status."""

import os
import sys
from collections.abc import Callable, Generator, Iterable
from contextlib import contextmanager, redirect_stdout
from typing import Any

import typer

from ...pipeline.base.errors import InputError


@contextmanager
def _stdout_to_stderr() -> Generator[None]:
    """Also for a C library, which writes to the descriptor itself."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


@contextmanager
def working(as_json: bool) -> Generator[None]:
    """Turn bad input into a message and an exit status. Whatever a user's model prints stays off stdout."""
    from . import display

    try:
        with _stdout_to_stderr():
            yield
    except InputError as error:
        display.findings(error.findings, error=True)
        for line in str(error).split("\n"):
            display.say(f"error: {line}", "red", error=True)
        if as_json:
            display.as_json({"error": str(error), "findings": error.findings})
        raise typer.Exit(error.status) from None


def finish(as_json: bool, content: Any, show: Callable[[], None], judged: Iterable[Any] = ()) -> None:
    from . import display

    if as_json:
        display.as_json(content)
    else:
        show()
    raise typer.Exit(int(any(item.fails for item in judged)))
