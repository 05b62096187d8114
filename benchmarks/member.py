"""A load generator: FIX over a blocking socket, with its messages rendered beforehand."""

import socket
import threading
import time
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

from benchmarks.matching import Action
from crossbook.engine.prices import format_price

PATIENCE_SECONDS = 120
ACCEPTED = b"\x01150=0\x01"
CANCELED = b"\x01150=4\x01"
REPORT = b"\x0135=8\x01"


def order(id: str, symbol: str, buy: bool, shares: int, price: int, tif: int = 0) -> str:
    limit = f"40=2|44={format_price(price)}" if price else "40=1"
    return f"D|11={id}|21=1|18=i|47=A|55={symbol}|54={2 - buy}|38={shares}|{limit}|59={tif}"


def requests(actions: Iterable[Action]) -> Iterator[str]:
    """The engine benchmark's stream, as FIX."""
    orders: dict[str, str] = {}
    for _, id, buy, shares, price in actions:
        if shares:
            orders[id] = f"54={2 - buy}|38={shares}"
            yield order(id, "ZIEXT", buy, shares, price)
        else:
            yield f"F|11=X{id}|41={id}|55=ZIEXT|{orders.pop(id)}"


class Member:
    def __init__(self, port: int, comp_id: str = "MEMBER1", heartbeat: int = 30) -> None:
        self.socket = socket.create_connection(("127.0.0.1", port), PATIENCE_SECONDS)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._comp_id = comp_id
        self._sent = 0
        if heartbeat:  # an echo server has no logon
            self.socket.sendall(self.render([f"A|98=0|108={heartbeat}"])[0])
            self.expect(1, b"\x0135=A\x01")

    def __enter__(self) -> "Member":
        return self

    def __exit__(self, *error: object) -> None:
        self.socket.close()

    def render(self, messages: Iterable[str]) -> list[bytes]:
        """Each is a MsgType and then its body, with | for SOH."""
        now = datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]
        rendered = []
        for message in messages:
            self._sent += 1
            kind, _, body = message.partition("|")
            stamp = f"60={now}|" if kind in "DF" else ""
            text = f"35={kind}|49={self._comp_id}|56=IEXG|34={self._sent}|52={now}|{body}|{stamp}"
            data = f"8=FIX.4.2|9={len(text)}|{text}".replace("|", "\x01").encode()
            rendered.append(b"%b10=%03d\x01" % (data, sum(data) % 256))
        return rendered

    def expect(self, count: int, *marks: bytes) -> None:
        """Read until these marks, all of one length, have been seen `count` times in all."""
        tail = b""
        while count > 0:
            received = self.socket.recv(1 << 20)
            assert received, f"the connection closed with {count} answers still due"
            data = tail + received
            count -= sum(data.count(mark) for mark in marks)
            tail = data[1 - len(marks[0]) :]

    def pipeline(self, messages: list[bytes]) -> float:
        """Seconds from the first request until the last is accepted or cancelled."""
        sender = threading.Thread(target=self.socket.sendall, args=[b"".join(messages)])
        start = time.perf_counter()
        sender.start()
        self.expect(len(messages), ACCEPTED, CANCELED)
        seconds = time.perf_counter() - start
        sender.join()
        return seconds
