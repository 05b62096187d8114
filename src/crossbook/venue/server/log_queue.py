"""Log lines on their way out. A thread writes them, so a reader that stalls holds nobody up.

Each kind of line has its own allowance and its own share of the queue, so that a flood of one
kind neither fills a disk nor crowds out the others.
"""

import threading
import time
from collections import Counter, deque
from collections.abc import Callable
from typing import Final

BURST_LINES: Final = 1_000  # of one kind
LINES_A_SECOND: Final = 1.0  # of one kind, after its burst
MAX_WAITING_BYTES: Final = 4 << 20
MAX_WAITING_BYTES_OF_A_KIND: Final = 512 << 10
MAX_KINDS: Final = 256  # any more count as one
REPORT_SECONDS: Final = 10.0
OTHER: Final = "other"


class LogQueue:
    """`write` may block, or raise OSError. `report` words the counts of dropped lines."""

    def __init__(
        self,
        write: Callable[[bytes], None],
        report: Callable[[dict[str, int]], bytes],
        now: Callable[[], float] = time.monotonic,
    ) -> None:
        self.dropped = 0
        self._write = write
        self._report = report
        self._now = now
        self._changed = threading.Condition()  # guards all below; never held during a write
        self._lines: deque[tuple[str, bytes]] = deque()
        self._waiting_bytes = 0
        self._waiting_bytes_of: Counter[str] = Counter()
        self._allowances: dict[str, tuple[float, float]] = {}  # lines, and as of when
        self._unreported: Counter[str] = Counter()
        self._next_report = now()
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="log", daemon=True)
        self._thread.start()

    def admit(self, kind: str) -> bool:
        """Ask before a line is composed, which is what costs."""
        with self._changed:
            kind, now = self._known(kind), self._now()
            lines, then = self._allowances.get(kind, (BURST_LINES, now))
            lines = min(BURST_LINES, lines + (now - then) * LINES_A_SECOND)
            self._allowances[kind] = (lines - 1 if lines >= 1 else lines, now)
            if lines < 1:
                self._drop(kind)
            return lines >= 1

    def put(self, kind: str, line: bytes) -> None:
        with self._changed:
            kind = self._known(kind)
            if (
                self._waiting_bytes + len(line) > MAX_WAITING_BYTES
                or self._waiting_bytes_of[kind] + len(line) > MAX_WAITING_BYTES_OF_A_KIND
            ):
                self._drop(kind)
                return
            self._lines.append((kind, line))
            self._waiting_bytes += len(line)
            self._waiting_bytes_of[kind] += len(line)
            self._changed.notify()

    def close(self, seconds: float) -> bool:
        """Write what is left. False if that took too long."""
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def _known(self, kind: str) -> str:
        return kind if kind in self._allowances or len(self._allowances) < MAX_KINDS else OTHER

    def _drop(self, kind: str) -> None:
        if not self._unreported:
            self._changed.notify()
        self.dropped += 1
        self._unreported[kind] += 1

    def _run(self) -> None:
        while True:
            with self._changed:
                while not (self._lines or self._closing or self._report_is_due()):
                    self._changed.wait(
                        self._next_report - self._now() if self._unreported else None
                    )
                last = self._closing and not self._lines
            if last or self._report_is_due():
                self._write_report()
            if last:
                return
            if self._lines:
                self._write_line()

    def _report_is_due(self) -> bool:
        return bool(self._unreported) and self._now() >= self._next_report

    def _write_line(self) -> None:
        kind, line = self._lines.popleft()
        written = self._tried(line)
        with self._changed:
            self._waiting_bytes -= len(line)
            self._waiting_bytes_of[kind] -= len(line)
            if not written:
                self._drop(kind)

    def _write_report(self) -> None:
        with self._changed:
            counts, self._unreported = self._unreported, Counter()
            self._next_report = self._now() + REPORT_SECONDS
        if counts and not self._tried(self._report(dict(counts))):
            with self._changed:
                self._unreported += counts

    def _tried(self, line: bytes) -> bool:
        try:
            self._write(line)
        except OSError:  # the reader has gone, or the disk is full
            return False
        return True
