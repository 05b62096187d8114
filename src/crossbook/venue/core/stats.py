"""Counts kept on the hot path, where a metrics library's locks and labels would cost too much."""

from typing import Final, final

from crossbook.engine.reasons import Reason
from crossbook.engine.times import MILLISECOND

MICROSECOND: Final = 1_000
BOUNDS_NS: Final = [
    *[bound * MICROSECOND for bound in (25, 50, 100, 250, 500)],
    *[bound * MILLISECOND for bound in (1, 2, 5, 10, 25, 50, 100, 250, 500, 1_000, 5_000)],
]


@final
class Histogram:
    """`counts[i]` is of the values above `bounds_ns[i - 1]`, up to `bounds_ns[i]`."""

    def __init__(self) -> None:
        self.bounds_ns = BOUNDS_NS
        self.counts = [0] * (len(BOUNDS_NS) + 1)
        self.sum_ns = 0

    def observe(self, value_ns: int, times: int = 1) -> None:
        bucket = 0
        while bucket < len(self.bounds_ns) and value_ns > self.bounds_ns[bucket]:
            bucket += 1
        self.counts[bucket] += times
        self.sum_ns += value_ns * times


@final
class Stats:
    """Since the process started. Commands that are replayed from the journal do not count."""

    def __init__(self) -> None:
        self.orders = 0
        self.cancels = 0
        self.replaces = 0
        self.trades = 0
        self.rejects: dict[Reason, int] = {}
        self.latency = Histogram()  # for each member's command, from its batch's start to the send
        self.sync_time = Histogram()  # for each record
        self.information_lateness = Histogram()  # for each batch with Auction Information
