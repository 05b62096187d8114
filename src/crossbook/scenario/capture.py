"""The feeds of a replay, as a packet capture."""

from collections.abc import Callable
from pathlib import Path

from crossbook.engine.rules import Rules
from crossbook.engine.times import Day
from crossbook.marketdata.pcap import PcapWriter
from crossbook.marketdata.publisher import Publisher, new_session_id
from crossbook.marketdata.transport import Feed
from crossbook.scenario.drafts import Drafts, cannot_write
from crossbook.scenario.player import Played


class Capture:
    """With no `feed`, it has them all."""

    def __init__(
        self, path: Path, feed: Feed | None, rules_of: Callable[[Day], Rules], drafts: Drafts
    ) -> None:
        self._path = path
        self._feeds = frozenset(Feed if feed is None else [feed])
        self._rules_of = rules_of
        self._publisher: Publisher | None = None
        self._delay_ns = 0
        suffix = ".part.gz" if path.name.endswith(".gz") else ".part"
        try:
            self._writer = PcapWriter(drafts.draft_of(path, suffix))
        except OSError as error:
            raise cannot_write(path, error) from None

    def add(self, played: Played) -> None:
        day, at, _, events = played
        if not events:
            return
        publisher = self._publisher
        if publisher is None or publisher.day is not day:
            publisher = self._start(day)
        publisher.publish(events)
        try:
            for feed, segment in publisher.release(publisher.seal(at + self._delay_ns), 0):
                if feed in self._feeds:
                    self._writer.write(segment)
        except OSError as error:
            raise cannot_write(self._path, error) from None

    def _start(self, day: Day) -> Publisher:
        rules = self._rules_of(day)
        self._delay_ns = rules.outbound_delay_ns
        self._publisher = Publisher(day, new_session_id(day, 0), revision=rules.revision)
        return self._publisher

    def close(self) -> None:
        try:
            self._writer.close()
        except OSError as error:
            raise cannot_write(self._path, error) from None
