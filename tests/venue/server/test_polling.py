"""When the event loop is kept awake, on a clock that the test moves."""

import os

from crossbook.engine.times import MILLISECOND, SECOND
from crossbook.venue.server.polling import Poller, window_ns

MICROSECOND = 1_000


class Loop:
    def __init__(self, window=MILLISECOND):
        self.now, self.ready = 0, []
        self.poller = Poller(window, lambda: self.now, self.ready.append)

    def run(self, duration, pass_ns=10 * MICROSECOND):
        """Returns how much of it was spent polling."""
        start, end = self.now, self.now + duration
        while self.ready and self.now < end:
            assert len(self.ready) == 1
            self.now += pass_ns
            self.ready.pop()()
        polled, self.now = self.now - start, max(self.now, end)
        return polled

    def serve(self, count, gap, **options):
        polled = 0
        for _ in range(count):
            self.poller.note_served()
            polled += self.run(gap, **options)
        return polled


def test_messages_far_apart_cost_no_polling():
    assert Loop().serve(100, 2 * MILLISECOND) == 0
    assert Loop(window=0).serve(100, 50 * MICROSECOND) == 0


def test_it_polls_from_the_second_close_message_until_a_window_after_the_last():
    loop = Loop()
    assert loop.serve(11, 500 * MICROSECOND) == 5 * MILLISECOND
    assert loop.run(SECOND) == 500 * MICROSECOND


def test_it_rests_while_its_core_is_often_taken_away():
    loop = Loop()
    for _ in range(40):
        loop.serve(3, 500 * MICROSECOND)
        loop.run(3 * MILLISECOND, pass_ns=3 * MILLISECOND)
    assert loop.serve(100, 500 * MICROSECOND) == 0
    loop.run(2 * SECOND)
    assert loop.serve(11, 500 * MICROSECOND) == 5 * MILLISECOND


def test_one_core_is_never_polled_on(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {3})
    assert window_ns(1) == 0
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {2, 3})
    assert window_ns(0.5) == 500 * MICROSECOND
