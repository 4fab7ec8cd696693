"""Messages between the command and the process of its flow, over a pair of pipes."""

import pickle
import queue
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any


class Channel:
    def __init__(
        self, inward: IO[bytes], outward: IO[bytes], on_end: Callable[[], None] = lambda: None
    ) -> None:
        self._outward, self._messages = outward, queue.SimpleQueue[Any]()
        threading.Thread(target=self._read, args=(inward, on_end), daemon=True).start()

    def _read(self, inward: IO[bytes], on_end: Callable[[], None]) -> None:
        with suppress(Exception), inward:
            while True:
                self._messages.put(pickle.load(inward))
        self._messages.put(EOFError())
        on_end()

    def send(self, message: object) -> None:
        """If the other side has gone, that shows at the next `receive`."""
        with suppress(OSError):
            pickle.dump(message, self._outward)
            self._outward.flush()

    def receive(self, seconds: float | None = None) -> Any:
        """Raises TimeoutError, EOFError, or the exception that was sent."""
        try:
            message = self._messages.get(timeout=seconds)
        except queue.Empty:
            raise TimeoutError from None
        if isinstance(message, EOFError):
            self._messages.put(message)  # for whoever asks next
        if isinstance(message, Exception):
            raise message
        return message

    def close(self) -> None:
        with suppress(OSError):
            self._outward.close()
