"""Each fault's fields, as one table for the API and for `ctl`."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any, Final, NamedTuple

from crossbook.gateway.session.fault_kinds import FaultKind, Garbling
from crossbook.inputs import values
from crossbook.inputs.errors import BadInput, suggestion, within
from crossbook.marketdata.fault_kinds import PacketFault
from crossbook.marketdata.transport import FEED_NAMED
from crossbook.scenario.commands import FLAG, INTEGER, Kind, choice, read_fields

DISCONNECT: Final = "disconnect"
CANCEL_ORDER: Final = "cancel_order"
RESTATE_ORDER: Final = "restate_order"
BUST_TRADE: Final = "bust_trade"
ABOUT_ORDERS: Final = (CANCEL_ORDER, RESTATE_ORDER, BUST_TRADE)

MOST_COUNT: Final = 10_000
MOST_SECONDS: Final = 3_600
LONGEST_TEXT: Final = 200


class FaultForm(NamedTuple):
    target: str  # the field that names what it strikes: "session" or "feed"
    required: dict[str, Kind]
    fields: dict[str, Kind]  # the required ones, then the rest


class FaultRequest(NamedTuple):
    name: str
    target: str  # a comp ID, or a feed's name
    fields: dict[str, Any]  # the others that were given


def _read_count(value: object) -> int:
    count = values.parse_integer(value)
    if not 1 <= count <= MOST_COUNT:
        raise BadInput(f"expected 1 to {MOST_COUNT:,}, not {count}")
    return count


def _read_positive(value: object) -> int:
    number = values.parse_integer(value)
    if number < 1:
        raise BadInput(f"expected 1 or more, not {number}")
    return number


def _read_seconds(value: object) -> float:
    if isinstance(value, int | Decimal) and not isinstance(value, bool):
        seconds = float(Decimal(value))
        if 0 < seconds <= MOST_SECONDS:
            return seconds
    raise BadInput(
        f"expected a number above 0 and up to {MOST_SECONDS:,}, not {values.shown(value)}"
    )


def _read_text(value: object) -> str:
    """It goes in a FIX field, where an SOH would start another."""
    text = values.parse_text(value)
    if len(text) > LONGEST_TEXT or not (text.isascii() and text.isprintable()):
        raise BadInput(f"expected up to {LONGEST_TEXT} printable ASCII characters")
    return text


def _read_feed(value: object) -> str:
    name = values.parse_text(value).strip().lower()
    if name not in FEED_NAMED:
        raise BadInput(f"unknown feed {values.shown(value)}; {suggestion(name, FEED_NAMED)}")
    return name


_TARGETS: Final = {
    "session": Kind("COMP_ID", values.parse_name),
    "feed": Kind("|".join(FEED_NAMED), _read_feed),
}
_COUNT: Final = Kind(INTEGER.label, _read_count)
_POSITIVE: Final = Kind(INTEGER.label, _read_positive)
_SECONDS: Final = Kind(INTEGER.label, _read_seconds)
_TEXT: Final = Kind("TEXT", _read_text)
_ORDER: Final = Kind("ID", values.parse_name)


def _form(target: str, required: dict[str, Kind], **optional: Kind) -> FaultForm:
    required = {target: _TARGETS[target]} | required
    return FaultForm(target, required, required | optional)


FAULT_FORMS: Final[dict[str, FaultForm]] = {
    DISCONNECT: _form("session", {}),
    FaultKind.SKIP_SEQUENCE: _form("session", {}, count=_COUNT),
    FaultKind.SKIP_INBOUND: _form("session", {}, count=_COUNT),
    FaultKind.REPEAT_SEQUENCE: _form("session", {}, count=_COUNT, poss_dup=FLAG),
    FaultKind.GARBLE: _form("session", {}, count=_COUNT, field=choice(Garbling)),
    FaultKind.SILENCE: _form("session", {"seconds": _SECONDS}),
    FaultKind.DELAY_REPORTS: _form("session", {"seconds": _SECONDS}),
    FaultKind.REJECT_ORDER: _form("session", {}, count=_COUNT, text=_TEXT),
    FaultKind.REJECT_CANCEL: _form("session", {}, count=_COUNT, text=_TEXT),
    FaultKind.REJECT_REPLACE: _form("session", {}, count=_COUNT, text=_TEXT),
    CANCEL_ORDER: _form("session", {}, order=_ORDER),
    RESTATE_ORDER: _form("session", {"qty": _POSITIVE}, order=_ORDER),
    BUST_TRADE: _form("session", {}, trade_id=_POSITIVE),
    **{fault: _form("feed", {}, count=_COUNT) for fault in PacketFault},
}


def fault_name(value: object) -> str:
    name = values.parse_text(value).strip().lower()
    if name not in FAULT_FORMS:
        raise BadInput(f"unknown fault {values.shown(value)}; {suggestion(name, FAULT_FORMS)}")
    return name


def read_fault(line: Mapping[str, object]) -> FaultRequest:
    with within('field "fault"'):
        if "fault" not in line:
            raise BadInput("missing; it names the fault")
        name = fault_name(line["fault"])
    form = FAULT_FORMS[name]
    rest = {field: value for field, value in line.items() if field != "fault"}
    for field in rest:
        if field not in form.fields:
            raise BadInput(f"field {values.shown(field)}: {name} takes {', '.join(form.fields)}")
    fields = read_fields(name, rest, form.fields, form.required)
    return FaultRequest(name, fields.pop(form.target), fields)
