"""A `crossbook serve` process and its folder, neither of which outlives the test's process."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Final

from crossbook.inputs.errors import BadInput
from crossbook.testing.errors import TimedOut, VenueError
from crossbook.testing.waiting import wait

_CHILD: Final = Path(__file__).with_name("child.py")
_BAD_INPUT_STATUS: Final = 2
_BAD_INPUT_PREFIX: Final = "crossbook: "
_LINES_SHOWN: Final = 40
# The test's process and the venue's both hold this shell's input open, and write nothing to it.
_SWEEP: Final = 'read -r _; command -p rm -rf -- "$0"'


class ServeProcess:
    """It can be started again, in the same folder. The log runs on from one start to the next."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="crossbook-venue-")).absolute()
        self._log = self.folder / "serve.log"
        self._final_log: str | None = None
        self._child: subprocess.Popen[bytes] | None = None
        self._owner = os.getpid()
        try:
            self._log.touch()
            # Each has a session of its own, so that a signal to the test's group spares it.
            self._sweeper = subprocess.Popen(
                ["/bin/sh", "-c", _SWEEP, self.folder],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        except BaseException:
            shutil.rmtree(self.folder)
            raise

    @property
    def pid(self) -> int | None:
        """None unless it is running."""
        return self._child.pid if self._child and self._child.poll() is None else None

    @property
    def log(self) -> str:
        if self._final_log is not None:
            return self._final_log
        try:
            return self._log.read_text("utf-8", "replace")
        except FileNotFoundError:
            return ""

    def start(self, arguments: Sequence[str], environ: Mapping[str, str], seconds: float) -> None:
        """Returns once it is serving. If it raises, no process is left."""
        assert self._sweeper.stdin is not None
        self.kill()  # one that has ended by itself
        earlier = len(self.log)
        with self._log.open("ab") as log:
            child = self._child = subprocess.Popen(
                [sys.executable, "-P", _CHILD, "serve", *arguments],
                env=environ,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                pass_fds=[self._sweeper.stdin.fileno()],
                start_new_session=True,
            )

        def is_serving() -> bool:
            status, log = child.poll(), self.log[earlier:]
            refusal = log.rpartition(_BAD_INPUT_PREFIX)[2].strip()
            if status == _BAD_INPUT_STATUS and _BAD_INPUT_PREFIX in log:
                raise BadInput(refusal)
            if status is not None:
                raise VenueError(f"the venue did not start: {_ending(status)}{_quoted(log)}")
            return any(entry["event"] == "serving" for entry in log_entries(log))

        try:
            wait(is_serving, seconds, "the venue to start")
        except BaseException as error:
            self.kill()
            if isinstance(error, TimedOut):
                advice = "a longer `timeout` gives it more time"
                raise VenueError(f"{error}; {advice}{_quoted(self.log[earlier:])}") from None
            raise

    def check(self, seconds: float = 0) -> None:
        """Raises VenueError if it has ended unasked, or does so within `seconds`."""
        __tracebackhide__ = True
        if self._child is None:
            return
        with suppress(subprocess.TimeoutExpired):
            status = self._child.wait(seconds)
            raise VenueError(f"the venue ended by itself: {_ending(status)}{_quoted(self.log)}")

    def stop(self, seconds: float) -> None:
        if (child := self._child) is None:
            return
        try:
            self.check()
            child.terminate()
            if status := child.wait(seconds):
                raise VenueError(f"the venue's stop failed: {_ending(status)}{_quoted(self.log)}")
        except subprocess.TimeoutExpired:
            raise VenueError(f"the venue did not stop in {seconds:g} s, and was killed") from None
        finally:
            self.kill()

    def kill(self) -> None:
        if self._child is not None:
            _end(self._child)
            self._child = None

    def remove(self) -> None:
        if os.getpid() != self._owner:  # a fork's exit must not take its parent's venue
            return
        self.kill()
        self._final_log = self.log
        shutil.rmtree(self.folder, ignore_errors=True)
        _end(self._sweeper)


def log_entries(log: str) -> list[dict[str, Any]]:
    """Without a line that is still being written, or one that Python itself printed."""
    entries = []
    for line in log.split("\n"):
        with suppress(ValueError):
            if isinstance(entry := json.loads(line), dict) and "event" in entry:
                entries.append(entry)
    return entries


def readable_log(log: str) -> str:
    """Its last lines, for a person."""
    lines = log.splitlines()
    left_out = [f"({len(lines) - _LINES_SHOWN} earlier lines)"] if lines[_LINES_SHOWN:] else []
    return "\n".join(left_out + [_readable(line) for line in lines[-_LINES_SHOWN:]])


def _readable(line: str) -> str:
    for entry in log_entries(line):
        time, level = entry.pop("timestamp", "")[11:23], entry.pop("level", "")
        event, traceback = entry.pop("event"), entry.pop("exception", "")
        fields = [f"{name}={json.dumps(value)}" for name, value in entry.items()]
        head = " ".join([time, f"{level:8}{json.dumps(event)[1:-1]} ", *fields])
        return f"{head}\n{traceback}".strip()
    return line


def _quoted(log: str) -> str:
    return f". Its log:\n{readable_log(log)}" if log else ". Its log is empty"


def _ending(status: int) -> str:
    if status < 0:
        return f"it got signal {-status} ({signal.strsignal(-status)})"
    return f"its exit status was {status}"


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.wait()
    assert process.stdin is not None
    process.stdin.close()
