"""The life of a test's venue: its addresses, its starts and stops, and its end."""

import os
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final, Self

from crossbook.inputs.errors import BadInput
from crossbook.testing import api
from crossbook.testing.errors import VenueError
from crossbook.testing.options import DATA_FOLDER, SETTINGS_FILE, Options, reworded
from crossbook.testing.ports import PortBlock
from crossbook.testing.process import ServeProcess
from crossbook.testing.waiting import check_timeout

_TOKEN_FILE: Final = "operator.token"  # where `serve` and `ctl` both look
_DYING_SECONDS: Final = (
    0.2  # a process's sockets close a moment before it can be seen to have ended
)


def _port(address: str) -> int:
    return int(address.rpartition(":")[2] or 0)


class ManagedService:
    """The part of `Venue` that knows nothing of trading. Addresses are known before the start."""

    def __init__(self, ports: PortBlock, options: Options, timeout: float) -> None:
        self.timeout = check_timeout(timeout)
        self.token = os.urandom(16).hex()
        self.fix_address = options.address("fix.listen")
        self.http_address = options.address("http.listen")
        self.tops_address = options.address("feed.tops")
        self.deep_address = options.address("feed.deep")
        self.tops_gap_fill = options.address("feed.tops_gap_fill")
        self.deep_gap_fill = options.address("feed.deep_gap_fill")
        self._ports = ports
        self._options = options
        self._process: ServeProcess | None = None
        self._is_closed = False

    @property
    def host(self) -> str:
        return self.fix_address.rpartition(":")[0].strip("[]")

    @property
    def url(self) -> str:
        return f"http://{self.http_address}"

    @property
    def fix_port(self) -> int:
        return _port(self.fix_address)

    @property
    def http_port(self) -> int:
        return _port(self.http_address)

    @property
    def tops_port(self) -> int:
        return _port(self.tops_address)

    @property
    def deep_port(self) -> int:
        return _port(self.deep_address)

    @property
    def folder(self) -> Path:
        return self._started.folder

    @property
    def data(self) -> Path:
        """For `--data`, and for `crossbook explain`."""
        return self.folder / DATA_FOLDER

    @property
    def config(self) -> Path:
        """For `--config`."""
        return self.folder / SETTINGS_FILE

    @property
    def pid(self) -> int | None:
        """None unless it is running."""
        return self._process.pid if self._process else None

    @property
    def running(self) -> bool:
        return self.pid is not None

    @property
    def log(self) -> str:
        """Of every start, one JSON object a line. It can still be read after `close`."""
        return self._process.log if self._process else ""

    def start(self) -> Self:
        """Returns once members can log on. After `stop` or `kill`, it resumes from its journal."""
        __tracebackhide__ = True
        if self._is_closed:
            raise VenueError("the venue is closed, and its folder is gone; make another")
        if self.running:
            return self
        is_first = self._process is None
        try:
            self._launch(is_first)
        except BaseException as error:
            if is_first:
                self.close()
            if isinstance(error, BadInput):
                raise reworded(error, self.folder) from None
            raise
        return self

    def stop(self) -> None:
        """In good order, as SIGTERM does: members are logged out, and their orders stay."""
        self._started.stop(self.timeout)

    def kill(self) -> None:
        """As a crash does, with no Logout."""
        self._started.kill()

    def restart(self) -> None:
        """Stop it, unless it is down already, and start it on the same ports and journal."""
        __tracebackhide__ = True
        self.stop()
        self.start()

    def check(self) -> None:
        """Raises VenueError if the process has ended without `stop` or `kill`."""
        __tracebackhide__ = True
        if self._process is not None:
            self._process.check()

    def close(self) -> None:
        """End the process, delete the folder and give up the ports."""
        self._is_closed = True
        if self._process is not None:
            self._remove()
        self._ports.release()

    def request(self, method: str, path: str, body: Mapping[str, Any] | None = None) -> Any:
        """Any route of the operator's API. Returns its answer, decoded if it is JSON."""
        __tracebackhide__ = True
        return self._request(method, path, body, self.timeout)

    def _request(
        self, method: str, path: str, body: Mapping[str, Any] | None, seconds: float
    ) -> Any:
        __tracebackhide__ = True
        self._started.check()
        if not self.running:
            way = "it is closed" if self._is_closed else "`restart` brings it back"
            raise VenueError(f"the venue is not running; {way}")
        try:
            return api.request(self.http_address, self.token, method, path, body, seconds)
        except VenueError:
            self._started.check(_DYING_SECONDS)
            raise

    def _launch(self, is_first: bool) -> None:
        __tracebackhide__ = True
        if is_first:
            self._process = ServeProcess()
            self._remove = weakref.finalize(self, self._process.remove)  # also at Python's exit
            self._options.write(self.folder)
            self.data.mkdir()
            (self.data / _TOKEN_FILE).write_text(self.token)
        arguments = self._options.arguments(self.folder, is_first)
        self._started.start(arguments, self._options.environment(), self.timeout)

    @property
    def _started(self) -> ServeProcess:
        if self._process is None:
            raise VenueError("the venue has not been started; use `with Venue() as venue:`")
        return self._process
