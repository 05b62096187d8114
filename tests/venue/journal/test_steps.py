import dataclasses
import typing
from enum import Enum

import msgspec
import pytest

from crossbook.engine.commands.operator import Halt, Outage
from crossbook.engine.commands.orders import Cancel, NewOrder, Replace
from crossbook.engine.reasons import Reason
from crossbook.engine.terms import HaltReason, MinQtyMode, Peg, Retail, Side, Source, TimeInForce
from crossbook.venue.journal.steps import OPERATOR_COMMANDS, StepWriter, decode_step, encode_step

PLAIN = ("a", "ZIEXT", Side.SELL_SHORT, 100, 101_000, TimeInForce.ON_CLOSE, "MEMB")
EXTRAS = {
    "display": 0,
    "peg": Peg.MIDPOINT,
    "min_qty": 5,
    "min_qty_mode": MinQtyMode.COMPOSITE,
    "agid": "g",
    "iso": True,
    "routable": True,
    "expire": 9,
    "offset": -200,
    "discretionary_limit": True,
    "retail": Retail.PROVIDER,
    "display_range": 100,
    "source": Source.RECORDED,
}


def stored(command):
    return msgspec.msgpack.decode(msgspec.msgpack.encode(encode_step(command, None, 77)))


@pytest.mark.parametrize(
    ("command", "step"),
    [
        (NewOrder(*PLAIN), [1, None, "a", "ZIEXT", 2, 100, 101_000, 7, "MEMB"]),
        (Cancel("a"), [2, None, "a"]),
        (Cancel("a", Reason.DISCONNECTED), [2, None, "a", "disconnected"]),
        (Replace("a", qty=5), [3, None, "a", 5, None, None]),
        (Replace("a", offset=0), [3, None, "a", None, None, None, 0]),
        (Halt("A", HaltReason.NEWS), [4, None, "halt", {"symbol": "A", "reason": "news"}]),
        (Outage(250), [5, None, 77, 250]),
    ],
)
def test_steps_are_as_documented(command, step):
    assert stored(command) == step and decode_step(step) == command


def test_every_field_of_an_order_survives():
    assert NewOrder.FIELDS[len(PLAIN) :] == tuple(EXTRAS)
    orders = [NewOrder(*PLAIN, **{field: value}) for field, value in EXTRAS.items()]
    orders += [NewOrder("a", "A", side, 1, tif=tif) for side in Side for tif in TimeInForce]
    assert [repr(decode_step(stored(order))) for order in orders] == list(map(repr, orders))


@pytest.mark.parametrize("kind", OPERATOR_COMMANDS.values())
def test_every_operator_command_survives(kind):
    def example(hint):
        hint = (typing.get_args(hint) or [hint])[0]
        return list(hint)[-1] if issubclass(hint, Enum) else hint(1)

    hints = typing.get_type_hints(kind)
    command = kind(**{field.name: example(hints[field.name]) for field in dataclasses.fields(kind)})
    assert repr(decode_step(stored(command))) == repr(command)


@pytest.mark.parametrize("cancels", [0, 7, 8, 32_767, 32_768])
def test_steps_written_one_by_one_are_what_messagepack_makes_of_their_list(cancels):
    writer, expected = StepWriter(), []
    for at in range(cancels):
        writer.advance(at + 1_000_000)
        writer.advance(at)
        writer.add(Cancel("a"), None, at)
        expected += [at, [2, None, "a"]]
    if cancels % 2:
        writer.advance(cancels)
        expected.append(cancels)
    assert bytes(writer.finish()) == msgspec.msgpack.encode(expected)
