"""The operator's routes. Every one needs the token."""

import asyncio
import hmac
import re
import zlib
from collections.abc import Callable, Sequence
from itertools import islice
from typing import Final, TypeVar

import msgspec
import structlog
from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from crossbook.engine.events.base import Event
from crossbook.engine.events.reports import CancelRejected, CommandRejected, Rejected
from crossbook.engine.record import Command
from crossbook.engine.state import OrderState, SymbolState
from crossbook.engine.times import format_time
from crossbook.inputs.calendar import new_york_time
from crossbook.inputs.errors import BadInput
from crossbook.inputs.values import price_text, shown, time_text
from crossbook.marketdata.transport import FEEDS
from crossbook.scenario.events import event_object, price_or_null
from crossbook.venue.core.running_venue import RunningVenue
from crossbook.venue.server.api.bodies import parse_clock_change, parse_commands, query_number
from crossbook.venue.server.api.faults import armed_faults, cause_fault, clear_faults, parse_fault
from crossbook.venue.server.api.inflating import BAD_BODY, inflate
from crossbook.venue.server.api.messages import MessageViewer

TOKEN: Final = web.AppKey("token", str)  # by which the server knows the operator's requests

_COMMANDS_PARSED_A_TURN: Final = 64
_OBJECTS_A_TURN: Final = 128
_REFUSALS: Final = (Rejected, CancelRejected, CommandRejected)
_REFUSALS_KEPT: Final = 10  # with a request's receipt
_ORDERS_SHOWN: Final = 1_000
_MOST_ORDERS_SHOWN: Final = 100_000
_PRICES: Final = (
    "bid", "ask", "away_bid", "away_ask", "last_sale", "previous_close", "official_open",
    "official_close", "lower_band", "upper_band", "price", "resting_price",
)  # fmt: skip

Item = TypeVar("Item")

log = structlog.get_logger()


def answer(body: object, status: int = 200) -> web.Response:
    return web.Response(
        body=msgspec.json.encode(body) + b"\n",
        status=status,
        content_type="application/json",
        headers={"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"},
    )


def has_token(request: web.BaseRequest, token: str) -> bool:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    secret = given.strip().encode(errors="replace")
    return scheme.lower() == "bearer" and hmac.compare_digest(secret, token.encode())


def guarded(handler: Handler, token: str) -> Handler:
    async def check(request: web.Request) -> web.StreamResponse:
        if has_token(request, token):
            return await handler(request)
        cause = "this needs the operator's token, as Authorization: Bearer TOKEN"
        refusal = answer({"error": cause}, status=401)
        refusal.headers["WWW-Authenticate"] = "Bearer"
        return refusal

    return check


class OperatorRoutes:
    def __init__(self, venue: RunningVenue, token: str) -> None:
        self._venue = venue
        self._token = token
        self._viewer = MessageViewer()

    def add_to(self, app: web.Application) -> None:
        for method, path, handler in (
            ("POST", "/api/commands", self._commands),
            ("GET", "/api/clock", self._clock),
            ("POST", "/api/clock", self._change_clock),
            ("GET", "/api/symbols", self._symbols),
            ("GET", "/api/symbols/{symbol}", self._symbol),
            ("GET", "/api/symbols/{symbol}/orders", self._orders),
            ("GET", "/api/symbols/{symbol}/away", self._away),
            ("GET", "/api/feeds", self._feeds),
            ("GET", "/api/partitions", self._partitions),
            ("GET", "/api/sessions", self._sessions),
            ("POST", "/api/sessions/{comp_id}/{action:disable|enable|cancel}", self._steer_session),
            ("GET", "/api/sessions/{comp_id}/messages", self._messages),
            ("GET", "/api/strangers/messages", self._messages),
            ("GET", "/api/faults", self._faults),
            ("POST", "/api/faults", self._cause_fault),
            ("DELETE", "/api/faults", self._clear_faults),
        ):
            app.router.add_route(method, path, guarded(handler, self._token))

    async def _body(self, request: web.Request) -> bytes:
        body = bytearray()
        for piece in inflate(
            await self._sent(request), request.headers.get("Content-Encoding", "")
        ):
            body += piece
            self._check_size(len(body))
            await asyncio.sleep(0)  # members trade on meanwhile
        return bytes(body)

    async def _sent(self, request: web.Request) -> bytes:
        self._check_size(request.content_length or 0)  # without waiting for the bytes
        patience = self._venue.settings.http.idle_seconds
        body = bytearray()
        try:
            while True:
                async with asyncio.timeout(patience):
                    if not (chunk := await request.content.readany()):
                        return bytes(body)
                body += chunk
                self._check_size(len(body))
        except (web.RequestPayloadError, HttpProcessingError, ConnectionError):
            raise BadInput(BAD_BODY) from None
        except TimeoutError:
            text = f"body: no more of it came for http.idle_seconds, {patience:g}"
            raise web.HTTPRequestTimeout(text=text) from None

    def _check_size(self, size: int) -> None:
        limit = self._venue.settings.http.max_body_bytes
        if size > limit:
            text = f"body: it is larger than http.max_body_bytes, {limit:,}"
            raise web.HTTPRequestEntityTooLarge(limit, size, text=text)

    async def _commands(self, request: web.Request) -> web.Response:
        """The whole body is checked before any of it runs, so a bad one changes nothing."""
        body = await self._body(request)
        commands: list[Command] = []
        for command in parse_commands(body, self._venue.settings.http.max_line_bytes):
            if owner := self._venue.settings.cluster.elsewhere(command):
                raise BadInput(f"body: command {len(commands) + 1} is for partition {owner}")
            commands.append(command)
            if len(commands) % _COMMANDS_PARSED_A_TURN == 0:
                await asyncio.sleep(0)  # members trade on meanwhile
        if not commands:
            raise BadInput("body: it holds no command")
        return answer(await self._once(request, body, lambda: self._venue.operate(commands)))

    async def _once(
        self, request: web.Request, body: bytes, action: Callable[[], list[Event]]
    ) -> dict[str, object]:
        """A request that repeats an earlier one's Idempotency-Key changes nothing."""
        venue, key = self._venue, request.headers.get("Idempotency-Key")
        if key is None:
            return await _events(await venue.act(action))
        if not re.fullmatch(r"[!-~]{1,64}", key):
            raise BadInput("Idempotency-Key: expected 1 to 64 ASCII characters, without spaces")
        checksum = zlib.crc32(request.raw_path.encode(errors="replace") + body)

        def act() -> list[Event] | None:
            if venue.receipt(key) is not None:  # its twin ran while it waited for an auction
                return None
            events = action()
            refusals = (e for e in events if isinstance(e, _REFUSALS))
            kept = [event_object(event) for event in islice(refusals, _REFUSALS_KEPT)]
            venue.give_receipt(key, [checksum, kept])
            return events

        while (receipt := venue.receipt(key)) is None:
            if (events := await venue.act(act)) is not None:
                return await _events(events)
        if receipt[0] != checksum:
            raise BadInput("Idempotency-Key: it was used for another request")
        await venue.settled()
        return {"events": receipt[1], "repeated": True}

    async def _feeds(self, request: web.Request) -> web.Response:
        """What a gap fill request needs, without waiting to hear a packet."""
        await self._venue.between_timers()
        await self._venue.settled()
        streams = {row.key: self._venue.publisher.stream(feed) for feed, row in FEEDS.items()}
        feeds = {
            key: {
                "protocol": stream.protocol,
                "channel": stream.channel,
                "session": stream.session,
                "newest": stream.released - 1,
            }
            for key, stream in streams.items()
        }
        return answer({"feeds": feeds})

    async def _partitions(self, request: web.Request) -> web.Response:
        return answer(self._venue.settings.cluster)

    async def _clock(self, request: web.Request) -> web.Response:
        clock = self._venue.clock
        date, at = new_york_time(self._venue.now_ns)
        return answer(
            {
                "date": date,
                "at": format_time(at),
                "simulated": clock.simulated,
                "speed": clock.speed,
            }
        )

    async def _change_clock(self, request: web.Request) -> web.Response:
        venue = self._venue
        change = parse_clock_change(await self._body(request), venue.now_ns)
        # The move goes first: if it is refused, the speed must not have changed.
        if change.step_ns is not None:
            await venue.jump(venue.now_ns + change.step_ns)
        if change.to_ns is not None:
            await venue.jump(change.to_ns)
        if change.speed is not None:
            await venue.set_speed(change.speed)
        return await self._clock(request)

    async def _symbols(self, request: web.Request) -> web.Response:
        await self._venue.between_timers()
        symbols = await _in_slices(self._venue.exchange.states(), _object)
        return await self._once_durable({"symbols": symbols})

    async def _symbol(self, request: web.Request) -> web.Response:
        return await self._once_durable(_object(await self._state(request)))

    async def _orders(self, request: web.Request) -> web.Response:
        limit = query_number(request.query, "limit", _ORDERS_SHOWN, _MOST_ORDERS_SHOWN)
        state = await self._state(request)
        total, oldest = self._venue.exchange.oldest_orders(state.symbol, limit)
        return await self._once_durable(
            {"total": total, "orders": await _in_slices(oldest, _object)}
        )

    async def _away(self, request: web.Request) -> web.Response:
        state = await self._state(request)
        quotes = [
            {
                "venue": quote.venue,
                "bid": price_or_null(quote.bid),
                "bid_size": quote.bid_size or None,
                "ask": price_or_null(quote.ask),
                "ask_size": quote.ask_size or None,
            }
            for quote in self._venue.exchange.away_quotes(state.symbol)
        ]
        return await self._once_durable({"quotes": quotes})

    async def _sessions(self, request: web.Request) -> web.Response:
        await self._venue.between_timers()
        return await self._once_durable({"sessions": self._venue.gateway.sessions()})

    async def _steer_session(self, request: web.Request) -> web.Response:
        comp_id, action = request.match_info["comp_id"], request.match_info["action"]

        def steer() -> list[Event]:
            """The list fills over several turns, and `act` waits for that."""
            gateway = self._venue.gateway
            if action == "enable":
                gateway.enable(comp_id)
                return []
            cancels = (gateway.disable if action == "disable" else gateway.cancel_orders)(comp_id)
            return self._venue.events_of(cancels)

        try:
            done = await self._once(request, b"", steer)
        except KeyError:
            raise _no_session(comp_id) from None
        log.info("the operator steered a session", session=comp_id, action=action)
        return answer(done)

    async def _messages(self, request: web.Request) -> web.Response:
        comp_id = request.match_info.get("comp_id")
        try:
            messages = self._venue.gateway.messages(comp_id)
        except KeyError:
            raise _no_session(comp_id) from None
        return answer(await self._viewer.page(messages, request.query))

    async def _faults(self, request: web.Request) -> web.Response:
        return answer({"faults": armed_faults(self._venue)})

    async def _cause_fault(self, request: web.Request) -> web.Response:
        venue, body = self._venue, await self._body(request)
        if not venue.clock.simulated:
            raise BadInput("faults are only for a rehearsal; start the venue with --clock")
        fault = parse_fault(body)
        try:
            done = await self._once(request, body, lambda: cause_fault(venue, fault))
        except KeyError:
            raise _no_session(fault.target) from None
        return answer({"faults": armed_faults(venue), **done})

    async def _clear_faults(self, request: web.Request) -> web.Response:
        await self._venue.act(lambda: clear_faults(self._venue))
        return answer({"faults": armed_faults(self._venue), "events": []})

    async def _state(self, request: web.Request) -> SymbolState:
        await self._venue.between_timers()
        symbol = request.match_info["symbol"]
        state = self._venue.exchange.state(symbol.upper())
        if state is None:
            raise web.HTTPNotFound(text=f"no symbol {shown(symbol)} is traded here")
        return state

    async def _once_durable(self, body: object) -> web.Response:
        """A snapshot is held back until a crash could no longer undo what it shows."""
        await self._venue.settled()
        return answer(body)


def _no_session(comp_id: str | None) -> web.HTTPNotFound:
    return web.HTTPNotFound(text=f"no session has the comp ID {shown(comp_id)}")


async def _events(events: list[Event]) -> dict[str, object]:
    return {"events": await _in_slices(events, event_object)}


async def _in_slices(items: Sequence[Item], to_object: Callable[[Item], object]) -> msgspec.Raw:
    """A JSON array. Members trade on while it is made."""
    parts = []
    for start in range(0, len(items), _OBJECTS_A_TURN):
        if start:
            await asyncio.sleep(0)
        objects = [to_object(item) for item in items[start : start + _OBJECTS_A_TURN]]
        parts.append(msgspec.json.encode(objects)[1:-1])
    return msgspec.Raw(b"[%b]" % b",".join(parts))


def _object(state: SymbolState | OrderState) -> dict[str, object]:
    fields = {name: getattr(state, name) for name in state.__dataclass_fields__}
    fields |= {name: price_or_null(fields[name]) for name in _PRICES if name in fields}
    if isinstance(state, SymbolState):
        fields["match_at"] = time_text(state.match_at) if state.match_at else None
    else:
        fields["offset"] = price_text(state.offset) if state.offset else None
    return fields
