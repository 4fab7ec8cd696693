"""Ctrl-C and SIGTERM. The command ends at once, since results are only ever replaced whole."""

import os
import signal
import threading
from collections.abc import Callable, Generator
from contextlib import contextmanager, suppress

PATIENCE = 2.5  # seconds for all the tidying
_tidying: list[Callable[[], None]] = []


@contextmanager
def tidied_by(tidy: Callable[[], None]) -> Generator[None]:
    """`tidy` is called if the block is interrupted, whether in the command or in a user's program."""
    _tidying.append(tidy)
    try:
        yield
    except KeyboardInterrupt:
        tidy()
        raise
    finally:
        _tidying.remove(tidy)


def _tidy_all() -> None:
    for tidy in reversed(_tidying):
        with suppress(Exception):
            tidy()


def _end(number: int, _frame: object) -> None:
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, signal.SIG_IGN)
    (thread := threading.Thread(target=_tidy_all, daemon=True)).start()
    thread.join(PATIENCE)
    clear_progress = "\r\x1b[2K\x1b[?25h" if os.isatty(2) and os.name == "posix" else ""
    with suppress(OSError):
        os.write(
            2,
            f"{clear_progress}Interrupted. What was finished is kept, and the next run goes on from it.\n".encode(),
        )
    if number == signal.SIGTERM:  # a service manager takes this for a clean stop
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
    os._exit(128 + number)


def end_on_signals() -> None:
    """In place of KeyboardInterrupt, which libraries may swallow and threads may hold up."""
    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:  # as in a background job
            signal.signal(number, _end)
