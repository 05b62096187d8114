import random

import pytest

from crossbook.venue.journal.errors import Damage
from crossbook.venue.journal.history import History


class Log:
    """Chunks of a busy, a steady and a rare stream, laid end to end."""

    def __init__(self):
        rng = random.Random(1)
        self.data = bytearray(b"start")
        self.fetched = []
        self.history = History(self.fetch)
        self.holder = {}
        ends = {1: 1, 2: 1, 3: 1}
        for stream in rng.choices([1, 2, 3], [100, 10, 1], k=2_000):
            first, count, data = ends[stream], rng.randint(1, 4), rng.randbytes(50)
            parts = []
            self.history.lay_out([(stream, first, count, data)], len(self.data), parts)
            self.data += b"".join(parts)
            ends[stream] += count
            self.holder |= {(stream, n): (first, count, data) for n in range(first, first + count)}

    def fetch(self, offset, size):
        self.fetched.append(size)
        return bytes(self.data[offset : offset + size])


def test_any_number_is_found_with_a_few_small_reads_live_or_after_a_restart():
    log = Log()
    restored = History(log.fetch)
    restored.restore(bytes(log.data), len(b"start"), 0)
    for place in random.Random(2).sample(list(log.holder), 400):
        for history in log.history, restored:
            log.fetched.clear()
            assert history.read(*place) == log.holder[place]
            assert len(log.fetched) <= 66 and max(log.fetched) == 50


def test_reading_in_order_costs_three_reads_a_chunk():
    log, number, chunks = Log(), 1, 0
    while (1, number) in log.holder:
        first, count, _ = log.history.read(1, number)
        number, chunks = first + count, chunks + 1
    assert len(log.fetched) == 3 * chunks
    assert len(log.history.streams[1].landmark_offsets) == chunks // 64


def test_what_was_never_written_or_has_rotted_is_not_returned():
    log = Log()
    for place in (1, 0), (1, 10**6), (9, 1):
        with pytest.raises(LookupError):
            log.history.read(*place)
    log.data[log.data.find(log.holder[2, 1][2])] ^= 1
    with pytest.raises(Damage, match="checksum"):
        log.history.read(2, 1)
