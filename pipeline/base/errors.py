"""Failures that a user can mend. They are shown as messages, never as tracebacks."""

import difflib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from .findings import Finding

Item = TypeVar("Item")
Result = TypeVar("Result")


class InputError(Exception):
    """Input that cannot be used. The message names the file, the line where it is known, and the remedy.

    Args:
        message: What is wrong, and how to mend it.
        file: The file that holds the fault.
        line: The line in that file, counted from 1.
        status: The exit status of a command that ends with this error. It is 1 for a failed check, whose
            findings are then in the attribute `findings`, and 2 for other bad input.
    """

    def __init__(
        self, message: str, file: Path | str | None = None, line: int | None = None, *, status: int = 2
    ) -> None:
        place = f"{file}, line {line}: " if file and line else f"{file}: " if file else ""
        super().__init__(place + message)
        self.cause, self.file, self.line, self.status = message, file, line, status
        self.findings: Sequence[Finding] = ()

    def __reduce__(self) -> tuple[object, ...]:
        return InputError, self.args, vars(self)  # so that it comes back whole from a worker

    @staticmethod
    def joining(errors: Sequence["InputError"]) -> "InputError":
        messages = dict.fromkeys(str(error) for error in errors)
        joined = InputError("\n".join(messages), status=max(error.status for error in errors))
        joined.findings = [finding for error in errors for finding in error.findings]
        return joined


def nearest(word: str, options: Iterable[str]) -> str:
    """A sentence that offers the closest of `options`, or lists them."""
    options = list(options)
    by_lower = {option.lower(): option for option in options}
    if close := difflib.get_close_matches(word.lower(), by_lower, n=1):
        return f"Did you mean '{by_lower[close[0]]}'?"
    if not options:
        return "There are none to choose from."
    return "Choose from: " + ", ".join(options[:20]) + (", …" if len(options) > 20 else ".")


def each(
    step: Callable[[Item], Result], items: Iterable[Item], earlier: Sequence[InputError] = ()
) -> list[Result]:
    """Apply `step` to every item, and only then raise what went wrong, so that a user sees it all at once."""
    results, errors = [], list(earlier)
    for item in items:
        try:
            results.append(step(item))
        except InputError as error:
            errors.append(error)
    if errors:
        raise InputError.joining(errors)
    return results


def failure_of(work: Callable[[], object]) -> BaseException | None:
    try:
        work()
    except Exception as error:  # whatever it is, the other tables and studies go on
        return error
    return None
