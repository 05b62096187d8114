"""File descriptors held in reserve, so that a file can be opened however many sockets there are."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Final

COUNT: Final = 4


class SpareDescriptors:
    def __init__(self) -> None:
        self._held: list[int] = []
        self._fill()

    @contextmanager
    def freed(self) -> Iterator[None]:
        """The block must not await: a connection would take their place."""
        self.close()
        try:
            yield
        finally:
            self._fill()

    def close(self) -> None:
        while self._held:
            os.close(self._held.pop())

    def _fill(self) -> None:
        with suppress(OSError):  # the rest are taken the next time
            while len(self._held) < COUNT:
                self._held.append(os.open(os.devnull, os.O_RDONLY))
