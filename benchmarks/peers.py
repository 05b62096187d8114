"""Servers to compare with, each run as `python -m benchmarks.peers NAME PORT FOLDER`."""

import asyncio
import sys
import time
from pathlib import Path
from typing import Any

SETTINGS = """
[DEFAULT]
ConnectionType=acceptor
SocketAcceptPort={port}
SocketNodelay=Y
NonStopSession=Y
StartTime=00:00:00
EndTime=00:00:00
FileStorePath={folder}
[SESSION]
BeginString=FIX.4.2
SenderCompID=IEXG
TargetCompID=MEMBER1
UseDataDictionary=N
"""


def echo(port: int, folder: str) -> None:
    import uvloop

    class Echo(asyncio.Protocol):
        def connection_made(self, transport: Any) -> None:
            self.transport = transport

        def data_received(self, data: bytes) -> None:
            self.transport.write(data)

    async def serve() -> None:
        server = await asyncio.get_running_loop().create_server(Echo, "127.0.0.1", port)
        print("ready", flush=True)
        await server.serve_forever()

    uvloop.run(serve())


def quickfix(port: int, folder: str) -> None:
    """Acknowledges each order and does nothing else: no book, no dictionary, no sync."""
    import quickfix as fix

    class Acknowledger(fix.Application):
        def ignore(self, *_: object) -> None:
            pass

        onCreate = onLogon = onLogout = toAdmin = fromAdmin = toApp = ignore

        def fromApp(self, message: Any, session: Any) -> None:
            id, qty = message.getField(11), message.getField(38)
            report = fix.Message()
            report.getHeader().setField(35, "8")
            fields = {37: id, 17: id, 11: id, 20: "0", 150: "0", 39: "0", 38: qty, 151: qty}
            fields |= {55: message.getField(55), 54: message.getField(54), 14: "0", 6: "0"}
            for tag, value in fields.items():
                report.setField(tag, value)
            fix.Session.sendToTarget(report, session)

    path = Path(folder, "acceptor.cfg")
    path.write_text(SETTINGS.format(port=port, folder=folder))
    application, settings = Acknowledger(), fix.SessionSettings(str(path))
    store = fix.FileStoreFactory(settings)
    acceptor = fix.SocketAcceptor(application, store, settings)
    acceptor.start()
    print("ready", flush=True)
    time.sleep(600)


if __name__ == "__main__":
    {"echo": echo, "quickfix": quickfix}[sys.argv[1]](int(sys.argv[2]), sys.argv[3])
