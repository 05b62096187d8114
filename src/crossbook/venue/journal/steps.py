"""How commands are written in a record. Later releases may add codes, but never change one.

A step is a market time that the engine advanced to, or an array that starts with its kind.
"""

from enum import Enum
from functools import cache
from typing import Any, Final, final, get_args, get_type_hints

from msgspec import Raw
from msgspec.msgpack import Encoder

from crossbook.engine.commands import operator
from crossbook.engine.commands.orders import Cancel, NewOrder, Replace
from crossbook.engine.reasons import Reason
from crossbook.engine.record import Command
from crossbook.engine.terms import MinQtyMode, Peg, Retail, Side, Source, TimeInForce
from crossbook.scenario import cues

ORDER: Final = 1
CANCEL: Final = 2
REPLACE: Final = 3
OPERATOR: Final = 4
OUTAGE: Final = 5
ORDER_KINDS: Final = {Source.SIMULATED: 6, Source.RECORDED: 7}  # laid out as an ORDER is
SOURCES: Final = {kind: source for source, kind in ORDER_KINDS.items()}

NOTE_AT: Final = 1  # the gateway's note, or nil for the operator's command
OUTAGE_TIME_AT: Final = 2
PLAIN_ORDER_LENGTH: Final = 9
LATER_FIELDS_AT: Final = 17
REPLACE_OFFSET_AT: Final = 6

SIDES: Final = [Side.BUY, Side.SELL, Side.SELL_SHORT, Side.SELL_SHORT_EXEMPT]
TIMES_IN_FORCE: Final = [
    TimeInForce.DAY, TimeInForce.GTX, TimeInForce.SYS, TimeInForce.GTT,
    TimeInForce.IOC, TimeInForce.FOK, TimeInForce.ON_OPEN, TimeInForce.ON_CLOSE,
]  # fmt: skip
SIDE_CODES: Final = {side: code for code, side in enumerate(SIDES)}
TIME_IN_FORCE_CODES: Final = {tif: code for code, tif in enumerate(TIMES_IN_FORCE)}
OPERATOR_COMMANDS: Final[dict[str, Any]] = {
    kind.NAME: kind
    for kind in (*vars(operator).values(), *vars(cues).values())
    if isinstance(kind, type) and issubclass(kind, operator.OperatorCommand) and kind.NAME
}

_NO_TIME: Final = -1
_AT_THE_END: Final = -1
_SHORT_ARRAY: Final = 0x90
_ARRAY_16: Final = b"\xdc"
_ARRAY_32: Final = b"\xdd"
_encode_into: Final = Encoder().encode_into


@final
class StepWriter:
    """A record's steps. Each is encoded at once, while its parts are in the processor's cache."""

    def __init__(self) -> None:
        self.count = 0
        self._encoded = bytearray()
        self._time = _NO_TIME  # an advance that is still to be encoded

    def advance(self, at: int) -> None:
        """It takes the place of one that no command has followed."""
        if self._time == _NO_TIME:
            self.count += 1
        self._time = at

    def add(self, command: Command, note: object, at: int) -> None:
        self._encode_time()
        _encode_into(encode_step(command, note, at), self._encoded, _AT_THE_END)
        self.count += 1

    def finish(self) -> Raw:
        """As a MessagePack array."""
        self._encode_time()
        if self.count < 1 << 4:
            head = bytes([_SHORT_ARRAY | self.count])
        elif self.count < 1 << 16:
            head = _ARRAY_16 + self.count.to_bytes(2, "big")
        else:
            head = _ARRAY_32 + self.count.to_bytes(4, "big")
        return Raw(head + bytes(self._encoded))

    def _encode_time(self) -> None:
        if self._time != _NO_TIME:
            _encode_into(self._time, self._encoded, _AT_THE_END)
            self._time = _NO_TIME


def encode_step(command: Command, note: object, at: int) -> object:
    if isinstance(command, NewOrder):
        return encode_order(command, note)
    if isinstance(command, Cancel):
        if command.reason is Reason.REQUESTED:
            return (CANCEL, note, command.id)
        return (CANCEL, note, command.id, command.reason)
    if isinstance(command, Replace):
        if command.offset is None:
            return (REPLACE, note, command.id, command.qty, command.price, command.min_qty)
        return (
            REPLACE, note, command.id, command.qty, command.price, command.min_qty, command.offset,
        )  # fmt: skip
    if isinstance(command, operator.Outage):
        return (OUTAGE, note, at, command.grace_ms)
    return (OPERATOR, note, command.NAME, command.fields())


def encode_order(order: NewOrder, note: object) -> object:
    side, tif = SIDE_CODES[order.side], TIME_IN_FORCE_CODES[order.tif]
    kind = ORDER if order.source is None else ORDER_KINDS[order.source]
    if (
        order.display is None
        and order.peg is None
        and order.min_qty_mode is None
        and not (order.min_qty or order.agid or order.iso or order.routable or order.expire)
        and not order.has_later_fields
    ):
        return (
            kind,
            note,
            order.id,
            order.symbol,
            side,
            order.qty,
            order.price,
            tif,
            order.member,
        )
    return (
        kind, note, order.id, order.symbol, side, order.qty, order.price, tif, order.member,
        order.display, order.peg, order.min_qty, order.min_qty_mode, order.agid, order.iso,
        order.routable, order.expire, order.offset, order.discretionary_limit, order.retail,
        order.display_range,
    )  # fmt: skip


def decode_step(step: list[Any]) -> Command:
    """Raises LookupError, TypeError or ValueError for an array that is no step."""
    kind: int = step[0]
    if kind == ORDER:
        return decode_order(step)
    if kind == CANCEL:
        return Cancel(step[2], Reason.REQUESTED if len(step) == 3 else Reason(step[3]))
    if kind == REPLACE:
        offset = step[REPLACE_OFFSET_AT] if len(step) > REPLACE_OFFSET_AT else None
        return Replace(step[2], step[3], step[4], step[5], offset)
    if kind == OUTAGE:
        return operator.Outage(grace_ms=step[3])
    if kind == OPERATOR:
        return decode_operator_command(step[2], dict(step[3]))
    if kind in SOURCES:
        order = decode_order(step)
        order.source = SOURCES[kind]
        return order
    raise ValueError(f"unknown kind of step {kind}")


def decode_order(step: list[Any]) -> NewOrder:
    side: int = step[4]
    tif: int = step[7]
    order = NewOrder(step[2], step[3], SIDES[side], step[5], step[6], TIMES_IN_FORCE[tif], step[8])
    if len(step) > PLAIN_ORDER_LENGTH:
        order.display = step[9]
        order.peg = None if step[10] is None else Peg(step[10])
        order.min_qty = step[11]
        order.min_qty_mode = None if step[12] is None else MinQtyMode(step[12])
        order.agid, order.iso, order.routable, order.expire = step[13], step[14], step[15], step[16]
    if len(step) > LATER_FIELDS_AT:
        order.offset, order.discretionary_limit, order.display_range = step[17], step[18], step[20]
        order.retail = None if step[19] is None else Retail(step[19])
    return order


def decode_operator_command(name: str, fields: dict[str, Any]) -> Command:
    for field, term in term_fields(name).items():
        if fields.get(field) is not None:
            fields[field] = term(fields[field])
    command: Command = OPERATOR_COMMANDS[name](**fields)
    return command


@cache
def term_fields(name: str) -> dict[str, Any]:
    """Which of a command's fields hold one of the rulebook's terms, and of which kind."""
    found: dict[str, Any] = {}
    for field, hint in get_type_hints(OPERATOR_COMMANDS[name]).items():
        for kind in get_args(hint) or (hint,):
            if isinstance(kind, type) and issubclass(kind, Enum):
                found[field] = kind
    return found
