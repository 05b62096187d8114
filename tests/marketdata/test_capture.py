import gzip
import io
import os
import random
from itertools import pairwise

import pytest

from crossbook.engine.times import SECOND
from crossbook.marketdata import capture_bytes
from crossbook.marketdata import messages as m
from crossbook.marketdata.capture import Capture, parse_packets
from crossbook.marketdata.protocols import Protocol
from crossbook.marketdata.receiver import Gap, NewSession
from crossbook.marketdata.transport import FeedError, Segment, encode_segment
from tests.marketdata.test_pcap import capture, ethernet, framed, ipv4
from tests.marketdata.test_pcapng import enhanced, interface, option, section

BELL = m.encode_message(m.SystemEvent("R", 0))


def quote(symbol):
    return m.encode_message(m.QuoteUpdate(0, 0, symbol, 1, 2, 3, 4))


def segment(first, *messages, protocol=Protocol.TOPS, session=1):
    return Segment(protocol, 1, session, 0, first, first, list(messages))


def file_of(*segments):
    return capture(*framed(*segments))


@pytest.fixture
def batches(tmp_path):
    def read(data, symbols=()):
        (tmp_path / "capture").write_bytes(data)
        with Capture(tmp_path / "capture") as opened:
            yield from opened.batches(symbols)

    return read


def flat(batches):
    return [update for batch in batches for update in batch.updates]


def test_chosen_symbols_come_with_the_system_events_and_the_gaps(batches):
    data = file_of(
        segment(1, quote("B"), quote("A")),
        segment(3, quote("AA"), quote("BA")),
        segment(5, quote("B"), BELL + b"a new field"),
        segment(7, b"", quote("A"), b"?"),
        segment(11, quote("B"), quote("A")),
    )
    updates = flat(batches(data, ["A"]))[1:]
    assert [u[1:] if isinstance(u, Gap) else u.sequence for u in updates] == [2, 6, 8, (10, 10), 12]
    for nobody in ("NINE_LONG", "€"):
        assert [type(u) for u in flat(batches(data, [nobody]))] == [NewSession, m.SystemEvent, Gap]


def test_a_batch_is_short_and_has_the_send_time_of_its_updates(batches):
    parts = [segment(n, quote("A" if n in (100, 101) else "B")) for n in range(1, 301)]
    other = ethernet(ipv4(b"a DNS query"))
    read = list(batches(capture(other, *framed(*parts), other), ["A"]))
    times = [batch.send_time for batch in read]
    assert (times[0], times[-2:]) == (0, [300, 300])
    assert all(0 <= b - a <= 64 for a, b in pairwise(times))
    assert [(time, u.sequence) for time, updates in read[2:] for u in updates] == [
        (100, 100), (101, 101),
    ]  # fmt: skip


def test_passing_packets_over_keeps_the_clock_that_tells_a_duplicate_from_a_restart(batches):
    parts = [segment(n, quote("B"))._replace(send_time=n * SECOND) for n in range(1, 9)]
    assert len(flat(batches(file_of(*parts, parts[4]), ["A"]))) == 1


def test_damage_among_packets_in_sequence_has_its_number(batches):
    frames = framed(*(segment(n, quote("A")) for n in range(1, 6)))
    frames[3] = frames[3][:82] + b"\x29" + frames[3][83:]  # the length of its message
    read = []
    with pytest.raises(FeedError, match="packet 4: the payload does not divide"):
        read.extend(batches(capture(*frames)))
    assert [update.sequence for update in flat(read)[1:]] == [1, 2, 3]


def test_with_symbols_damage_is_an_error_only_in_a_packet_that_names_one(batches):
    frames = framed(*(segment(n, quote("AB"[n == 4])) for n in range(1, 6)))
    frames[3] = frames[3][:82] + b"\x29" + frames[3][83:]
    assert [update.sequence for update in flat(batches(capture(*frames), ["A"]))[1:]] == [
        1,
        2,
        3,
        5,
    ]
    with pytest.raises(FeedError, match="packet 4: the payload does not divide"):
        list(batches(capture(*frames), ["B"]))


def test_a_packet_in_sequence_must_still_be_from_a_known_interface(batches):
    a, b, c = framed(*(segment(n, quote("A")) for n in (1, 2, 3)))
    read = []
    with pytest.raises(FeedError, match="packet 3: it is from interface 5"):
        read.extend(
            batches(section() + interface() + enhanced(a) + enhanced(b) + enhanced(c, 0, 5))
        )
    assert [update.sequence for update in flat(read)[1:]] == [1, 2]


def rough_day(rng):
    """Two feeds with losses, duplicates, late packets, restarts, new sessions and other traffic."""
    messages = [*map(quote, "ABBBBBCC"), BELL, b"", b"?new", quote("A")[:30], quote("A") + b"x"]
    numbers, feed, session, frames = {Protocol.TOPS: 1, Protocol.DEEP: 1}, Protocol.TOPS, 1, []
    for second in range(300):
        luck = rng.randrange(60)
        feed = rng.choice(list(numbers)) if luck < 6 else feed
        session += luck == 6
        numbers[feed] = 1 if luck in (6, 7) else numbers[feed] + (luck == 8)
        chosen = rng.choices(messages, k=rng.randrange(3))
        data = encode_segment(Segment(feed, 1, session, 0, numbers[feed], second * SECOND, chosen))
        numbers[feed] += len(chosen)
        frame = ethernet(ipv4(data, options=bytes(4 * (luck == 9))))
        frames.insert(len(frames) - (luck == 10), frame)
        frames += {11: [frame], 12: [ethernet(ipv4(b"other"))]}.get(luck, [])
    return frames


@pytest.mark.parametrize("seed", range(8))
def test_the_fast_way_gives_what_the_slow_way_gives(batches, monkeypatch, seed):
    monkeypatch.setattr(capture_bytes, "BLOCK_BYTES", 997)
    frames = rough_day(random.Random(seed))
    seconds = [n // 9 for n in range(len(frames))]
    # A big-endian file has no fast way.
    whole = flat(batches(capture(*frames, order=">", seconds=seconds)))
    chosen = [u for u in whole if getattr(u, "symbol", "A") == "A"]
    pcapng = section() + interface()
    for n, frame in enumerate(frames):
        pcapng += enhanced(frame, seconds[n] * 10**6, options=option(1, b"note") * (n % 50 == 0))
    for data in (capture(*frames, seconds=seconds), gzip.compress(pcapng)):
        assert flat(batches(data)) == whole
        assert flat(batches(data, ["A"])) == chosen
        assert flat(batches(data, ["A", *map(str, range(40))])) == chosen


def test_size_and_position_count_the_compressed_bytes(tmp_path):
    data = file_of(segment(1, quote("A")), segment(2, quote("A")))
    members = gzip.compress(data[:50]) + gzip.compress(data[50:])
    (tmp_path / "a").write_bytes(members)
    with Capture(tmp_path / "a") as opened:
        assert len(list(opened.packets())) == 2
        assert opened.size == opened.position == len(members)


def test_a_pipe_gives_what_it_has_without_waiting_for_more():
    read_end, write_end = os.pipe()
    os.write(write_end, file_of(segment(1, quote("A")), segment(2, quote("A"))))
    with Capture(f"/dev/fd/{read_end}") as opened:
        read = opened.batches()
        assert (opened.size, next(read).send_time, next(read).send_time) == (None, 1, 2)
        os.close(write_end)
        assert list(read) == []
    os.close(read_end)


def test_a_callers_file_needs_only_read_and_stays_open():
    class Plain(io.BufferedIOBase):
        read = io.BytesIO(gzip.compress(file_of(segment(1)))).read

    file = Plain()
    assert (len(list(parse_packets(file))), file.closed) == (1, False)


def test_opening_refuses_what_is_no_capture(tmp_path):
    (tmp_path / "a").write_text("symbol,listed\n")
    with pytest.raises(FeedError, match="not a pcap file"):
        Capture(tmp_path / "a")
    with pytest.raises(FileNotFoundError):
        Capture(tmp_path / "b")
