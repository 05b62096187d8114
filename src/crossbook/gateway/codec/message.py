"""An inbound message, split into fields and checked against the table in one pass."""

from typing import Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64, mypyc_attr, u8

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
    Slot,
    describe,
    is_defined,
)
from crossbook.gateway.codec.values import is_number, read_timestamp, whole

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
@mypyc_attr(acyclic=True)
class Message:
    """`get`, `has` and `flag` take only the tags of `fields`."""

    def __init__(self, version: str) -> None:
        self.version = version
        self.type = ""
        self.reject: SessionReject | None = None  # for the first thing that is wrong with it
        self.unsupported: Field | None = None
        self.routed = False  # it may have routing fields
        self.values = [""]
        self.places = BytesWriter()  # for each field's index, its value's place in `values`
        self.places.write(_NO_FIELDS)

    def get(self, tag: i64) -> str:
        """Empty if it is absent."""
        return self.values[self.places[INDEXES[tag]]]

    def has(self, tag: i64) -> bool:
        return self.places[INDEXES[tag]] != 0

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


def parse(version: str, text: str, data: bytes, at: i64, end: i64) -> Message | None:
    """Read from MsgType up to CheckSum. None if a tag is unreadable. `data` is `text` encoded."""
    message = Message(version)
    message.type = text[at + len(_MSG_TYPE) : find_separator(data, at, end)]
    layout = LAYOUTS.get(message.type, HEADER_ONLY)
    in_body = False
    required: i64 = 0
    grouped: list[int] | None = None
    value = ""
    while at < end:
        negative = data[at] == ord("-")
        if negative:
            at += 1
        first = at
        tag: i64 = 0
        while ord("0") <= (code := data[at]) <= ord("9") and tag < _UNREADABLE_TAG:
            tag = tag * 10 + code - ord("0")
            at += 1
        if at == first or code != ord("=") or tag >= _UNREADABLE_TAG:
            return None
        first = at + 1
        at = find_separator(data, first, end) + 1
        slot = layout.slots[INDEXES[tag]] if not negative and tag < TAG_LIMIT else None
        if slot is None:
            _complain_of_unknown(message, -tag if negative else tag)
            continue
        field = slot.field
        if field.format is Format.DATA:
            length: i64 = whole(value)
            if 0 <= length < end - first and data[first + length] == ord("\x01"):
                at = first + length + 1
            else:
                message.complain(WRONG_FORMAT, tag, "must follow its length")
        value = text[first : at - 1]
        _check(message, field, value)
        if not slot.in_header:
            in_body = True
        elif in_body:
            message.complain(NO_CODE, tag, "belongs in the header")
        elif tags.ON_BEHALF_OF_COMP_ID <= tag <= tags.DELIVER_TO_LOCATION_ID:
            message.routed = True
        if slot.grouped:
            grouped = grouped or []
            grouped.append(tag)
        if _keep(message, slot, value) and slot.required:
            required += 1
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


def _keep(message: Message, slot: Slot, value: str) -> bool:
    """Says whether this is the field's first appearance."""
    field = slot.field
    if message.places[field.index]:
        if not slot.group:
            message.complain(NO_CODE, field.tag, "appears more than once")
        return False
    message.places[field.index] = u8(len(message.values))
    message.values.append(value)
    if field.unsupported and (field.tag != tags.FOREX_REQ or value != "N"):
        message.unsupported = field
    return True


def _complain_of_unknown(message: Message, tag: int) -> None:
    if message.type == msg_types.LOGON and tag > 0:
        return  # engines add fields of their own, and of later versions of FIX
    if is_defined(tag):
        message.complain(TAG_NOT_OF_MESSAGE, tag, "is not a field of this message")
    else:
        message.complain(INVALID_TAG, tag, "is not defined")


def _check(message: Message, field: Field, value: str) -> None:
    format = field.format
    if len(value) == 0:
        message.complain(EMPTY_VALUE, field.tag, "has no value")
    elif format is Format.TEXT:
        return
    elif not _has_format(format, value):
        message.complain(WRONG_FORMAT, field.tag, f"is not a valid {field.type}")
    elif field.values and value not in field.values and not _are_values(field, value):
        message.complain(OUT_OF_RANGE, field.tag, "has a value that is not defined")


def _are_values(field: Field, words: str) -> bool:
    return field.format is Format.WORDS and all(word in field.values for word in words.split(" "))


def _has_format(format: Format, value: str) -> bool:
    if format is Format.CHAR:
        return len(value) == 1
    if format is Format.TIMESTAMP:
        return read_timestamp(value) >= 0
    if format is Format.WHOLE:
        return is_number(value, 0)
    return format is not Format.DECIMAL or is_number(value, 1)


def _check_groups(message: Message, layout: Layout, seen: list[int]) -> None:
    for slot in layout.body:
        if slot.members:
            tag = slot.field.tag
            if whole(message.get(tag) or "0") != seen.count(slot.members[0].field.tag):
                message.complain(NO_CODE, tag, "is not the number of entries in its group")
