"""A member on QuickFIX, with dictionary validation on. It reconnects and recovers by itself.

with QuickFixMember(tmp_path, server.fix_port) as member:
    member.order("a", {54: 1, 38: 100, 44: "10.00"})
    member.wait_until(lambda: member.reports)
"""

import json
import subprocess
import sys
import threading
from pathlib import Path

from crossbook.gateway.dictionary import SHIPPED

DICTIONARIES = {"iex": SHIPPED, "fix42": Path(sys.prefix, "share/quickfix/FIX42.xml")}
PATIENCE_SECONDS = 60

CONFIG = """
[DEFAULT]
ConnectionType=initiator
ReconnectInterval=1
LogonTimeout={logon_seconds}
NonStopSession=Y
StartTime=00:00:00
EndTime=00:00:00
SocketNodelay=Y
UseDataDictionary=Y
ValidateUserDefinedFields=Y
ValidateFieldsOutOfOrder=Y
ValidateFieldsHaveValues=Y
AllowUnknownMsgFields=N
[SESSION]
BeginString=FIX.4.2
SenderCompID={comp_id}
TargetCompID=IEXG
SocketConnectHost=127.0.0.1
SocketConnectPort={port}
HeartBtInt={heartbeat}
DataDictionary={dictionary}
"""


class QuickFixMember:
    """`reports`, `admin_in` and `admin_out` hold messages as dictionaries by tag."""

    def __init__(
        self, folder, port, comp_id="MEMBER1", dialect="iex", heartbeat=30, standby=0, settings=""
    ):
        """With a `standby` port, it tries the two in turn.

        `settings` is a whole settings file to use instead. Its store and its log are in `folder`.
        """
        self.reports, self.admin_in, self.admin_out = [], [], []
        self.logons = 0
        self.logged_on = False
        config = Path(folder, f"quickfix-{comp_id}.cfg").resolve()
        values = {"port": port, "heartbeat": heartbeat, "dictionary": DICTIONARIES[dialect]}
        text = CONFIG.format(comp_id=comp_id, logon_seconds=2 if standby else 10, **values)
        if standby:
            text += f"SocketConnectHost1=127.0.0.1\nSocketConnectPort1={standby}\n"
        config.write_text(settings or text)
        script = Path(__file__).with_name("quickfix_process.py")
        self._process = subprocess.Popen(
            [sys.executable, script, config, comp_id, "IEXG", "files" if settings else "memory"],
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self._changed = threading.Condition()
        self._reader = threading.Thread(target=self._read)
        self._reader.start()

    def __enter__(self):
        try:
            self.wait_until(lambda: self.logged_on)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error):
        self._process.kill()
        self._reader.join()
        self._process.communicate()

    def send(self, type, fields):
        """A field whose value is None is left out. While disconnected, QuickFIX stores it."""
        tags = {tag: value for tag, value in {35: type, **fields}.items() if value is not None}
        self._process.stdin.write(json.dumps(tags).encode() + b"\n")
        self._process.stdin.flush()

    def order(self, cl_ord_id, fields):
        self.send("D", {11: cl_ord_id, 21: 1, 55: "ZIEXT", 40: 2, **fields})

    def wait_until(self, condition):
        with self._changed:
            met = self._changed.wait_for(condition, PATIENCE_SECONDS)
        assert met, (len(self.reports), self.reports[-3:], self.admin_in[-5:], self.admin_out[-5:])

    @property
    def rejects(self):
        """Session-level Rejects either way: QuickFIX sends one for what its dictionary refuses."""
        return [each for each in self.admin_in + self.admin_out if each[35] == "3"]

    def _read(self):
        lists = {"from_app": self.reports, "from_admin": self.admin_in, "to_admin": self.admin_out}
        for line in self._process.stdout:
            what, detail = json.loads(line)
            with self._changed:
                if what in lists:
                    pairs = (field.partition("=") for field in detail.split("\x01")[:-1])
                    lists[what].append({int(tag): value for tag, _, value in pairs})
                else:
                    self.logged_on = what == "logon"
                    self.logons += self.logged_on
                self._changed.notify_all()
