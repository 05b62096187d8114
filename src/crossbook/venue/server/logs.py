"""The service's log: for people on a terminal, and one JSON object a line anywhere else."""

import io
import logging
import os
import select
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, Final, TextIO

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

from crossbook.venue.server.log_queue import LogQueue
from crossbook.venue.server.log_scrubbing import scrub, scrubbed, traceback_without_text

FLUSH_SECONDS: Final = 2.0  # at exit
CLEAR_LINE: Final = "\r\x1b[K"

_current: "_Log | None" = None


def dropped_lines() -> int:
    return _current.queue.dropped if _current else 0


def show_status(text: str) -> None:
    """On a terminal, keep one line below the log. "" takes it away."""
    if _current is not None:
        _current.show_status(text)


@contextmanager
def service_log() -> Iterator[None]:
    """Within it, all that the process logs or prints goes to standard error, and never waits."""
    global _current
    streams = sys.stdout, sys.stderr
    log = _current = _Log(sys.stderr)
    logging.basicConfig(level=logging.INFO, handlers=[log], force=True)
    structlog.configure(
        processors=[log.take],
        wrapper_class=structlog.make_filtering_bound_logger(logging.INFO),
        logger_factory=structlog.ReturnLoggerFactory(),
    )
    sys.stdout, sys.stderr = _Printed(log, "stdout"), _Printed(log, "stderr")
    try:
        yield
    finally:
        logging.getLogger().removeHandler(log)
        # If the reader has stalled, the streams stay as they are: a last word would hang the exit.
        if log.queue.close(FLUSH_SECONDS):
            sys.stdout, sys.stderr = streams


class _Log(logging.Handler):
    """Takes our own entries from structlog, and the libraries' records from `logging`."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self._steps: list[Processor] = [
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso", utc=True),
            structlog.processors.format_exc_info,
            scrub,
        ]
        self._is_terminal = stream.isatty()
        self._status = ""
        if self._is_terminal:
            plain = structlog.dev.plain_traceback
            self._steps += [_escape, structlog.dev.ConsoleRenderer(exception_formatter=plain)]
        else:
            self._steps.append(structlog.processors.JSONRenderer())
        self.queue = LogQueue(_writer(stream), self._report)

    def show_status(self, text: str) -> None:
        if self._is_terminal and text != self._status:
            self._status = text
            self.queue.put("status", f"{CLEAR_LINE}{text}".encode())

    def take(self, logger: WrappedLogger, method: str, entry: EventDict) -> str:
        """structlog's only processor. An entry's kind is its event."""
        kind = str(entry["event"])
        if self.queue.admit(kind):
            self.queue.put(kind, self._line(method, entry))
        return ""

    def emit(self, record: logging.LogRecord) -> None:
        """A record's kind is its logger and level, since its text may differ each time."""
        kind = f"{record.name} {record.levelname.lower()}"
        if not self.queue.admit(kind):
            return
        of_http = record.name.startswith("aiohttp")  # its arguments are parts of requests
        try:
            text = str(record.msg) if of_http else record.getMessage()
        except (TypeError, ValueError):
            text = str(record.msg)
        entry: dict[str, object] = {"event": scrubbed(text), "logger": record.name}
        if record.exc_info and (error := record.exc_info[1]):
            entry |= (
                {"exception": traceback_without_text(error)} if of_http else {"exc_info": error}
            )
        self.queue.put(kind, self._line(record.levelname.lower(), entry))

    def _report(self, counts: dict[str, int]) -> bytes:
        entry = {"event": "log lines were dropped", "lines": sum(counts.values()), "kinds": counts}
        return self._line("warning", entry)

    def _line(self, level: str, entry: Any) -> bytes:
        for step in self._steps:
            entry = step(None, level, entry)
        status = self._status
        return f"{CLEAR_LINE if status else ''}{entry}\n{status}".encode(errors="backslashreplace")


class _Printed(io.TextIOBase):
    """Stands in for a standard stream, for warnings and whatever else bypasses `logging`."""

    def __init__(self, log: _Log, name: str) -> None:
        self._log = log
        self._name = name

    def write(self, text: str) -> int:
        if words := text.strip():
            self._log.emit(logging.LogRecord(self._name, logging.WARNING, "", 0, words, None, None))
        return len(text)


def _writer(stream: TextIO) -> Callable[[bytes], None]:
    """By descriptor: Python aborts at exit if a thread is waiting inside a stream's lock."""
    try:
        return partial(_write_all, stream.fileno())
    except io.UnsupportedOperation:
        return lambda line: print(line.decode(), end="", file=stream)


def _write_all(descriptor: int, line: bytes) -> None:
    while line:
        try:
            line = line[os.write(descriptor, line) :]
        except BlockingIOError:
            select.select([], [descriptor], [])


def _escape(logger: WrappedLogger, method: str, entry: EventDict) -> EventDict:
    """A member's text must not move the cursor or start a line of its own."""
    return {
        key: ascii(value)
        if isinstance(value, str) and key != "exception" and not value.isprintable()
        else value
        for key, value in entry.items()
    }
