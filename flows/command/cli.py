"""The command line. Exit status: 0 fine, 1 a check or limit failed, 2 bad input or usage.

Each command imports what it needs when it runs, so that --help answers at once.
"""

import gc
import io
import sys
from typing import Annotated

import typer

from ...version import __version__
from ..interrupt import end_on_signals
from . import catalogue, data, predictions, runs, studies

app = typer.Typer(
    help="From thermal and cryogenic test data to calibrated constants and a validation report.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    runs.demo,
    data.init,
    data.peek,
    data.add,
    data.trace,
    data.ingest,
    data.check,
    studies.fit,
    studies.score,
    runs.report,
    runs.run,
    runs.watch,
    studies.accept,
    studies.diff,
    predictions.predict,
    predictions.budget,
    predictions.suggest,
    catalogue.models,
):
    app.command()(command)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"cryoval {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Declare the options that stand before a command."""


def main() -> None:
    end_on_signals()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # An old console cannot show every symbol. A file can, but Windows would write it in a code page.
            stream.reconfigure(errors="replace", encoding=None if stream.isatty() else "utf-8")
    try:
        app(prog_name="cryoval", windows_expand_args=False)  # or run[1].csv would be a wildcard
    finally:
        gc.freeze()  # or Python spends a second or two on the libraries' objects before it exits
