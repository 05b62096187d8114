"""A message as a person reads it: fields and values by name, and no password.

It takes any bytes, since the messages that most need reading are those that could not be parsed.
"""

import re
from typing import Final, NamedTuple

from crossbook.gateway.codec import tags
from crossbook.gateway.codec.fields import FIELDS, LAYOUTS, Format
from crossbook.gateway.codec.message import SOH
from crossbook.gateway.codec.values import whole

LONGEST_SHOWN: Final = 8_192  # bytes of one message
MASK: Final = "***"
UNKNOWN: Final = "Unknown"  # the name of a message whose type is not FIX 4.2's or IEX's

# Password, NewPassword, RawData, SecureData, EncryptedPassword and EncryptedNewPassword
_SECRET_TAGS: Final = "554|925|96|91|1402|1404"
_SECRET: Final = re.compile(f"(?<![0-9])0*(?:{_SECRET_TAGS})=")
# Unreadable bytes may have any separator or none, or be an HTTP request to the wrong port.
_LOOSE_SECRET: Final = re.compile(f"(?:{_SECRET_TAGS})=|(?i:authorization:|cookie:)")
_SECRET_LENGTH: Final = re.compile(f"(?:95|90|1401|1403)=([0-9]{{1,9}}){SOH}")
_FIELD: Final = re.compile("([0-9]{1,9})=")

_NAMES: Final = {925: "NewPassword", 1402: "EncryptedPassword", 1404: "EncryptedNewPassword"}
_CAPITALS: Final = frozenset(["AON", "FOK", "GTT", "GTX", "IEX", "IOC", "ISO", "SYS"])
_UNSERVED_TYPES: Final = {
    "6": "IndicationOfInterest", "7": "Advertisement", "B": "News", "C": "Email",
    "E": "NewOrderList", "H": "OrderStatusRequest", "J": "Allocation", "K": "ListCancelRequest",
    "L": "ListExecute", "M": "ListStatusRequest", "N": "ListStatus", "P": "AllocationAck",
    "Q": "DontKnowTrade", "R": "QuoteRequest", "S": "Quote", "T": "SettlementInstructions",
    "V": "MarketDataRequest", "W": "MarketDataSnapshotFullRefresh",
    "X": "MarketDataIncrementalRefresh", "Y": "MarketDataRequestReject", "Z": "QuoteCancel",
    "a": "QuoteStatusRequest", "b": "QuoteAcknowledgement", "c": "SecurityDefinitionRequest",
    "d": "SecurityDefinition", "e": "SecurityStatusRequest", "f": "SecurityStatus",
    "g": "TradingSessionStatusRequest", "h": "TradingSessionStatus", "i": "MassQuote",
    "k": "BidRequest", "l": "BidResponse", "m": "ListStrikePrice",
}  # fmt: skip
MESSAGE_NAMES: Final = _UNSERVED_TYPES | {type: layout.name for type, layout in LAYOUTS.items()}
# For values that the data dictionary leaves without a name, or names for one use alone
_MEANINGS: Final[dict[int, dict[str, str]]] = {
    tags.MSG_TYPE: MESSAGE_NAMES,
    tags.REF_MSG_TYPE: MESSAGE_NAMES,
    tags.REF_TAG_ID: {str(tag): field.name for tag, field in FIELDS.items()},
    tags.EXEC_INST: {
        "j": "D-Limit", "o": "Offset peg", "P": "Market peg", "z": "Corporate peg",
    },
    tags.HANDL_INST: {"1": "Automated, private", "2": "Automated, public", "3": "Manual"},
    tags.ORD_TYPE: {"3": "Stop", "4": "Stop limit", "5": "Market on close", "B": "Limit on close"},
    tags.TIME_IN_FORCE: {"1": "Good till cancel"},
    tags.EXTENDED_EXEC_INST: {"R": "Retail", "T": "Retail liquidity provider"},
    tags.SESSION_REJECT_REASON: {
        "0": "Invalid tag", "1": "Required tag missing", "2": "Tag not of this message",
        "3": "Undefined tag", "4": "Empty value", "5": "Value out of range", "6": "Wrong format",
        "7": "Decryption problem", "8": "Signature problem", "9": "Comp ID problem",
        "10": "SendingTime problem", "11": "Invalid MsgType",
    },
    tags.BUSINESS_REJECT_REASON: {"3": "Unsupported message type"},
}  # fmt: skip


class NamedField(NamedTuple):
    tag: int
    name: str | None
    value: str
    meaning: str | None


class Readable(NamedTuple):
    text: str  # with | for SOH
    name: str
    fields: list[NamedField]


def readable(data: bytes, lead_in: bytes | None = None) -> Readable:
    """`lead_in` is None for a whole message. For unreadable bytes, it is those that came before."""
    before = (lead_in or b"").decode("latin-1")
    text = before + data[:LONGEST_SHOWN].decode("latin-1")
    text = _masked(text, len(before), _SECRET if lead_in is None else _LOOSE_SECRET)
    fields = _fields(text)
    type = next((field.value for field in fields if field.tag == tags.MSG_TYPE), "")
    cut = "..." if len(data) > LONGEST_SHOWN else ""
    return Readable(text.replace(SOH, "|") + cut, MESSAGE_NAMES.get(type, UNKNOWN), fields)


def _masked(text: str, start: int, secret: re.Pattern[str]) -> str:
    """The text from `start` on. A secret runs to an SOH, and at least as far as its length says."""
    pieces: list[str] = []
    at = 0
    while (found := secret.search(text, at)) is not None:
        lengths = _SECRET_LENGTH.findall(text, at, found.end())
        at = text.find(SOH, found.end() + (int(lengths[-1]) if lengths else 0))
        at = len(text) if at < 0 else at
        if at > max(start, found.end()):
            pieces += [text[start : found.end()], MASK]
            start = at
    return "".join(pieces) + text[start:]


def _fields(text: str) -> list[NamedField]:
    """What is not of the form tag=value is passed over."""
    fields: list[NamedField] = []
    at, value = 0, ""
    while at < len(text):
        found = _FIELD.match(text, at)
        end = text.find(SOH, at)
        end = len(text) if end < 0 else end
        if found is not None:
            tag, start, length = int(found[1]), found.end(), whole(value)
            field = FIELDS.get(tag)
            is_data = field is not None and field.format is Format.DATA and text[start:end] != MASK
            if is_data and length > 0 and text.startswith(SOH, start + length):
                end = start + length
            value = text[start:end]
            name = _NAMES.get(tag) if field is None else field.name
            fields.append(NamedField(tag, name, value, _meaning(tag, value)))
        at = end + 1
    return fields


def _meaning(tag: int, value: str) -> str | None:
    if tag == tags.EXEC_INST and " " in value:
        return ", ".join([_meaning(tag, word) or word for word in value.split()])
    if tag in _MEANINGS and value in _MEANINGS[tag]:
        return _MEANINGS[tag][value]
    name = FIELDS[tag].values.get(value) if tag in FIELDS else None
    if not name:
        return None
    words = " ".join([word if word in _CAPITALS else word.lower() for word in name.split("_")])
    return words[0].upper() + words[1:]
