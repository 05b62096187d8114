"""The blocks here are written out from the pcapng specification."""

import io
import shutil
import struct
import subprocess

import pytest

from crossbook.engine.times import SECOND
from crossbook.marketdata.pcap import parse_packets
from crossbook.marketdata.transport import FeedError, decode_segment
from tests.marketdata.test_pcap import FRAME, GOOD, SEGMENT, ipv4


def padded(data):
    return data + bytes(-len(data) % 4)


def block(kind, body, order="<"):
    size = struct.pack(order + "I", 12 + len(padded(body)))
    return struct.pack(order + "I", kind) + size + padded(body) + size


def option(code, value, order="<"):
    return struct.pack(order + "HH", code, len(value)) + padded(value)


def section(order="<", major=1):
    return block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, major, 0, -1), order)


def interface(link=1, options=b"", order="<", snap_length=0):
    return block(1, struct.pack(order + "HHI", link, 0, snap_length) + options, order)


def enhanced(frame=FRAME, ticks=0, number=0, options=b"", order="<"):
    head = struct.pack(order + "5I", number, *divmod(ticks, 1 << 32), len(frame), len(frame))
    return block(6, head + padded(frame) + options, order)


def times(*blocks):
    packets = list(parse_packets(io.BytesIO(b"".join(blocks))))
    assert all(packet.segment == decode_segment(SEGMENT) for packet in packets)
    return [packet.time for packet in packets]


@pytest.mark.parametrize("order", "<>")
def test_each_interface_has_its_own_link_and_clock(order):
    nanoseconds = option(2, b"eth0x", order) + option(9, b"\x09", order)
    binary = option(9, b"\x8a", order) + option(14, struct.pack(order + "q", -2), order) + bytes(4)
    assert times(
        section(order),
        interface(order=order),
        interface(101, nanoseconds, order),
        interface(1, binary, order),
        interface(105, order=order),
        enhanced(FRAME, 1 << 40, 0, option(1, b"a comment", order), order),
        enhanced(ipv4(), 7, 1, order=order),
        enhanced(FRAME, 5 * 1024 + 512, 2, order=order),
        enhanced(FRAME, 0, 3, order=order),
    ) == [1000 << 40, 7, 3_500_000_000]


def test_a_new_section_forgets_the_interfaces_and_the_byte_order():
    first = section() + interface(101, option(9, b"\0")) + enhanced(ipv4(), 3)
    second = section(">") + interface(order=">") + enhanced(ticks=3, order=">")
    assert times(first, second) == [3 * SECOND, 3000]


def test_simple_obsolete_and_unknown_blocks():
    size = len(FRAME)
    assert times(
        section(),
        interface(),
        block(0xBAD, bytes(300_000)),
        block(2, struct.pack("<HH4I", 0, 9, 0, 4, size, size) + FRAME),
        block(5, b""),
        block(3, struct.pack("<I", size) + FRAME),
    ) == [4000, decode_segment(SEGMENT).send_time]


@pytest.mark.skipif(not shutil.which("editcap"), reason="editcap is not installed")
def test_what_editcap_writes():
    command = ["editcap", "-F", "pcapng", "-a", "1:a comment", "-", "-"]
    run = subprocess.run(command, input=GOOD, capture_output=True, timeout=60, check=True)
    assert times(run.stdout) == [7 * SECOND + 9000]


START = section() + interface() + enhanced()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (section(major=2), "pcapng version 2.0"),
        (section()[:-1], "ends in the middle"),
        (section() + interface(105) + enhanced(), "link type 105"),
        (section() + interface(options=option(9, b"")), "packet 1: its length of 24 bytes"),
        (START + enhanced()[:-1], "packet 2: the file ends in the middle"),
        (START + enhanced(number=1), "packet 2: it is from interface 1"),
        (START + enhanced()[:-4] + bytes(4), "packet 2: its two lengths differ"),
        (START + struct.pack("<III", 6, 0, 0), "packet 2: its length of 0 bytes"),
        (START + struct.pack("<III", 9, 1 << 30, 0), "packet 2: its length of 1073741824 bytes"),
        (START + block(6, bytes(8)), "packet 2: its length of 20 bytes"),
        (START + block(6, struct.pack("<5I", 0, 0, 0, 99, 99)), "packet 2: its length of 99 bytes"),
        (
            section() + interface(snap_length=96) + block(3, struct.pack("<I", 300) + FRAME[:96]),
            "only 96 of its 300 bytes",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_is_named(data, cause):
    with pytest.raises(FeedError, match=cause):
        times(data)
