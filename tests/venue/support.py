"""A real `crossbook serve` process on free ports, for end-to-end tests."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path

CROSSBOOK = [sys.executable, "-c", "from crossbook.tools.cli import main; main()"]
TOKEN = "a-token-for-the-tests"
PATIENCE_SECONDS = 60

_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Server:
    """`with Server(tmp_path, "--clock", "2026-01-05T15:45:00", "--speed", "0") as server:`

    `settings` is a whole settings file and `symbols` a symbol list. Addresses are set through the
    environment, and stay the same across restarts. The feeds go to `tops_port` and `deep_port`,
    which a test may bind before `start`, or replace with ports of its own.
    """

    def __init__(self, folder, *arguments, settings="", symbols=None, environ=None):
        self.folder = Path(folder)
        self.data = self.folder / "data"
        self.config = self.folder / "settings.toml"
        self.arguments = [str(argument) for argument in arguments]
        self.environ = environ or {}
        self.command = CROSSBOOK
        self.token = TOKEN
        self.fix_port = self.http_port = self.tops_gap_fill_port = self.deep_gap_fill_port = 0
        self.tops_port = free_port(socket.SOCK_DGRAM)
        self.deep_port = free_port(socket.SOCK_DGRAM)
        self.process = None
        self._log = self.folder / "serve.log"
        self.folder.mkdir(parents=True, exist_ok=True)
        if symbols is not None:
            (self.folder / "symbols.csv").write_text(symbols)
            settings = f'symbols = "symbols.csv"\n{settings}'
        self.config.write_text(settings)

    def __enter__(self):
        return self.start()

    def __exit__(self, *error):
        if self.process.poll() is None:
            self.kill()

    def launch(self, **options):
        """Start the process without waiting for it."""
        environ = {
            "CROSSBOOK_OPERATOR_TOKEN": self.token,
            "CROSSBOOK_FIX_LISTEN": f"127.0.0.1:{self.fix_port}",
            "CROSSBOOK_HTTP_LISTEN": f"127.0.0.1:{self.http_port}",
            "CROSSBOOK_FEED_TOPS": f"127.0.0.1:{self.tops_port}",
            "CROSSBOOK_FEED_DEEP": f"127.0.0.1:{self.deep_port}",
            "CROSSBOOK_FEED_TOPS_GAP_FILL": f"127.0.0.1:{self.tops_gap_fill_port}",
            "CROSSBOOK_FEED_DEEP_GAP_FILL": f"127.0.0.1:{self.deep_gap_fill_port}",
            "CROSSBOOK_JOURNAL_PREWRITE_MIB": "1",
        }
        command = [*self.command, "serve", "--config", self.config, "--data", self.data]
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [*command, *self.arguments],
                env=os.environ | environ | self.environ,
                stdout=log,
                stderr=log,
                **options,
            )

    def start(self, **options):
        self.launch(**options)
        return self.await_serving()

    def await_serving(self):
        serving = self.await_log("serving")
        self.fix_port, self.http_port, self.tops_gap_fill_port, self.deep_gap_fill_port = (
            int(serving[key].rstrip("/").rpartition(":")[2])
            for key in ("fix", "http", "tops_gap_fill", "deep_gap_fill")
        )
        return self

    def await_log(self, words):
        """The first log entry whose event starts with `words`."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            running = self.process.poll() is None
            for line in self.log().split("\n")[:-1]:
                if line.startswith("{") and json.loads(line)["event"].startswith(words):
                    return json.loads(line)
            if not running or time.monotonic() > deadline:
                self.kill()
                raise AssertionError(f"the log never said {words!r}:\n{self.log()}")
            time.sleep(0.01)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        """Send SIGTERM, and return the exit status."""
        self.process.send_signal(signal.SIGTERM)
        return self.wait()

    def wait(self):
        return self.process.wait(PATIENCE_SECONDS)

    def log(self):
        """Of the latest start."""
        return self._log.read_text()

    def get(self, path, timeout=PATIENCE_SECONDS):
        """The status and the body, which is decoded if it is JSON."""
        return self._request(path, None, timeout)

    def post(self, path, body):
        """`body` is bytes, text, or something to send as JSON."""
        if not isinstance(body, str | bytes):
            body = json.dumps(body)
        return self._request(path, body.encode() if isinstance(body, str) else body)

    def _request(self, path, body, timeout=PATIENCE_SECONDS):
        request = urllib.request.Request(
            f"http://127.0.0.1:{self.http_port}{path}",
            body,
            {"Authorization": f"Bearer {self.token}"},
        )
        try:
            response = _direct.open(request, timeout=timeout)
        except urllib.error.HTTPError as refusal:
            response = refusal
        with response:
            text = response.read().decode()
            is_json = response.headers.get_content_type() == "application/json"
            return response.status, json.loads(text) if is_json else text
