"""Starts the checkpoint worker when one is due, and logs what it says. No tick waits for it."""

import json
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, Final

import structlog

from crossbook.venue.core.checkpoint_maker import unfinished_path
from crossbook.venue.core.checkpoints import next_due_at
from crossbook.venue.journal.store import checkpoint_name

WORKER: Final = f"{__package__}.worker"
_READ_BYTES: Final = 1 << 16
_PATIENCE_SECONDS: Final = 0.2
_NICENESS: Final = 10  # a tenth of a core that it has to share: any less, and it might never finish
_KILLED_FIRST: Final = "1000"  # when memory runs out

log = structlog.get_logger()


class CheckpointSupervisor:
    def __init__(self) -> None:
        self._worker: subprocess.Popen[bytes] | None = None
        self._unfinished = Path()  # the file that the worker writes
        self._unread = b""
        self._journal: Path | None = None
        self._covered = 0  # of the journal, by its checkpoint or by a try that failed
        self._is_of_an_old_day = False  # the worker, which has been killed
        self._end_at_start = 0
        self._error = ""

    def tick(self, journal: Path, end: int, least_bytes: int) -> None:
        """`end` is the size of the journal's records. With no `least_bytes`, none is taken."""
        if journal != self._journal:
            self._journal, self._covered, self._is_of_an_old_day = journal, 0, True
            if self._worker is not None:
                self._worker.kill()
        if self._worker is not None:
            self._listen(self._worker, least_bytes)
        elif least_bytes and end >= next_due_at(self._covered, least_bytes):
            self._start(journal, end, least_bytes)

    def _start(self, journal: Path, end: int, least_bytes: int) -> None:
        arguments = [journal, end, least_bytes]
        self._end_at_start, self._unread, self._error = end, b"", ""
        try:
            self._worker = worker = subprocess.Popen(
                [sys.executable, "-P", "-m", WORKER, *map(str, arguments)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                process_group=0,  # Ctrl-C is for the venue
            )
        except OSError as error:
            self._note_failure(f"its process cannot be started: {error.strerror}")
            return
        assert worker.stdout is not None
        os.set_blocking(worker.stdout.fileno(), False)
        self._is_of_an_old_day = False
        checkpoint = journal.with_name(checkpoint_name(journal.name))
        self._unfinished = unfinished_path(checkpoint, worker.pid)
        _make_humble(worker.pid)

    def _listen(self, worker: subprocess.Popen[bytes], least_bytes: int) -> None:
        assert worker.stdout is not None
        status = worker.poll()
        with suppress(BlockingIOError):
            self._unread += os.read(worker.stdout.fileno(), _READ_BYTES)
        *lines, self._unread = self._unread.split(b"\n")
        for line in [] if self._is_of_an_old_day else lines:
            with suppress(ValueError, TypeError):  # a library may have printed something
                self._hear(dict(json.loads(line)))
        if status is None:
            return
        self.close()
        if self._is_of_an_old_day:
            return
        if status:
            self._note_failure(self._error or f"its process ended with status {status}")
        elif self._end_at_start >= next_due_at(self._covered, least_bytes):
            self._note_failure("reports or cancels were unfinished at every try")

    def _hear(self, news: dict[str, Any]) -> None:
        self._covered = news.get("covered", self._covered)
        self._error = news.get("error", "")
        if "commands" in news:
            log.info("took a checkpoint", commands=news["commands"], offset=self._covered)

    def _note_failure(self, cause: str) -> None:
        """The next try comes when the next checkpoint would have."""
        self._covered = max(self._covered, self._end_at_start)
        log.warning("a checkpoint could not be taken, so a restart will take longer", cause=cause)

    def close(self) -> None:
        worker, self._worker = self._worker, None
        if worker is not None:
            assert worker.stdin is not None and worker.stdout is not None
            worker.kill()
            worker.stdin.close()
            worker.stdout.close()
            with suppress(subprocess.TimeoutExpired):  # on a busy host it is slow even to die
                worker.wait(_PATIENCE_SECONDS)
            with suppress(OSError):
                self._unfinished.unlink()


def _make_humble(pid: int) -> None:
    """The venue comes first, for the processors and for memory."""
    with suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, pid, os.getpriority(os.PRIO_PROCESS, 0) + _NICENESS)
    with suppress(OSError):
        Path(f"/proc/{pid}/oom_score_adj").write_text(_KILLED_FIRST)
