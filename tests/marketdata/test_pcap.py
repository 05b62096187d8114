import gzip
import shutil
import struct
import subprocess

import pytest

from crossbook.engine.times import SECOND
from crossbook.marketdata.pcap import PcapWriter, read_packets, read_updates
from crossbook.marketdata.receiver import Gap
from crossbook.marketdata.transport import FeedError, decode_segment, encode_segment
from tests.marketdata.support import MIDNIGHT, NOON, numbers, opened, segments

SEGMENT = opened().sent[0][1]


def udp(payload):
    return struct.pack(">HHHH", 1, 2, 8 + len(payload), 0) + payload


def ipv4(payload=SEGMENT, protocol=17, fragment=0x4000, options=b""):
    size = 20 + len(options)
    head = struct.pack(
        ">BxHxxHBB", 0x40 | size // 4, size + 8 + len(payload), fragment, 1, protocol
    )
    return head + bytes(10) + options + udp(payload)


def ethernet(packet):
    return bytes(12) + b"\x08\x00" + packet


def capture(*frames, link=1, order="<", magic=0xA1B2C3D4, seconds=None):
    data = struct.pack(order + "IHHiIII", magic, 2, 4, 0, 0, 65535, link)
    for frame, second in zip(frames, seconds or [7] * len(frames), strict=True):
        data += struct.pack(order + "IIII", second, 9, len(frame), len(frame)) + frame
    return data


@pytest.mark.parametrize("name", ["day.pcap", "day.pcap.gz"])
def test_what_is_written_is_read_back(tmp_path, name):
    feeds = opened()
    feeds.levels(100, per_batch=60)
    with PcapWriter(tmp_path / name) as writer:
        for _, data in feeds.sent:
            writer.write(data)
    packets = list(read_packets(tmp_path / name))
    assert [encode_segment(one.segment) for one in packets] == [data for _, data in feeds.sent]
    assert packets[-1].time == MIDNIGHT + NOON
    assert ((tmp_path / name).read_bytes()[:2] == b"\x1f\x8b") == name.endswith(".gz")


@pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
def test_tshark_reads_it(tmp_path):
    with PcapWriter(tmp_path / "a.pcap") as writer:
        writer.write(SEGMENT)
    fields = ["frame.time_epoch", "ip.checksum.status", "udp.dstport", "udp.payload"]
    command = ["tshark", "-nr", tmp_path / "a.pcap", "-oip.check_checksum:TRUE", "-Tfields"]
    run = subprocess.run(command + [f"-e{f}" for f in fields], capture_output=True, timeout=60)
    assert run.stdout.decode().split() == ["1767589200.000000000", "1", "10377", SEGMENT.hex()]


@pytest.mark.parametrize(
    ("link", "frame"),
    [
        (1, ethernet(ipv4()) + b"trailer"),
        (1, ethernet(ipv4(options=bytes(8)))),
        (1, bytes(12) + b"\x88\xa8\0\1\x81\x00\0\2\x08\x00" + ipv4()),
        (1, bytes(12) + b"\x86\xdd\x60\0\0\0\0\0\x11" + bytes(33) + udp(SEGMENT)),
        (0, b"\2\0\0\0" + ipv4()),
        (101, ipv4()),
        (113, bytes(14) + b"\x08\x00" + ipv4()),
        (276, b"\x08\x00" + bytes(18) + ipv4()),
    ],
    ids=["trailer", "options", "vlans", "ipv6", "bsd", "raw", "any", "any2"],
)
def test_link_types(saved, link, frame):
    (packet,) = read_packets(saved(capture(frame, link=link)))
    assert packet.segment == decode_segment(SEGMENT)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("magic", "fraction"), [(0xA1B2C3D4, 9000), (0xA1B23C4D, 9)])
def test_byte_orders_and_time_units(saved, order, magic, fraction):
    (packet,) = read_packets(saved(capture(ethernet(ipv4()), order=order, magic=magic)))
    assert packet.time == 7 * SECOND + fraction


def test_other_traffic_is_passed_over(saved):
    others = [ipv4(b"a DNS query"), ipv4(protocol=6), ipv4(fragment=0x2000), b""]
    frames = [bytes(12) + b"\x08\x06" + bytes(28), *map(ethernet, [*others, ipv4()])]
    assert len(list(read_packets(saved(capture(*frames))))) == 1


FRAME = ethernet(ipv4())
GOOD = capture(FRAME)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "the file is empty"),
        (b"symbol,listed\n" * 9, "not a pcap file"),
        (b"\x0a\x0d\x0d\x0a" + bytes(40), "section header is damaged"),
        (gzip.compress(b"\x0a\x0d\x0d\x0a" + bytes(40)), "section header is damaged"),
        (b"\x28\xb5\x2f\xfd" + bytes(40), "compressed with zstd; pipe it in with `zstd -dc"),
        (b"PK\x03\x04", "a zip archive; pipe it in with `unzip -p"),
        (gzip.compress(b"day.pcap".ljust(257, b"\0") + b"ustar"), "a tar archive"),
        (gzip.compress(gzip.compress(GOOD)), "gzipped twice"),
        (capture(link=105), "link type 105"),
        (GOOD + bytes(5), "packet 2: the file ends in the middle"),
        (GOOD[:-1], "packet 1: the file ends in the middle"),
        (GOOD + b"\xff" * 16, "packet 2: its length of 4294967295 bytes"),
        (gzip.compress(GOOD)[:-9], "gzip data is damaged or cut short"),
        (gzip.compress(GOOD)[:-8] + bytes(8), "gzip data is damaged"),
        (capture(ethernet(ipv4(SEGMENT[:-1]))), "packet 1: the header promises"),
        (capture() + struct.pack("<4I", 0, 0, 96, 300) + FRAME[:96], "only 96 of its 300 bytes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_is_named(saved, data, cause):
    with pytest.raises(FeedError, match=cause):
        list(read_packets(saved(data)))
    with pytest.raises(FeedError, match=cause):
        list(read_updates(saved(data)))


def framed(*parts):
    return [ethernet(ipv4(encode_segment(part))) for part in parts]


def test_updates_are_ordered_and_single_with_losses_reported_even_from_a_cut_file(saved):
    a, b, _, d, _, f = segments(opened().levels(6))
    data = capture(*framed(b, b, d, a, f), seconds=[1, 1, 1, 1, 5]) + b"cut"
    updates = []
    with pytest.raises(FeedError):
        updates.extend(read_updates(saved(data)))
    assert [u[1:] if isinstance(u, Gap) else u.sequence for u in updates[1:]] == [
        7, (8, 8), 9, (10, 10), 11,
    ]  # fmt: skip


def test_the_other_line_fills_a_loss(saved):
    a, b, c = segments(opened().levels(3))
    assert numbers(read_updates(saved(capture(*framed(a, c, a, b, c))))) == [6, 7, 8]


def test_a_sender_that_counts_from_the_start_again(saved):
    a, b = segments(opened().levels(2))
    again = a._replace(send_time=a.send_time + 60 * SECOND)
    assert numbers(read_updates(saved(capture(*framed(a, b, again))))) == [6, 7, 6]
