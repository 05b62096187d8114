"""A member: a small asyncio FIX client on simplefix.

    member = await Member.connect("127.0.0.1", 9878, "MEMBER1")
    member.order("ZIEXT", Side.BUY, 100, price=100_500)  # in $0.0001
    print(await member.report())
    await member.logout()

It stores nothing on disk, so each Logon resets the sequence numbers. The venue then sends the
reports that the session missed while it was away. While logged on, it recovers a gap either way.
"""

import asyncio
import secrets
import ssl
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Self

from crossbook.engine.prices import DOLLAR, format_price
from crossbook.engine.terms import MinQtyMode, Peg, Retail, Side, TimeInForce
from crossbook.gateway.client_session import ClientSession, SessionError
from crossbook.gateway.codec import msg_types, tags
from crossbook.gateway.codec.values import Stamper, offset_text
from crossbook.gateway.orders import records
from crossbook.gateway.orders.instructions import (
    D_LIMIT,
    IEX_ONLY,
    LIMIT,
    MARKET,
    MIN_QTY_MODES,
    PEGGED,
    PEGS,
    RETAIL_ROLES,
    SIDES,
    TIMES_IN_FORCE,
)

TIMEOUT_SECONDS = 10.0
MAX_UNREAD_REPORTS = 100_000

_PROBE_SECONDS = 1.0
_MOST_PROBES = 10  # in a row

_CODES = {
    term: code
    for table in (SIDES, TIMES_IN_FORCE, PEGS, MIN_QTY_MODES, RETAIL_ROLES)
    for code, term in table.items()
}
_BY_TYPE = {
    msg_types.ORDER_CANCEL_REJECT: "cancel_rejected",
    msg_types.REJECT: "rejected",
    msg_types.BUSINESS_MESSAGE_REJECT: "rejected",
}
_BY_EXEC_TYPE = {
    records.NEW: "accepted",
    records.PARTIALLY_FILLED: "fill",
    records.FILLED: "fill",
    records.CANCELED: "canceled",
    records.REPLACED: "replaced",
    records.REJECTED: "rejected",
    records.RESTATED: "restated",
    records.PENDING_CANCEL: "pending_cancel",
    records.PENDING_REPLACE: "pending_replace",
}


class MemberError(Exception):
    """The session could not start, or has ended."""


@dataclass(frozen=True)
class Report:
    """`kind`: accepted, rejected, fill, canceled, replaced, restated, cancel_rejected or bust.

    A routable order's cancel or replace may first get pending_cancel or pending_replace.
    """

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
        kind = (
            "bust"
            if fields.get(tags.EXEC_TRANS_TYPE) == "1"
            else _BY_TYPE.get(fields[tags.MSG_TYPE])
        )
        return cls(
            kind=kind or _BY_EXEC_TYPE[fields[tags.EXEC_TYPE]],
            cl_ord_id=fields.get(tags.CL_ORD_ID, ""),
            symbol=fields.get(tags.SYMBOL, ""),
            last_qty=int(fields.get(tags.LAST_SHARES, 0)),
            last_price=int(Decimal(fields.get(tags.LAST_PX, 0)) * DOLLAR),
            leaves=int(fields.get(tags.LEAVES_QTY, 0)),
            text=fields.get(tags.TEXT, ""),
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
        self._session = ClientSession(comp_id, target, writer.write)
        self._stamper = Stamper()
        self._unanswered_since: float | None = None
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
            asyncio.create_task(member._probe()),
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
        routable: bool = False,
        discretionary_limit: bool = False,
        offset: int = 0,
        retail: Retail | None = None,
        display_range: int = 0,
    ) -> str:
        """Send an order and return its ClOrdID. With no price and no peg it is a market order."""
        asked = [peg and _CODES[peg], iso and "f", routable and "u"]
        asked.append(discretionary_limit and D_LIMIT)
        fields = {
            tags.EXEC_INST: " ".join(code for code in asked if code) or IEX_ONLY,
            tags.ORDER_QTY: qty,
            tags.ORD_TYPE: PEGGED if peg else LIMIT if price else MARKET,
            tags.PRICE: format_price(price) if price else None,
            tags.RULE_80A: "A",
            tags.TIME_IN_FORCE: _CODES[tif],
            tags.MIN_QTY: min_qty or None,
            tags.MAX_FLOOR: display,
            tags.LOCATE_REQD: "N" if side in (Side.SELL_SHORT, Side.SELL_SHORT_EXEMPT) else None,
            tags.EXPIRE_TIME: self._stamper.stamp(expire_unix_ns) if expire_unix_ns else None,
            tags.ANTI_INTERNALIZATION_GROUP_ID: agid or None,
            tags.MIN_QTY_INSTRUCTION: min_qty_mode and _CODES[min_qty_mode],
            tags.PEG_DIFFERENCE: offset_text(offset) if offset else None,
            tags.DISPLAY_RANGE: display_range or None,
            tags.EXTENDED_EXEC_INST: retail and _CODES[retail],
        }
        return self._request(msg_types.NEW_ORDER_SINGLE, cl_ord_id, symbol, side, fields)

    def cancel(self, original: str, symbol: str, side: Side, *, cl_ord_id: str = "") -> str:
        """Cancel the order whose ClOrdID is `original`. Returns the cancel's own ClOrdID."""
        return self._request(
            msg_types.ORDER_CANCEL_REQUEST, cl_ord_id, symbol, side, {tags.ORIG_CL_ORD_ID: original}
        )

    def replace(
        self,
        original: str,
        symbol: str,
        side: Side,
        qty: int,
        price: int,
        *,
        cl_ord_id: str = "",
        peg: Peg | None = None,
        offset: int | None = None,
    ) -> str:
        """Give an order a new total size and price. Returns its new ClOrdID.

        A pegged order needs its `peg`, and a `price` of 0 if it has no limit. Its offset stays
        unless one is given.
        """
        fields = {
            tags.ORIG_CL_ORD_ID: original,
            tags.ORDER_QTY: qty,
            tags.ORD_TYPE: PEGGED if peg else LIMIT,
            tags.EXEC_INST: peg and _CODES[peg],
            tags.PRICE: format_price(price) if price or not peg else None,
            tags.PEG_DIFFERENCE: None if offset is None else offset_text(offset),
        }
        return self._request(
            msg_types.ORDER_CANCEL_REPLACE_REQUEST, cl_ord_id, symbol, side, fields
        )

    def send(self, type: str, fields: Mapping[int, object]) -> None:
        """Send any message. A field whose value is None is left out."""
        if self._ended:
            raise MemberError(self._ended)
        self._session.send(type, fields)
        if type != msg_types.HEARTBEAT and self._unanswered_since is None:
            self._unanswered_since = time.monotonic()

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
            self.send(msg_types.LOGOUT, {})
        heard = -1
        while not self._ended and heard != self._session.received:  # many reports may come first
            heard = self._session.received
            await asyncio.wait(self._tasks[:1], timeout=TIMEOUT_SECONDS)
        self._end("the venue did not answer the Logout")

    def _request(
        self, type: str, cl_ord_id: str, symbol: str, side: Side, fields: Mapping[int, object]
    ) -> str:
        self._requests += 1
        cl_ord_id = cl_ord_id or f"{self._prefix}-{self._requests}"
        now = self._stamper.stamp(time.time_ns())
        self.send(
            type,
            {
                tags.CL_ORD_ID: cl_ord_id,
                tags.SIDE: _CODES[side],
                tags.SYMBOL: symbol,
                tags.TRANSACT_TIME: now,
                **fields,
            },
        )
        return cl_ord_id

    async def _log_on(self, password: str, heartbeat_seconds: int) -> None:
        self.send(
            msg_types.LOGON,
            {
                tags.ENCRYPT_METHOD: 0,
                tags.HEART_BT_INT: heartbeat_seconds,
                tags.RESET_SEQ_NUM_FLAG: "Y",
                tags.PASSWORD: password or None,
            },
        )
        answer: dict[int, str] = {}
        with suppress(MemberError, TimeoutError):
            async with asyncio.timeout(TIMEOUT_SECONDS):
                answer = await self._read()
        if answer.get(tags.MSG_TYPE) == msg_types.LOGON:
            return
        refused = f"the Logon of {self.comp_id} to {self._target} was not accepted"
        if cause := answer.get(tags.TEXT, "").removeprefix("Logon refused: "):
            raise MemberError(f"{refused}: {cause}")
        raise MemberError(f"{refused}. The venue's log has the cause: often a wrong comp ID")

    async def _read(self) -> dict[int, str]:
        try:
            while (fields := self._session.next()) is None:
                data = await self._reader.read(8192)
                if not data:
                    raise ConnectionResetError
                self._session.feed(data)
        except OSError:
            raise MemberError("the venue closed the connection") from None
        except SessionError as error:
            raise MemberError(str(error)) from None
        self._unanswered_since = None
        return fields

    async def _listen(self) -> None:
        try:
            while (fields := await self._read())[tags.MSG_TYPE] != msg_types.LOGOUT:
                if fields[tags.MSG_TYPE] == msg_types.TEST_REQUEST:
                    self.send(msg_types.HEARTBEAT, {tags.TEST_REQ_ID: fields[tags.TEST_REQ_ID]})
                elif fields[tags.MSG_TYPE] in (
                    msg_types.EXECUTION_REPORT,
                    msg_types.TRADE_BUST,
                    *_BY_TYPE,
                ):
                    await self._reports.put(Report.of(fields))
            if not self._logging_out:
                self.send(msg_types.LOGOUT, {})
            self._end(f"logged out: {fields[tags.TEXT]}" if tags.TEXT in fields else "logged out")
        except MemberError as error:
            self._end(str(error))

    async def _beat(self, seconds: int) -> None:
        while seconds:
            await asyncio.sleep(seconds)
            self.send(msg_types.HEARTBEAT, {})

    async def _probe(self) -> None:
        """A lost request or answer shows only when a message follows it, so this sends one."""
        probes = 0
        while True:
            await asyncio.sleep(_PROBE_SECONDS / 2)
            since = self._unanswered_since
            if since is None or time.monotonic() - since < _PROBE_SECONDS:
                probes = 0
            elif probes < _MOST_PROBES and not self._logging_out:
                probes += 1
                self.send(msg_types.TEST_REQUEST, {tags.TEST_REQ_ID: self._session.sent + 1})

    def _end(self, cause: str) -> None:
        if not self._ended:
            self._ended = cause
            self._writer.close()
            for task in self._tasks:
                task.cancel()
            with suppress(asyncio.QueueFull):
                self._reports.put_nowait(None)
