"""An inbound message, split into fields and checked against the table in one pass."""

from typing import Final, final

from crossbook.gateway.table import (
    HEADER_ONLY,
    LAYOUTS,
    Field,
    Format,
    Layout,
    Slot,
    describe,
    is_defined,
)
from crossbook.gateway.values import digits, is_number, read_timestamp, whole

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
NO_CODE: Final = -1  # FIX 4.2 has none for the fault

_LONGEST_TAG: Final = 9
_SWAPPED: Final = ((115, 128), (116, 129), (144, 145), (128, 115), (129, 116), (145, 144))


@final
class Fault:
    """Why a message is rejected. The text never quotes a value, which might be a password."""

    def __init__(self, code: int, tag: int, complaint: str) -> None:
        self.code = code
        self.tag = tag
        self.text = f"{describe(tag)} {complaint}"


@final
class Message:
    def __init__(self, version: str) -> None:
        self.version = version
        self.type = ""
        self.fields: dict[int, str] = {}
        self.fault: Fault | None = None  # the first one
        self.routed = False

    def get(self, tag: int) -> str:
        return self.fields.get(tag, "")

    def flag(self, tag: int) -> bool:
        return self.fields.get(tag, "") == "Y"

    def complain(self, code: int, tag: int, complaint: str) -> None:
        if self.fault is None:
            self.fault = Fault(code, tag, complaint)

    def return_route(self) -> str:
        """The header fields that lead a reply back to the firm behind this message."""
        if not self.routed:
            return ""
        return "".join([f"{to}={self.get(tag)}\x01" for tag, to in _SWAPPED if self.get(tag)])


def parse(version: str, text: str, start: int, end: int) -> Message | None:
    """Read text[start:end], which runs from "35=" to an SOH. None if a tag is unreadable."""
    message = Message(version)
    fields = message.fields
    message.type = text[start + 3 : text.find(SOH, start)]
    layout = LAYOUTS.get(message.type, HEADER_ONLY)
    in_body = False
    required = 0
    grouped: list[int] = []
    value = ""
    while start < end:
        equals = text.find("=", start, min(end, start + _LONGEST_TAG + 1))
        negative = ord(text[start]) == ord("-")
        tag = digits(text, start + 1 if negative else start, equals)
        if tag < 0:
            return None
        slot = None if negative else layout.slots.get(tag)
        stop = text.find(SOH, equals)
        if slot is None:
            _complain_of_stranger(message, -tag if negative else tag)
            start = stop + 1
            continue
        if slot.field.format is Format.DATA:
            length = whole(value)
            if 0 <= length < end - equals - 1 and text[equals + 1 + length] == SOH:
                stop = equals + 1 + length
            else:
                message.complain(WRONG_FORMAT, tag, "must follow its length")
        value = text[equals + 1 : stop]
        start = stop + 1
        _check(message, slot, value)
        if not slot.in_header:
            in_body = True
        elif in_body:
            message.complain(NO_CODE, tag, "belongs in the header")
        elif 115 <= tag <= 145:
            message.routed = True
        if slot.group or slot.members:
            grouped.append(tag)
        if tag not in fields:
            fields[tag] = value
            required += 1 if slot.required else 0
        elif not slot.group:
            message.complain(NO_CODE, tag, "appears more than once")
    if required < len(layout.required):
        missing = [tag for tag in layout.required if tag not in fields]
        message.complain(REQUIRED_TAG_MISSING, missing[0], "is required")
    if grouped:
        _check_groups(message, layout, grouped)
    return message


def _complain_of_stranger(message: Message, tag: int) -> None:
    if is_defined(tag):
        message.complain(TAG_NOT_OF_MESSAGE, tag, "is not a field of this message")
    else:
        message.complain(INVALID_TAG, tag, "is not defined")


def _check(message: Message, slot: Slot, value: str) -> None:
    field = slot.field
    format = field.format
    if not value:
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
