"""`Venue`: a real exchange that lasts for one test."""

import datetime
import inspect
import weakref
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from types import TracebackType
from typing import TYPE_CHECKING, Any, Final, Never, Self, TypeVar
from urllib.parse import quote

from crossbook.inputs import calendar
from crossbook.inputs.errors import BadInput, suggestion
from crossbook.testing import messages
from crossbook.testing.errors import VenueError
from crossbook.testing.messages import FixMessage, Transcript
from crossbook.testing.options import File, Moment, Rows, make_options
from crossbook.testing.ports import PortBlock
from crossbook.testing.process import log_entries, readable_log
from crossbook.testing.service import ManagedService
from crossbook.testing.waiting import WAIT_SECONDS, having, wait

if TYPE_CHECKING:  # these are slow to import, and many tests need none of them
    import ssl

    from crossbook.testing.feed import FeedReader
    from crossbook.testing.member import Member

_MOST_ORDERS: Final = 100_000  # of one symbol, which is the API's limit
_MESSAGES_SHOWN: Final = 20
_LAST_LOOK_SECONDS: Final = 2.0  # a venue that hangs must not hold up its own report

Object = dict[str, Any]
Found = TypeVar("Found")

_open: "weakref.WeakSet[Venue]" = weakref.WeakSet()


def open_venues() -> list["Venue"]:
    """Those of this process that have started, and are not yet closed."""
    return sorted(_open, key=lambda venue: venue.fix_port)


class Venue(ManagedService):
    """A `crossbook serve` process with ports and a folder of its own, and its clock paused.

        with Venue(clock="15:45:00") as venue:
            connect_my_engine(venue.host, venue.fix_port)
            venue.do("order", id="s", symbol="ZIEXT", side="sell", qty=100, tif="on_close")
            venue.jump("16:00:01")

    `clock` is a New York time on the latest full trading day, unless it has a date. It is 10:00:00
    by default, or the start of a `history`. `symbols` and `sessions` are lists of names or of
    dictionaries, and `symbols` may be a file. `settings` is shaped like a settings file. `timeout`
    is the seconds that a start, a stop or a request may take.
    """

    def __init__(
        self,
        *,
        clock: Moment | None = None,
        speed: float = 0,
        symbols: File | Rows | None = None,
        sessions: Rows | None = None,
        market: bool | Mapping[str, Any] = False,
        seed: int | None = None,
        history: File | None = None,
        scenario: File | Iterable[Mapping[str, Any]] | None = None,
        rules: Mapping[str, Any] | None = None,
        settings: Mapping[str, Any] | None = None,
        timeout: float = 60,
        **unknown: Never,
    ) -> None:
        __tracebackhide__ = True
        for name in unknown:
            known = inspect.getfullargspec(Venue.__init__).kwonlyargs
            raise BadInput(f"no option is called {name!r}; {suggestion(name, known)}")
        ports = PortBlock()
        weakref.finalize(self, ports.release)
        options = make_options(
            ports.ports,
            clock=clock,
            speed=speed,
            symbols=symbols,
            sessions=sessions,
            market=market,
            seed=seed,
            history=history,
            scenario=scenario,
            rules=rules,
            settings=settings,
        )
        super().__init__(ports, options, timeout)
        self.comp_id: str = options.settings["fix"].get("comp_id", "IEXG")
        self._clock: Object = {}  # as it last was
        self._transcripts: dict[str | None, Transcript] = {}
        self._feeds: dict[str, FeedReader] = {}
        self._members: dict[str, Member] = {}

    def __repr__(self) -> str:
        state = "running" if self.running else "not running"
        return f"<Venue fix={self.fix_address} url={self.url} {state}>"

    def __enter__(self) -> Self:
        __tracebackhide__ = True
        return self.start()

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        __tracebackhide__ = True
        try:
            if error is None:
                self.check()
            elif isinstance(error, Exception):
                for title, text in self.report().items():
                    error.add_note(f"--- {title} ---\n{text}")
        finally:
            self.close()

    def stop(self) -> None:
        __tracebackhide__ = True
        self._take_last_look()
        super().stop()
        self._disconnect_members()

    def kill(self) -> None:
        self._take_last_look()
        super().kill()
        self._disconnect_members()

    def close(self) -> None:
        _open.discard(self)
        super().close()
        self._disconnect_members()

    def do(self, do: str, /, **fields: object) -> list[Object]:
        """Enter a scenario's command, and return its events. A rejection is one of them."""
        __tracebackhide__ = True
        return list(self.request("POST", "/api/commands", fields | {"do": do})["events"])

    def fault(self, fault: str, /, **fields: object) -> list[Object]:
        """Cause or arm a fault of a `session` or a `feed`. Returns the events that it caused."""
        __tracebackhide__ = True
        return list(self.request("POST", "/api/faults", fields | {"fault": fault})["events"])

    @property
    def faults(self) -> list[Object]:
        """Those that are still armed."""
        return list(self.request("GET", "/api/faults")["faults"])

    def clear_faults(self) -> None:
        self.request("DELETE", "/api/faults")

    @property
    def date(self) -> datetime.date:
        return datetime.date.fromisoformat(self._read_clock()["date"])

    @property
    def time(self) -> datetime.time:
        """Market time in New York, to the microsecond."""
        return datetime.time.fromisoformat(self._read_clock()["at"])

    def jump(self, to: Moment) -> None:
        """Move the clock on to a time. Every auction on the way has run when this returns."""
        __tracebackhide__ = True
        self.request("POST", "/api/clock", {"to": to})

    def step(self, seconds: float | datetime.timedelta = 1) -> None:
        __tracebackhide__ = True
        length = seconds.total_seconds() if isinstance(seconds, datetime.timedelta) else seconds
        length = round(length, 9) if isinstance(length, float) else length  # 0.1 + 0.2 is meant
        self.request("POST", "/api/clock", {"step": length})

    def run(self, speed: float = 1) -> None:
        """Let the clock run, at `speed` times real time."""
        __tracebackhide__ = True
        self.request("POST", "/api/clock", {"speed": speed})

    def pause(self) -> None:
        self.run(0)

    @property
    def speed(self) -> float:
        return float(self._read_clock()["speed"])

    @property
    def symbols(self) -> dict[str, Object]:
        """Each symbol's phase, quote, prices and next auction."""
        return {each["symbol"]: each for each in self.request("GET", "/api/symbols")["symbols"]}

    @property
    def sessions(self) -> dict[str, Object]:
        """Each FIX session's state and sequence numbers, by comp ID."""
        return {each["comp_id"]: each for each in self.request("GET", "/api/sessions")["sessions"]}

    def orders(self, symbol: str | None = None, *, member: str | None = None) -> list[Object]:
        """The open orders, oldest first within a symbol. `member` is an MPID."""
        __tracebackhide__ = True
        orders = []
        for name in self.symbols if symbol is None else [symbol]:
            path = f"/api/symbols/{quote(name, safe='')}/orders?limit={_MOST_ORDERS}"
            if (answer := self.request("GET", path))["total"] > _MOST_ORDERS:
                raise VenueError(
                    f"{name} has more than the {_MOST_ORDERS:,} orders that can be shown"
                )
            orders += answer["orders"]
        return [each for each in orders if member in (None, each["member"])]

    def messages(
        self,
        session: str | None,
        name: str | None = None,
        direction: str | None = None,
        **fields: object,
    ) -> list[FixMessage]:
        """A session's FIX messages so far, both ways, or only those that match.

        For example, `messages("MEMBER1", "ExecutionReport", ClOrdID="a")`. A session of None
        gives what came from connections that named no session of the venue's.
        """
        __tracebackhide__ = True
        self._check_session(session)
        transcript = self._transcripts[session]
        if self.running:
            transcript.catch_up(lambda path: self.request("GET", path))
        return messages.select(transcript.messages, name, direction, fields)

    def feed(self, feed: str, kind: str | type | None = None, **fields: object) -> list[Any]:
        """Today's decoded "tops" or "deep" messages up to now, or only those that match.

        For example, `feed("tops", "TradeReport", symbol="ZIEXT")`. Prices are in $0.0001.
        """
        __tracebackhide__ = True
        from crossbook.testing.feed import FeedReader, select

        servers = {"tops": self.tops_gap_fill, "deep": self.deep_gap_fill}
        if (key := str(feed).lower()) not in servers:
            raise BadInput(f"no feed is called {feed!r}; {suggestion(key, servers)}")
        if not servers[key]:
            raise BadInput(f"the feed is read by gap fill, and feed.{key}_gap_fill is off")
        reader = self._feeds.setdefault(key, FeedReader(servers[key], self.timeout))
        return select(reader.read(self.request("GET", "/api/feeds")["feeds"][key]), kind, fields)

    def member(self, session: str, *, tls: "ssl.SSLContext | None" = None) -> "Member":
        """A small FIX member that is logged on as this session: the same one, while it lasts."""
        __tracebackhide__ = True
        from crossbook.testing.member import Member

        self._check_session(session)
        if earlier := self._members.get(session):
            if earlier.logged_on:
                return earlier
            earlier.disconnect()
            self.wait_for_logout(session)
        self.request("GET", "/readyz")
        venue = weakref.proxy(self)  # the member's thread must not keep a forgotten venue alive
        member = Member(session, lambda: calendar.midnight_epoch_ns(venue.date), self.timeout)
        member.log_on(self.fix_address, self.comp_id, self._options.password(session), tls)
        self._members[session] = member
        return member

    def wait_until(
        self,
        condition: Callable[[], Found | None],
        what: str = "",
        *,
        timeout: float = WAIT_SECONDS,
    ) -> Found:
        """Call `condition` until it gives something true, and return that."""
        __tracebackhide__ = True
        if not callable(condition):
            raise BadInput(f"wait_until needs a function, such as a lambda, not {condition!r}")
        return self._wait(condition, timeout, what or "the condition to hold")

    def wait_for_logon(self, session: str, *, timeout: float = WAIT_SECONDS) -> None:
        __tracebackhide__ = True
        self._wait_for_session(session, True, timeout, f"{session} to log on")

    def wait_for_logout(self, session: str, *, timeout: float = WAIT_SECONDS) -> None:
        """Until the session is not logged on, however it ended."""
        __tracebackhide__ = True
        self._wait_for_session(session, False, timeout, f"{session} to log out")

    def wait_for_message(
        self,
        session: str,
        name: str | None = None,
        direction: str | None = None,
        *,
        timeout: float = WAIT_SECONDS,
        **fields: object,
    ) -> FixMessage:
        """The first of `messages` that matches, which may have come already."""
        __tracebackhide__ = True
        return self._wait(
            lambda: self.messages(session, name, direction, **fields),
            timeout,
            f"{session}'s {name or 'message'}{having(fields)}",
            lambda: self.messages(session),
        )[0]

    def wait_for_feed(
        self,
        feed: str,
        kind: str | type | None = None,
        *,
        timeout: float = WAIT_SECONDS,
        **fields: object,
    ) -> Any:
        """The first of `feed` that matches, which may have come already."""
        __tracebackhide__ = True
        name = kind.__name__ if isinstance(kind, type) else kind
        return self._wait(
            lambda: self.feed(feed, kind, **fields),
            timeout,
            f"{feed}'s {name or 'message'}{having(fields)}",
            lambda: self.feed(feed, kind),
        )[0]

    def wait_for_log(self, words: str, *, timeout: float = WAIT_SECONDS) -> Object:
        """The first entry of the log whose `event` contains these words."""
        __tracebackhide__ = True
        return self._wait(
            lambda: [entry for entry in log_entries(self.log) if words in entry["event"]],
            timeout,
            f"the log to say {words!r}",
            lambda: readable_log(self.log).splitlines(),
        )[0]

    def report(self) -> dict[str, str]:
        """What a failed test shows, by heading: the log's end, and each session's last messages."""
        self._take_last_look()
        sections = {f"Crossbook log, {self.fix_address}": readable_log(self.log)}
        for session, transcript in self._transcripts.items():
            if told := messages.last_told(transcript.messages, _MESSAGES_SHOWN):
                owner = session or "no known session"
                sections[f"Crossbook FIX messages of {owner}, {self.fix_address}"] = told
        return sections

    def _launch(self, is_first: bool) -> None:
        __tracebackhide__ = True
        super()._launch(is_first)
        _open.add(self)
        self._read_clock()
        for session in [*self.sessions, None]:  # this also waits until the start is journalled
            self._transcripts.setdefault(session, Transcript(session)).note_restart()

    def _read_clock(self) -> Object:
        if self.running or not self._clock:
            self._clock = self.request("GET", "/api/clock")
        return self._clock

    def _take_last_look(self) -> None:
        """Keep what would otherwise end with the process."""

        def get(path: str) -> Any:
            return self._request("GET", path, None, _LAST_LOOK_SECONDS)

        with suppress(VenueError):
            self._clock = get("/api/clock")
            for transcript in self._transcripts.values():
                transcript.catch_up(get)

    def _disconnect_members(self) -> None:
        while self._members:
            self._members.popitem()[1].disconnect()

    def _check_session(self, session: str | None) -> None:
        __tracebackhide__ = True
        if session not in self._transcripts:
            known = ", ".join(filter(None, self._transcripts or self.sessions))
            raise BadInput(f"no session is called {session!r}; there are {known}")

    def _wait_for_session(self, session: str, state: bool, seconds: float, what: str) -> None:
        __tracebackhide__ = True
        self._check_session(session)
        self._wait(
            lambda: self.sessions[session]["logged_on"] == state,
            seconds,
            what,
            lambda: self.messages(None) + self.messages(session),  # the comp ID may be wrong
        )

    def _wait(
        self,
        look: Callable[[], Found | None],
        seconds: float,
        what: str,
        seen: Callable[[], list[Any]] | None = None,
    ) -> Found:
        __tracebackhide__ = True

        def look_while_alive() -> Found | None:
            self.check()
            return look()

        return wait(look_while_alive, seconds, what, seen)
