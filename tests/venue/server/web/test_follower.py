"""How long the page's reading of the feeds may keep an order waiting."""

import asyncio
from types import SimpleNamespace

import pytest

from crossbook.venue.server.web import follower


@pytest.mark.parametrize(("watchers", "longest_us"), [(0, 50), (1, 500)])  # as in docs/page.md
def test_the_feeds_are_read_in_short_slices(monkeypatch, watchers, longest_us):
    market = SimpleNamespace(archive=object())
    board = SimpleNamespace(archive=market.archive, released=0)
    worked_us, gave_way_at = 0, [0]

    def steps():
        nonlocal worked_us
        while worked_us < 2_000:
            worked_us += 1
            yield

    async def rest(seconds):
        gave_way_at.append(worked_us)

    monkeypatch.setattr(follower, "perf_counter", lambda: worked_us / 1e6)
    monkeypatch.setattr(follower.asyncio, "sleep", rest)
    reader = follower.Follower(market)
    reader._watchers = watchers
    assert asyncio.run(reader._work(board, steps()))
    assert gave_way_at[-1] / (len(gave_way_at) - 1) == pytest.approx(longest_us, abs=1)
