"""Prometheus metrics, read from the venue's plain counters when they are scraped.

No label comes from a symbol, an order or a peer, so the number of series is bounded.
"""

import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate
from pathlib import Path

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    InfoMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

import crossbook
from crossbook.engine.times import SECOND
from crossbook.venue.core.running_venue import RunningVenue
from crossbook.venue.core.stats import Histogram
from crossbook.venue.server.logs import dropped_lines


def process_registry() -> CollectorRegistry:
    """What a standby has too."""
    registry = CollectorRegistry()
    registry.register(_LogCollector())
    ProcessCollector(registry=registry)
    return registry


def make_registry(venue: RunningVenue, data: Path) -> CollectorRegistry:
    registry = process_registry()
    registry.register(_VenueCollector(venue, data))
    return registry


class _LogCollector(Collector):
    def collect(self) -> Iterator[Metric]:
        yield CounterMetricFamily("crossbook_log_drops", "Log lines dropped", dropped_lines())


class _VenueCollector(Collector):
    def __init__(self, venue: RunningVenue, data: Path) -> None:
        self._venue = venue
        self._data = data

    def collect(self) -> Iterator[Metric]:
        build = {"version": crossbook.__version__, "build": crossbook.BUILD.partition(":")[0]}
        yield InfoMetricFamily("crossbook_build", "The version, and how it runs", build)
        yield from self._counters()
        yield from self._timings()
        yield from self._gauges()

    def _counters(self) -> Iterator[Metric]:
        stats, fix = self._venue.stats, self._venue.counters
        for name, meaning, value in (
            ("orders", "New orders that reached the engine", stats.orders),
            ("cancels", "Cancels that reached the engine", stats.cancels),
            ("replaces", "Replaces that reached the engine", stats.replaces),
            ("trades", "Trades; a cross is one", stats.trades),
            ("fix_messages", "FIX messages received", fix.messages),
            ("fix_garbled", "FIX messages dropped as garbled", fix.garbled),
            ("fix_logons", "Logons accepted", fix.logons),
            ("fix_refused_logons", "Logons refused", fix.refused_logons),
            ("fix_disconnects", "Sessions lost without an orderly Logout", fix.disconnects),
            ("fix_cooldowns", "Times that a session had to cool down", fix.cooldowns),
            ("feed_drops", "Feed datagrams that could not be sent", self._venue.feed_drops()),
        ):
            yield CounterMetricFamily(f"crossbook_{name}", meaning, value)
        for name, meaning, counts in (
            ("rejects", "Orders, cancels and replaces that the engine refused", stats.rejects),
            ("fix_rejects", "Rejects sent over FIX, the gateway's own included", fix.rejects),
        ):
            family = CounterMetricFamily(f"crossbook_{name}", meaning, labels=["reason"])
            for reason, count in sorted(counts.items()):
                family.add_metric([str(reason)], count)
            yield family

    def _timings(self) -> Iterator[Metric]:
        stats = self._venue.stats
        yield _histogram("order_latency", "From a member's command to its answer", stats.latency)
        yield _histogram("journal_sync", "Making one journal record durable", stats.sync_time)
        yield _histogram(
            "auction_information_lateness",
            "From when Auction Information was due to when it was sent",
            stats.information_lateness,
        )

    def _gauges(self) -> Iterator[Metric]:
        venue = self._venue
        for name, meaning, value in (
            ("ready", "1 while /readyz answers 200", int(venue.ready)),
            ("held_symbols", "Symbols that wait for the operator", len(venue.held())),
            ("market_time_seconds", "Market time, as Unix time", venue.now_ns / SECOND),
            ("clock_speed", "Market seconds in a real second; 0 is paused", venue.clock.speed),
        ):
            yield GaugeMetricFamily(f"crossbook_{name}", meaning, value)
        sessions = venue.gateway.sessions()
        states = Counter(
            "disabled" if each.disabled else "logged_on" if each.logged_on else "logged_off"
            for each in sessions
        )
        family = GaugeMetricFamily("crossbook_sessions", "FIX sessions", labels=["state"])
        for state in ("logged_on", "logged_off", "disabled"):
            family.add_metric([state], states[state])
        yield family
        open_orders = sum(each.open_orders for each in sessions)
        yield GaugeMetricFamily("crossbook_open_orders", "Open orders of FIX sessions", open_orders)
        with suppress(OSError):  # the folder may have been moved
            free = shutil.disk_usage(self._data).free
            yield GaugeMetricFamily("crossbook_data_free_bytes", "Room for the journal", free)


def _histogram(name: str, meaning: str, histogram: Histogram) -> Metric:
    bounds = [str(bound / SECOND) for bound in histogram.bounds_ns] + ["+Inf"]
    buckets = list(zip(bounds, accumulate(histogram.counts), strict=True))
    return HistogramMetricFamily(
        f"crossbook_{name}_seconds", meaning, buckets, histogram.sum_ns / SECOND
    )
