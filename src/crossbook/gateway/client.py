"""A member: a small asyncio FIX client on simplefix.

    member = await Member.connect("127.0.0.1", 9878, "MEMBER1")
    member.order("ZIEXT", Side.BUY, 100, price=100_500)  # in $0.0001
    print(await member.report())
    await member.logout()

It stores nothing, so each Logon resets the sequence numbers. The venue then sends the reports
that the session missed while it was away.
"""

import asyncio
import secrets
import ssl
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Self

import simplefix

from crossbook.engine.prices import DOLLAR, format_price
from crossbook.engine.terms import MinQtyMode, Peg, Side, TimeInForce
from crossbook.gateway.codec.values import Stamper
from crossbook.gateway.orders.instructions import MIN_QTY_MODES, PEGS, SIDES, TIMES_IN_FORCE

TIMEOUT_SECONDS = 10.0
MAX_UNREAD_REPORTS = 100_000

_CODES = {
    term: code
    for table in (SIDES, TIMES_IN_FORCE, PEGS, MIN_QTY_MODES)
    for code, term in table.items()
}
_BY_TYPE = {"9": "cancel_rejected", "3": "rejected", "j": "rejected"}
_BY_EXEC_TYPE = {
    "0": "accepted", "1": "fill", "2": "fill", "4": "canceled", "5": "replaced", "8": "rejected",
    "D": "restated",
}  # fmt: skip


class MemberError(Exception):
    """The session could not start, or has ended."""


@dataclass(frozen=True)
class Report:
    """`kind`: accepted, rejected, fill, canceled, replaced, restated, cancel_rejected or bust."""

    kind: str
    cl_ord_id: str
    symbol: str
    last_qty: int
    last_price: int
    leaves: int
    text: str
    fields: dict[int, str]

    @classmethod
    def of(cls, fields: dict[int, str]) -> Self:
        kind = "bust" if fields.get(20) == "1" else _BY_TYPE.get(fields[35])
        return cls(
            kind=kind or _BY_EXEC_TYPE[fields[150]],
            cl_ord_id=fields.get(11, ""),
            symbol=fields.get(55, ""),
            last_qty=int(fields.get(32, 0)),
            last_price=int(Decimal(fields.get(31, 0)) * DOLLAR),
            leaves=int(fields.get(151, 0)),
            text=fields.get(58, ""),
            fields=fields,
        )


class Member:
    def __init__(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, comp_id: str, target: str
    ) -> None:
        self.comp_id = comp_id
        self._target = target
        self._reader = reader
        self._writer = writer
        self._parser = simplefix.FixParser()
        self._stamper = Stamper()
        self._sent = 0
        self._received = 0
        self._requests = 0
        self._prefix = secrets.token_hex(4).upper()  # a ClOrdID may not repeat all day
        self._reports: asyncio.Queue[Report | None] = asyncio.Queue(MAX_UNREAD_REPORTS)
        self._ended = ""
        self._logging_out = False
        self._tasks: list[asyncio.Task[None]] = []

    @classmethod
    async def connect(
        cls,
        host: str,
        port: int,
        comp_id: str,
        target: str = "IEXG",
        *,
        password: str = "",
        tls: ssl.SSLContext | None = None,
        heartbeat_seconds: int = 30,
    ) -> Self:
        """Connect and log on, or raise MemberError."""
        try:
            async with asyncio.timeout(TIMEOUT_SECONDS):
                reader, writer = await asyncio.open_connection(host, port, ssl=tls)
        except (OSError, UnicodeError) as error:
            cause = "nothing is listening" if isinstance(error, ConnectionRefusedError) else error
            raise MemberError(f"cannot reach {host}:{port}: {str(cause) or 'no answer'}") from None
        member = cls(reader, writer, comp_id, target)
        try:
            await member._log_on(password, heartbeat_seconds)
        except BaseException:
            writer.close()
            raise
        member._tasks = [
            asyncio.create_task(member._listen()),
            asyncio.create_task(member._beat(heartbeat_seconds)),
        ]
        return member

    def order(
        self,
        symbol: str,
        side: Side,
        qty: int,
        price: int = 0,
        tif: TimeInForce = TimeInForce.DAY,
        *,
        display: int | None = None,
        peg: Peg | None = None,
        min_qty: int = 0,
        min_qty_mode: MinQtyMode | None = None,
        agid: str = "",
        iso: bool = False,
        expire_unix_ns: int = 0,
        cl_ord_id: str = "",
    ) -> str:
        """Send an order and return its ClOrdID. With no price and no peg it is a market order."""
        instructions = [code for code in (peg and _CODES[peg], iso and "f") if code]
        fields = {
            18: " ".join(instructions) or "i",
            38: qty,
            40: "P" if peg else "2" if price else "1",
            44: format_price(price) if price else None,
            47: "A",
            59: _CODES[tif],
            110: min_qty or None,
            111: display,
            114: "N" if side in (Side.SELL_SHORT, Side.SELL_SHORT_EXEMPT) else None,
            126: self._stamper.stamp(expire_unix_ns) if expire_unix_ns else None,
            7928: agid or None,
            9500: min_qty_mode and _CODES[min_qty_mode],
        }
        return self._request("D", cl_ord_id, symbol, side, fields)

    def cancel(self, original: str, symbol: str, side: Side, *, cl_ord_id: str = "") -> str:
        """Cancel the order whose ClOrdID is `original`. Returns the cancel's own ClOrdID."""
        return self._request("F", cl_ord_id, symbol, side, {41: original})

    def replace(
        self, original: str, symbol: str, side: Side, qty: int, price: int, *, cl_ord_id: str = ""
    ) -> str:
        """Give a limit order a new total size and price. Returns its new ClOrdID."""
        fields = {41: original, 38: qty, 40: "2", 44: format_price(price)}
        return self._request("G", cl_ord_id, symbol, side, fields)

    def send(self, type: str, fields: Mapping[int, object]) -> None:
        """Send any message. A field whose value is None is left out."""
        if self._ended:
            raise MemberError(self._ended)
        message = simplefix.FixMessage()
        now = self._stamper.stamp(time.time_ns())
        header = {8: "FIX.4.2", 35: type, 49: self.comp_id, 56: self._target, 34: self._sent + 1}
        for tag, value in {**header, 52: now, **fields}.items():
            if value is not None:
                if "\x01" in str(value):
                    raise ValueError(f"tag {tag} holds the field separator")
                message.append_pair(tag, str(value))
        self._sent += 1
        self._writer.write(message.encode())

    async def drain(self) -> None:
        """Wait until the socket has room. Call it between the orders of a long burst."""
        with suppress(OSError):
            await self._writer.drain()

    async def report(self) -> Report:
        """The next report. Raises MemberError once the session has ended and none is left."""
        report = None if self._ended and self._reports.empty() else await self._reports.get()
        if report is None:
            raise MemberError(self._ended)
        return report

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Report:
        try:
            return await self.report()
        except MemberError:
            raise StopAsyncIteration from None

    async def logout(self) -> None:
        """End the session in order, which leaves its orders working. Reports can still be read."""
        if not self._ended and not self._logging_out:
            self._logging_out = True
            self.send("5", {})
        heard = -1
        while not self._ended and heard != self._received:  # the answer may follow many reports
            heard = self._received
            await asyncio.wait(self._tasks[:1], timeout=TIMEOUT_SECONDS)
        self._end("the venue did not answer the Logout")

    def _request(
        self, type: str, cl_ord_id: str, symbol: str, side: Side, fields: Mapping[int, object]
    ) -> str:
        self._requests += 1
        cl_ord_id = cl_ord_id or f"{self._prefix}-{self._requests}"
        now = self._stamper.stamp(time.time_ns())
        self.send(type, {11: cl_ord_id, 54: _CODES[side], 55: symbol, 60: now, **fields})
        return cl_ord_id

    async def _log_on(self, password: str, heartbeat_seconds: int) -> None:
        self.send("A", {98: 0, 108: heartbeat_seconds, 141: "Y", 554: password or None})
        try:
            async with asyncio.timeout(TIMEOUT_SECONDS):
                if (await self._read()).get(35) == "A":
                    return
        except (MemberError, TimeoutError):
            pass
        raise MemberError(
            f"the Logon of {self.comp_id} to {self._target} was not accepted. The venue's log has "
            "the cause: often a wrong comp ID or password, or a session that is already connected"
        )

    async def _read(self) -> dict[int, str]:
        message: Any
        try:
            while (message := self._parser.get_message()) is None:
                data = await self._reader.read(8192)
                if not data:
                    raise ConnectionResetError
                self._parser.append_buffer(data)
        except OSError:
            raise MemberError("the venue closed the connection") from None
        except simplefix.errors.ParsingError:
            raise MemberError("the venue's answer is not FIX") from None
        fields = {int(tag): value.decode("latin-1") for tag, value in message.pairs}
        self._received += 1
        if fields.get(34) != str(self._received):
            raise MemberError(f"expected message {self._received}, not {fields.get(34)}")
        return fields

    async def _listen(self) -> None:
        try:
            while (fields := await self._read())[35] != "5":
                if fields[35] == "1":
                    self.send("0", {112: fields[112]})
                elif fields[35] in ("8", "UCC", *_BY_TYPE):
                    await self._reports.put(Report.of(fields))
            if not self._logging_out:
                self.send("5", {})
            self._end(f"logged out: {fields[58]}" if 58 in fields else "logged out")
        except MemberError as error:
            self._end(str(error))

    async def _beat(self, seconds: int) -> None:
        while seconds:
            await asyncio.sleep(seconds)
            self.send("0", {})

    def _end(self, cause: str) -> None:
        if not self._ended:
            self._ended = cause
            self._writer.close()
            for task in self._tasks:
                task.cancel()
            with suppress(asyncio.QueueFull):
                self._reports.put_nowait(None)
