"""An inbound message, split into fields and checked against the table in one pass."""

from typing import Final, final

from librt.strings import BytesWriter, StringWriter, read_i64_le, write_i64_le
from mypy_extensions import i32, i64, mypyc_attr, u8

from crossbook.gateway.codec import msg_types, tags
from crossbook.gateway.codec.fields import (
    FIELDS,
    HEADER_ONLY,
    INDEXES,
    LAYOUTS,
    TAG_LIMIT,
    Field,
    Format,
    Layout,
    describe,
    is_defined,
)
from crossbook.gateway.codec.values import digits, is_number, read_timestamp, whole

SOH: Final = "\x01"

# SessionRejectReason(373)
INVALID_TAG: Final = 0
REQUIRED_TAG_MISSING: Final = 1
TAG_NOT_OF_MESSAGE: Final = 2
EMPTY_VALUE: Final = 4
OUT_OF_RANGE: Final = 5
WRONG_FORMAT: Final = 6
COMP_ID_PROBLEM: Final = 9
SENDING_TIME_PROBLEM: Final = 10
INVALID_MSG_TYPE: Final = 11
NO_CODE: Final = -1  # FIX 4.2 has no code for this cause

_MSG_TYPE: Final = f"{tags.MSG_TYPE}="
_UNREADABLE_TAG: Final = 1_000_000_000
_NO_FIELDS: Final = bytes(len(FIELDS) + 1)
_SPAN_SIZE: Final[i64] = 8  # where a value starts, and in the upper half where it ends
_HALF: Final = 32
_LOWER_HALF: Final[i64] = (1 << _HALF) - 1
# Each routing field of a message, and the one that carries its value in a reply
_RETURN_ROUTE: Final = (
    (tags.ON_BEHALF_OF_COMP_ID, tags.DELIVER_TO_COMP_ID),
    (tags.ON_BEHALF_OF_SUB_ID, tags.DELIVER_TO_SUB_ID),
    (tags.ON_BEHALF_OF_LOCATION_ID, tags.DELIVER_TO_LOCATION_ID),
    (tags.DELIVER_TO_COMP_ID, tags.ON_BEHALF_OF_COMP_ID),
    (tags.DELIVER_TO_SUB_ID, tags.ON_BEHALF_OF_SUB_ID),
    (tags.DELIVER_TO_LOCATION_ID, tags.ON_BEHALF_OF_LOCATION_ID),
)


@final
class SessionReject:
    """Why a message is rejected. The text never quotes a value, which might be a password."""

    def __init__(self, code: int, tag: int, complaint: str) -> None:
        self.code = code
        self.tag = tag
        self.text = f"{describe(tag)} {complaint}"


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Message:
    """`get`, `has` and `flag` take only the tags of `fields`.

    It keeps where each value is, and cuts one out only when it is asked for.
    """

    def __init__(self, version: str, data: bytes = b"") -> None:
        self.version = version
        self.data = data  # the whole frame
        self.text = data.decode("latin-1")
        self.type = ""
        self.reject: SessionReject | None = None  # for the first thing that is wrong with it
        self.unsupported: Field | None = None
        self.routed = False  # it may have routing fields
        self.may_hide_a_trailer = False  # it has raw data, or a field that is not its type's
        self.spans = b""
        self.places = BytesWriter()  # for each field's index, which of `spans` is its, from 1
        self.places.write(_NO_FIELDS)

    def get(self, tag: i64) -> str:
        """Empty if it is absent."""
        span = self._span(tag)
        return self.text[span & _LOWER_HALF : span >> _HALF] if span else ""

    def whole(self, tag: i64) -> i64:
        """Its value as a whole number, or INVALID."""
        span = self._span(tag)
        return digits(self.text, span & _LOWER_HALF, span >> _HALF)

    def contradicts(self, tag: i64, expected: str) -> bool:
        """Whether it has a value, and another than this."""
        span, data = self._span(tag), self.data
        start = span & _LOWER_HALF
        length = (span >> _HALF) - start
        if length != len(expected):
            return length > 0
        same: i64 = 0
        while same < length and data[start + same] == ord(expected[same]):
            same += 1
        return same < length

    def copy_to(self, out: StringWriter, tag: i64) -> None:
        """What `get` gives."""
        span, data = self._span(tag), self.data
        for index in range(span & _LOWER_HALF, span >> _HALF):
            out.append(i32(data[index]))

    def _span(self, tag: i64) -> i64:
        place = i64(self.places[i64(INDEXES[tag])])
        if not place:
            return 0
        return read_i64_le(self.spans, (place - 1) * _SPAN_SIZE)

    def has(self, tag: i64) -> bool:
        return self.places[i64(INDEXES[tag])] != 0

    def flag(self, tag: i64) -> bool:
        return self.has(tag) and self.get(tag) == "Y"

    def complain(self, code: int, tag: int, complaint: str) -> None:
        if self.reject is None:
            self.reject = SessionReject(code, tag, complaint)

    def return_route(self) -> str:
        """The header fields that lead a reply back to the firm behind this message."""
        if not self.routed:
            return ""
        return "".join([f"{to}={self.get(tag)}{SOH}" for tag, to in _RETURN_ROUTE if self.get(tag)])


def parse(version: str, data: bytes, at: i64, end: i64) -> Message | None:
    """Read a frame from MsgType up to CheckSum. None if a tag is unreadable."""
    message = Message(version, data)
    message.type = message.text[at + len(_MSG_TYPE) : find_separator(data, at, end)]
    layout = LAYOUTS.get(message.type, HEADER_ONLY)
    slots, places, spans = layout.slots, message.places, BytesWriter()
    in_body = False
    required: i64 = 0
    grouped: list[int] | None = None
    # The value of the last known field
    start: i64 = 0
    stop: i64 = 0
    while at < end:
        negative = data[at] == ord("-")
        if negative:
            at += 1
        first = at
        tag: i64 = 0
        code: i64 = data[at]
        while ord("0") <= code <= ord("9") and tag < _UNREADABLE_TAG:
            tag = tag * 10 + code - ord("0")
            at += 1
            code = data[at]
        if at == first or code != ord("=") or tag >= _UNREADABLE_TAG:
            return None
        first = at + 1
        at = find_separator(data, first, end) + 1
        index: i64 = 0
        if not negative and tag < TAG_LIMIT:
            index = INDEXES[tag]
        slot = slots[index]
        if slot is None:
            message.may_hide_a_trailer = True
            _complain_of_unknown(message, -tag if negative else tag)
            continue
        field = slot.field
        if field.format is Format.DATA:
            message.may_hide_a_trailer = True
            length = digits(message.text, start, stop)
            if 0 <= length < end - first and data[first + length] == ord("\x01"):
                at = first + length + 1
            else:
                message.complain(WRONG_FORMAT, tag, "must follow its length")
        start, stop = first, at - 1
        _check(message, field, start, stop)
        if not slot.in_header:
            in_body = True
        elif in_body:
            message.complain(NO_CODE, tag, "belongs in the header")
        elif tags.ON_BEHALF_OF_COMP_ID <= tag <= tags.DELIVER_TO_LOCATION_ID:
            message.routed = True
        if slot.grouped:
            grouped = grouped or []
            grouped.append(tag)
        if places[index]:
            if not slot.group:
                message.complain(NO_CODE, tag, "appears more than once")
            continue
        write_i64_le(spans, stop << _HALF | start)
        places[index] = u8(i64(len(spans)) // _SPAN_SIZE)
        if slot.required:
            required += 1
        if not field.is_supported and (tag != tags.FOREX_REQ or message.text[start:stop] != "N"):
            message.unsupported = field
    message.spans = spans.getvalue()
    if grouped is not None:
        _check_groups(message, layout, grouped)
    if required < len(layout.required):
        missing = [each for each in layout.required if not message.has(each)]
        message.complain(REQUIRED_TAG_MISSING, missing[0], "is required")
    return message


def find_separator(data: bytes, at: i64, end: i64) -> i64:
    """The next SOH, or `end`. Fields are short, so this beats a call to `find`."""
    while at < end and data[at] != ord("\x01"):
        at += 1
    return at


def _complain_of_unknown(message: Message, tag: int) -> None:
    if message.type == msg_types.LOGON and tag > 0:
        return  # engines add fields of their own, and of later versions of FIX
    if is_defined(tag):
        message.complain(TAG_NOT_OF_MESSAGE, tag, "is not a field of this message")
    else:
        message.complain(INVALID_TAG, tag, "is not defined")


def _check(message: Message, field: Field, start: i64, end: i64) -> None:
    if start == end:
        message.complain(EMPTY_VALUE, field.tag, "has no value")
    elif field.format is Format.TEXT:
        return
    elif not _has_format(field.format, message.text, start, end):
        message.complain(WRONG_FORMAT, field.tag, f"is not a valid {field.type}")
    elif not _is_defined_value(field, message, start, end):
        message.complain(OUT_OF_RANGE, field.tag, "has a value that is not defined")


def _is_defined_value(field: Field, message: Message, start: i64, end: i64) -> bool:
    if end == start + 1:
        return field.allows[i64(message.data[start])] != 0
    if len(field.values) == 0:
        return True
    words = message.text[start:end].split(" ")
    return field.format is Format.WORDS and all(word in field.values for word in words)


def _has_format(format: Format, text: str, start: i64, end: i64) -> bool:
    if format is Format.CHAR:
        return end == start + 1
    if format is Format.TIMESTAMP:
        return read_timestamp(text[start:end]) >= 0
    if format is Format.WHOLE:
        return is_number(text, 0, start, end)
    return format is not Format.DECIMAL or is_number(text, 1, start, end)


def _check_groups(message: Message, layout: Layout, seen: list[int]) -> None:
    for slot in layout.body:
        if slot.members:
            tag = slot.field.tag
            if whole(message.get(tag) or "0") != seen.count(slot.members[0].field.tag):
                message.complain(NO_CODE, tag, "is not the number of entries in its group")
