"""Frames: cutting a stream of bytes into messages, and wrapping a body for the wire."""

import re
from typing import Final, final

from librt.strings import BytesWriter, read_i64_le
from mypy_extensions import i64

from crossbook.gateway.codec import tags
from crossbook.gateway.codec.fields import FIELDS
from crossbook.gateway.codec.message import SOH, Message, find_separator, parse
from crossbook.gateway.codec.values import digits

VERSION: Final = "FIX.4.2"

# What `Framer.next` gives instead of a message.
GARBLED: Final = Message("")
TOO_LONG: Final = Message("")

# The fixed parts of every frame
_BEGIN_STRING: Final = f"{tags.BEGIN_STRING}=FIX".encode()
_USUAL_BEGIN_STRING: Final = f"{tags.BEGIN_STRING}={VERSION}{SOH}".encode()
_BODY_LENGTH: Final = f"{tags.BODY_LENGTH}=".encode()
_MSG_TYPE: Final = f"{tags.MSG_TYPE}=".encode()
_CHECK_SUM: Final = f"{SOH}{tags.CHECK_SUM}=".encode()
_UNREADABLE_LENGTH: Final[i64] = 10**13
_LONGEST_PREFIX: Final = 32  # 8=FIXT.1.1|9=000123|
_TRAILER_LENGTH: Final = 7
_TRAILERS: Final = [f"{tags.CHECK_SUM}={total:03}{SOH}".encode() for total in range(256)]
_WELL_FORMED_TRAILER: Final = re.compile(f"{tags.CHECK_SUM}=[0-9]{{3}}{SOH}".encode())
_NO_SEPARATOR: Final = "BeginString(8) and BodyLength(9) must each end with an SOH, the byte 1"
_LENGTH_TAGS: Final = [str(field.tag) for field in FIELDS.values() if field.type == "LENGTH"]
_DATA_LENGTH: Final = re.compile(f"{SOH}(?:{'|'.join(_LENGTH_TAGS)})=".encode())  # raw data follows
_EVERY_OTHER_BYTE: Final = 0x00FF_00FF_00FF_00FF


def checksum(data: bytes, start: i64, end: i64) -> i64:
    """The sum of the bytes modulo 256, taken eight at a time into four lanes of one word."""
    lanes: i64 = 0
    while start + 8 <= end:
        word = read_i64_le(data, start)
        lanes += (word & _EVERY_OTHER_BYTE) + (word >> 8 & _EVERY_OTHER_BYTE)
        lanes &= _EVERY_OTHER_BYTE
        start += 8
    total = lanes + (lanes >> 16) + (lanes >> 32) + (lanes >> 48)
    while start < end:
        total += i64(data[start])
        start += 1
    return total & 0xFF


def frame(header: str, body: str, length_error: int = 0) -> bytes:
    """`header` starts with MsgType. Every field of both ends with an SOH.

    Only a fault has a `length_error`, which is added to BodyLength.
    """
    out = BytesWriter()
    write_frame(out, header.encode("latin-1"), body.encode("latin-1"), length_error)
    return out.getvalue()


def write_frame(out: BytesWriter, header: bytes, body: bytes, length_error: i64 = 0) -> None:
    length = i64(len(header)) + i64(len(body)) + length_error
    start = _USUAL_STARTS[length] if 0 <= length < len(_USUAL_STARTS) else _frame_start(length)
    total = checksum(start, 0, len(start)) + checksum(header, 0, len(header))
    out.write(start)
    out.write(header)
    out.write(body)
    out.write(_TRAILERS[(total + checksum(body, 0, len(body))) & 0xFF])


def _frame_start(length: int) -> bytes:
    return f"{tags.BEGIN_STRING}={VERSION}{SOH}{tags.BODY_LENGTH}={length}{SOH}".encode()


_USUAL_STARTS: Final = [_frame_start(length) for length in range(512)]


def cut_frames(data: bytes) -> list[bytes]:
    """Cut up what `frame` made, into whole frames."""
    return [frame(text, "") for text in split_frames(data)]


def split_frames(data: bytes) -> list[str]:
    """Cut up what `frame` made. Each piece runs from MsgType to the SOH before CheckSum."""
    text = data.decode("latin-1")
    pieces: list[str] = []
    start = 0
    while start < len(text):
        length = text.find(SOH, start) + 3
        body = text.find(SOH, length) + 1
        end = body + digits(text, length, body - 1)
        pieces.append(text[body:end])
        start = end + _TRAILER_LENGTH
    return pieces


def _may_read(data: bytes, at: i64, expected: bytes) -> bool:
    """Whether `expected` is here, as far as the data goes."""
    for index in range(min(i64(len(expected)), i64(len(data)) - at)):
        if data[at + index] != expected[index]:
            return False
    return True


def _trailer_fault(data: bytes, end: i64) -> str:
    """`end` is where BodyLength puts a trailer, and the right one is not there."""
    if not _may_read(data, end - 1, _CHECK_SUM):
        return "BodyLength(9) is not the length of the body, or CheckSum(10) is missing"
    if _WELL_FORMED_TRAILER.match(data, end) is None:
        return "CheckSum(10) must be three digits and an SOH"
    return "CheckSum(10) is not the sum of the message's bytes"


def _read_length(data: bytes, at: i64, end: i64) -> i64:
    """The digits of a BodyLength, or 0 if they are anything else."""
    length: i64 = 0
    for index in range(at, end):
        digit = i64(data[index]) - ord("0")
        if not 0 <= digit <= 9 or length >= _UNREADABLE_LENGTH:
            return 0
        length = length * 10 + digit
    return length


def _has_trailer(data: bytes, start: i64, end: i64) -> bool:
    trailer = _TRAILERS[checksum(data, start, end)]
    return data[end - 1] == ord("\x01") and _may_read(data, end, trailer)


@final
class Framer:
    """Once `next` has given None, it keeps less than one message of `limit` bytes."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.data = b""
        self.start = 0
        self.unread = 0  # the bytes that `next` has yet to look at
        self.fault = ""  # what was wrong with the latest GARBLED or TOO_LONG

    def feed(self, data: bytes) -> None:
        self.data = self.data[self.start :] + data
        self.start, self.unread = 0, len(self.data)

    def take_rest(self) -> bytes:
        """The bytes that will now never make a message."""
        rest = self.data[self.start :]
        self.data, self.start, self.unread = b"", 0, 0
        return rest

    def next(self) -> Message | None:
        """A message, GARBLED or TOO_LONG, each of which consumes bytes; None if more are needed."""
        message = self._cut() if self.unread else None
        if message is None:
            self.data = self.data[self.start :]
            self.start = self.unread = 0
        else:
            self.unread = len(self.data) - self.start
        return message

    def _cut(self) -> Message | None:
        data = self.data
        start: i64 = self.start
        size: i64 = len(data)
        if not _may_read(data, start, _BEGIN_STRING):
            return self._skip("the bytes are not a FIX message, which starts with BeginString(8)")
        prefix_end = min(size, start + _LONGEST_PREFIX)
        version_end = find_separator(data, start, prefix_end)
        body = find_separator(data, version_end + 1, prefix_end) + 1
        if body > prefix_end:
            return None if size < start + _LONGEST_PREFIX else self._skip(_NO_SEPARATOR)
        length = _read_length(data, version_end + 3, body - 1)
        if length == 0 or not _may_read(data, version_end + 1, _BODY_LENGTH):
            return self._skip("the second field is not a BodyLength(9) above zero")
        end = body + length
        stop = end + _TRAILER_LENGTH
        reach = min(stop, start + self.limit)
        is_whole = stop == reach <= size and _has_trailer(data, start, end)
        message: Message | None = None
        if is_whole and _may_read(data, body, _MSG_TYPE):
            version = VERSION
            if not _may_read(data, start, _USUAL_BEGIN_STRING):
                version = data[start + 2 : version_end].decode("latin-1")
            message = parse(version, data[start:stop], body - start, end - start)
        if message is None or message.may_hide_a_trailer:
            # A CheckSum that comes early shows at once that BodyLength is wrong, unless it may be
            # part of a raw data field.
            early = data.find(_CHECK_SUM, body - 1, min(end + 2, reach))
            if early >= 0 and _DATA_LENGTH.search(data, body, early) is None:
                return self._skip("BodyLength(9) is more than the length of the body")
        if not is_whole:
            return self._wait_or_skip(end, reach)
        if not _may_read(data, body, _MSG_TYPE):
            return self._skip("the third field is not MsgType(35)")
        self.start = stop
        if message is None:
            self.fault = "a field does not start with a tag number and an equals sign"
            return GARBLED
        return message

    def _wait_or_skip(self, end: i64, reach: i64) -> Message | None:
        """The frame's trailer should be at `end`. The limit lets it run to `reach`."""
        data = self.data
        if len(data) < reach:
            # A trailer that has already gone wrong need not be waited for.
            if len(data) > end and (data[end - 1] != ord("\x01") or data.find(1, end) >= 0):
                return self._skip(_trailer_fault(data, end))
            return None
        if reach < end + _TRAILER_LENGTH:
            self._skip(f"BodyLength(9) makes the message longer than {self.limit} bytes")
            return TOO_LONG
        return self._skip(_trailer_fault(data, end))

    def _skip(self, fault: str) -> Message:
        """Move to the next place where a frame starts, or may once more bytes have come."""
        self.fault = fault
        found = self.data.find(_BEGIN_STRING, self.start + 1)
        if found < 0:
            found = max(self.start + 1, len(self.data) - len(_BEGIN_STRING) + 1)
            while not _may_read(self.data, found, _BEGIN_STRING):
                found += 1
        self.start = found
        return GARBLED
