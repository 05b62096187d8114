"""A FIX member whose calls block: the asyncio client, on a thread of its own."""

import asyncio
import ssl
import threading
from collections.abc import Callable, Coroutine, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Final, Self, TypeVar

from crossbook.engine.terms import Side
from crossbook.gateway import client
from crossbook.gateway.codec import msg_types, tags
from crossbook.gateway.orders.instructions import PEGS, SIDES
from crossbook.inputs.errors import BadInput, suggestion, within
from crossbook.inputs.values import parse_price, price_text
from crossbook.marketdata.settings import parse_address
from crossbook.scenario.commands import FORMS, read_fields
from crossbook.testing.errors import VenueError
from crossbook.testing.messages import ByTag, tag_of
from crossbook.testing.waiting import WAIT_SECONDS, having, wait

KINDS: Final = (
    "accepted", "rejected", "fill", "canceled", "replaced", "restated", "cancel_rejected", "bust",
    "pending_cancel", "pending_replace",
)  # fmt: skip
_NOT_ANSWERS: Final = ("pending_cancel", "pending_replace")
_GIVE_TERMS: Final = ("accepted", "replaced", "restated")
_ORDER_FIELDS: Final = {
    name: kind for name, kind in FORMS["order"].fields.items() if name not in ("member", "source")
}
_REPLACE_FIELDS: Final = {name: _ORDER_FIELDS[name] for name in ("id", "qty", "price", "offset")}

Price = str | int | float | Decimal
Result = TypeVar("Result")


@dataclass(frozen=True)
class Report(ByTag):
    """`qty` and `price` are the trade's in a fill or a bust, and otherwise the order's."""

    kind: str
    id: str  # the ClOrdID
    order_id: str  # the id that the operator uses
    symbol: str
    qty: int
    price: str | None
    leaves: int
    text: str
    fields: dict[int, str] = field(repr=False)

    @classmethod
    def of(cls, report: client.Report) -> Self:
        get = report.fields.get
        return cls(
            report.kind,
            report.cl_ord_id,
            get(tags.ORDER_ID, ""),
            report.symbol,
            report.last_qty or int(Decimal(get(tags.ORDER_QTY, 0))),
            get(tags.LAST_PX if report.last_qty else tags.PRICE),
            report.leaves,
            report.text,
            report.fields,
        )


class _Session(client.Member):
    """Puts the answer to a TestRequest among the reports, to mark its place."""

    @property
    def next_number(self) -> int:
        return self._session.sent + 1

    def abort(self) -> None:
        self._end("it was disconnected")

    async def _read(self) -> dict[int, str]:
        fields = await super()._read()
        if fields[tags.MSG_TYPE] == msg_types.HEARTBEAT and tags.TEST_REQ_ID in fields:
            await self._reports.put(client.Report("heartbeat", "", "", 0, 0, 0, "", fields))
        return fields


class Member:
    """`Venue.member` makes one. Prices are in dollars, and words are those of a scenario."""

    def __init__(self, comp_id: str, midnight_ns: Callable[[], int], seconds: float) -> None:
        self.comp_id = comp_id
        self._midnight_ns = midnight_ns
        self._seconds = seconds
        self._reports: list[Report] = []
        self._taken: set[int] = set()  # the places of those that `wait_for` has given
        self._answered = 0  # the latest TestRequest to have been, by its MsgSeqNum
        self._ended = "it has not logged on"
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name=comp_id, daemon=True)

    def log_on(self, address: str, target: str, password: str, tls: ssl.SSLContext | None) -> None:
        async def connect() -> None:
            host, port = parse_address(address)
            self._session = await _Session.connect(
                host, port, self.comp_id, target, password=password, tls=tls
            )
            self._ended = ""
            self._collecting = asyncio.create_task(self._collect())

        self._thread.start()
        try:
            self._run(connect())
        except BaseException:
            self.disconnect()
            raise

    @property
    def logged_on(self) -> bool:
        return not self._ended

    @property
    def reports(self) -> list[Report]:
        """Every report so far. A TestRequest makes sure that none is still on its way."""
        __tracebackhide__ = True
        self._catch_up()
        return list(self._reports)

    @property
    def fills(self) -> list[Report]:
        return [report for report in self.reports if report.kind == "fill"]

    def order(
        self, symbol: str, side: str, qty: int, price: Price | None = None, **fields: object
    ) -> Report:
        """Send an order, and return its answer. `fields` are those of a scenario's `order`."""
        __tracebackhide__ = True
        given = {"symbol": symbol, "side": side, "qty": qty, "price": price}
        required = {name: _ORDER_FIELDS[name] for name in ("symbol", "side", "qty")}
        order = _checked(read_fields("order", given | fields, _ORDER_FIELDS, required))
        order["cl_ord_id"] = order.pop("id", "")
        if "expire" in order:
            order["expire_unix_ns"] = self._midnight_ns() + order.pop("expire")
        return self._ask(lambda: self._session.order(**order))

    def cancel(self, order: Report | str) -> Report:
        """`order` is any report of it, or any ClOrdID that it has had."""
        __tracebackhide__ = True
        latest = self._latest(order)
        return self._ask(lambda: self._session.cancel(latest.id, latest.symbol, _side(latest)))

    def replace(self, order: Report | str, **changes: object) -> Report:
        """Change its `qty` (the new total), `price` or `offset`. `id` is its new ClOrdID."""
        __tracebackhide__ = True
        latest = self._latest(order)
        kept = {"qty": int(latest[tags.ORDER_QTY]), "price": latest.get(tags.PRICE)}
        given = {name: value for name, value in changes.items() if value is not None}
        new = _checked(read_fields("replace", kept | given, _REPLACE_FIELDS, {}))
        codes = (latest.get(tags.EXEC_INST) or "").split()
        return self._ask(
            lambda: self._session.replace(
                latest.id,
                latest.symbol,
                _side(latest),
                new["qty"],
                new.get("price", 0),
                cl_ord_id=new.get("id", ""),
                peg=next((PEGS[code] for code in codes if code in PEGS), None),
                offset=new.get("offset"),
            )
        )

    def send(self, type: str, fields: Mapping[int | str, object]) -> None:
        """Send any message, with its fields by tag or by name. It waits for no answer."""
        by_tag = {tag_of(name): value for name, value in fields.items()}
        self._call(lambda: self._session.send(type, by_tag))

    def wait_for(self, kind: str, *, timeout: float = WAIT_SECONDS, **fields: object) -> Report:
        """The first report of a kind, with these attributes, that no earlier call has given."""
        __tracebackhide__ = True
        if kind not in KINDS:
            raise BadInput(f"no kind of report is called {kind!r}; {suggestion(str(kind), KINDS)}")
        for name in fields:
            if name not in (known := Report.__dataclass_fields__):
                raise BadInput(f"a report has no {name!r}; {suggestion(name, known)}")
        if fields.get("price") is not None:
            with within("price"):
                fields["price"] = price_text(parse_price(fields["price"]))
        wanted = (fields | {"kind": kind}).items()

        def look() -> Report | None:
            for place, report in enumerate(self._reports):
                if place not in self._taken and all(getattr(report, k) == v for k, v in wanted):
                    self._taken.add(place)
                    return report
            return None

        return self._wait(look, timeout, f"a new {kind} report{having(fields)}")

    def logout(self) -> None:
        """End the session in order, which leaves its orders working."""
        if not self._ended:
            self._run(self._session.logout())
        self.disconnect()

    def disconnect(self) -> None:
        """Drop the connection with no Logout, as a crash would."""

        async def close() -> None:
            if not self._ended:
                self._session.abort()
            others = asyncio.all_tasks() - {asyncio.current_task()}
            await asyncio.gather(*others, return_exceptions=True)
            await asyncio.sleep(0)  # the socket closes in the loop's next pass

        if not self._loop.is_closed():
            self._run(close())
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()

    async def _collect(self) -> None:
        try:
            while True:
                report = await self._session.report()
                if report.kind == "heartbeat":
                    mark = report.fields[tags.TEST_REQ_ID]
                    self._answered = int(mark) if mark.isdecimal() else self._answered
                else:
                    self._reports.append(Report.of(report))
        except client.MemberError as error:
            self._ended = str(error)

    def _catch_up(self) -> None:
        __tracebackhide__ = True

        def ask() -> int:
            mark = self._session.next_number
            self._session.send(msg_types.TEST_REQUEST, {tags.TEST_REQ_ID: mark})
            return mark

        try:
            mark = self._call(ask)
        except VenueError:  # the session has ended, so no more will come
            mark = 0
        what = f"the answer to {self.comp_id}'s TestRequest"
        wait(lambda: self._ended or self._answered >= mark, self._seconds, what)

    def _latest(self, order: Report | str) -> Report:
        """The report that gave an order its present ClOrdID and terms."""
        terms = [each for each in self._reports if each.kind in _GIVE_TERMS]
        if isinstance(order, Report):
            ids = [order.order_id]
        else:
            ids = [each.order_id for each in terms if each.id == order]
        for report in reversed(terms):
            if report.order_id in ids:
                return report
        if isinstance(order, Report) and tags.SIDE in order:  # from an earlier Logon, or refused
            return order
        raise BadInput(f"{self.comp_id} has had no such order accepted since its Logon: {order!r}")

    def _ask(self, send: Callable[[], str]) -> Report:
        __tracebackhide__ = True
        earlier, number, id = self._call(
            lambda: (len(self._reports), str(self._session.next_number), send())
        )

        def answer() -> Report | None:
            for report in self._reports[earlier:]:
                is_ours = report.id == id or report.get(tags.REF_SEQ_NUM) == number
                if is_ours and report.kind not in _NOT_ANSWERS:
                    return report
            return None

        return self._wait(answer, self._seconds, f"the answer to {id}")

    def _wait(self, look: Callable[[], Report | None], seconds: float, what: str) -> Report:
        __tracebackhide__ = True

        def look_while_logged_on() -> Report | None:
            ended, found = self._ended, look()
            if ended and not found:
                raise VenueError(f"{self.comp_id}'s session ended before {what}: {ended}")
            return found

        return wait(look_while_logged_on, seconds, f"{what} to {self.comp_id}", self._reports.copy)

    def _call(self, function: Callable[[], Result]) -> Result:
        async def call() -> Result:
            return function()

        if self._ended:
            raise VenueError(f"{self.comp_id}'s session has ended: {self._ended}")
        return self._run(call())

    def _run(self, coroutine: Coroutine[Any, Any, Result]) -> Result:
        try:
            return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result()
        except client.MemberError as error:
            raise VenueError(f"{self.comp_id}: {error}") from None
        except ValueError as error:  # a value that no FIX message can hold
            raise BadInput(str(error)) from None


def _checked(fields: dict[str, Any]) -> dict[str, Any]:
    if fields.get("price", 0) < 0:
        raise BadInput('field "price": a limit is above zero; leave it out for a market order')
    for name, value in fields.items():
        if isinstance(value, str) and not value.isascii():
            raise BadInput(f'field "{name}": expected ASCII text, not {value!r}')
    return fields


def _side(report: Report) -> Side:
    return SIDES[report[tags.SIDE]]
