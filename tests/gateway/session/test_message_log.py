"""The viewer's record of a session: every message, why it failed, and never a password."""

import random

import pytest

from crossbook.gateway.codec.readable import LONGEST_SHOWN, readable
from crossbook.gateway.session.message_log import KEPT_BYTES, MessageLog
from tests.gateway.support import Venue, wrap

SECRET = "hunter2"


def shown(venue, comp_id="MEMBER1"):
    """Each message, decoded, and its problem."""
    logged = venue.gateway.messages(comp_id).read(0, 10_000)
    return [(readable(each.data, each.lead_in), each.problem) for each in logged]


def names(venue, comp_id="MEMBER1"):
    return [(message.name, problem) for message, problem in shown(venue, comp_id)]


def test_it_holds_the_bytes_of_the_wire_both_ways():
    venue = Venue()
    member = venue.connect()
    sent = [member.encode("A", {98: 0, 108: 30, 141: "Y"}), member.new("a"), member.new("b")]
    for data in (b"".join(sent), member.encode("2", {7: 1, 16: 0})):
        member.connection.receive(data)
        venue.commit()
    logged = list(venue.gateway.messages("MEMBER1").read(0, 99))
    assert [each.number for each in logged] == list(range(1, 11))
    assert [each.data for each in logged if each.is_inbound][:3] == sent
    assert b"".join(each.data for each in logged if not each.is_inbound) == member.inbox
    assert list(venue.gateway.messages("MEMBER1").read(8, 1)) == [logged[8]]


def test_fields_and_values_have_names():
    message = readable(wrap(b"35=D\x0154=5\x0159=3\x0118=i j\x01354=3\x01355=a\x01b\x015000=x\x01"))
    assert message.name == "NewOrderSingle"
    assert message.fields[3:-1] == [
        (54, "Side", "5", "Sell short"),
        (59, "TimeInForce", "3", "IOC"),
        (18, "ExecInst", "i j", "IEX only, D-Limit"),
        (354, "EncodedTextLen", "3", None),
        (355, "EncodedText", "a\x01b", None),
        (5000, None, "x", None),
    ]


def test_each_inbound_message_that_came_to_nothing_says_why():
    venue = Venue()
    member = venue.member()
    member.order("a", {54: None})
    member.order("b", {44: "10.001"})
    member.cancel("c", "nothing")
    member.send("V")
    member.raw(member.new("d", {34: 6})[:-4] + b"999\x01")
    member.send("0", {34: 2, 43: "Y", 122: member.now})
    member.send("0", {34: 2})
    assert [problem for _, problem in names(venue) if problem] == [
        "rejected: Side(54) is required",
        "rejected: Price(44) must be whole cents from $1.00 up (Rule 11.210)",
        "rejected: No order of this session has that ClOrdID",
        "rejected: This message type is not served",
        "never parsed: CheckSum(10) is not the sum of the message's bytes",
        "ignored: its MsgSeqNum has been received already",
        "it ended the session: MsgSeqNum too low, expecting 6 but received 2",
    ]


def test_a_message_that_waited_for_a_gap_gets_its_own_outcome():
    venue = Venue()
    member = venue.member()
    late = member.new("a")
    member.order("b", {55: None})
    member.order("c")
    waiting = "not served: it came while MsgSeqNum 2 was missing"
    assert [problem for name, problem in names(venue) if name == "NewOrderSingle"] == [waiting] * 2
    member.raw(late)
    outcomes = [problem for name, problem in names(venue) if name == "NewOrderSingle"]
    assert outcomes == ["rejected: Symbol(55) is required", "", ""]


def test_a_connection_that_fails_is_shown_under_the_session_that_it_named_or_with_strangers():
    venue = Venue()
    venue.connect("MEMBR1").logon()
    venue.connect().raw(b"GET / HTTP/1.1\r\nAuthorization: Bearer " + SECRET.encode())
    piped, unfinished = venue.connect(), venue.connect()
    piped.raw(piped.encode("A", {108: 30}).replace(b"\x01", b"|"))
    unfinished.raw(unfinished.encode("A", {108: 30})[:-1])
    unfinished.drop()
    venue.connect()
    venue.wait(10)
    refused = "refused, from 127.0.0.1: "
    assert names(venue, None) == [
        ("Logon", f"{refused}SenderCompID(49) is not a session here"),
        ("Unknown", f"{refused}the bytes are not a FIX message, which starts with BeginString(8)"),
        ("Unknown", f"{refused}no Logon came in time"),
    ]
    assert SECRET not in repr(shown(venue, None))
    assert [problem.partition(": ")[2] for _, problem in names(venue)] == [
        "BeginString(8) and BodyLength(9) must each end with an SOH, the byte 1",
        "the connection from 127.0.0.1 ended first",
    ]


SECRET_FIELDS = [
    f"554={SECRET}",
    f"0554={SECRET}",
    f"553=me|554={SECRET}",
    f"925={SECRET}",
    f"554=a|8=FIX{SECRET}",
    f"95=9\x0196=a\x01{SECRET}",
    f"95=2\x0196={SECRET}",
    f"90=9\x0191=a\x01{SECRET}",
]


@pytest.mark.parametrize("field", SECRET_FIELDS)
@pytest.mark.parametrize("separator", [b"\x01", b"|", b"^A", b""])
def test_a_password_is_masked_however_the_message_is_spoilt_or_cut(field, separator):
    whole = wrap(f"35=A\x0149=MEMBER1\x01{field}\x01108=30\x01".encode())
    venue = Venue()
    venue.connect().raw(whole.replace(b"\x01", separator))
    member = venue.member()
    spoilt = whole.replace(b"\x019=", b"\x019=x").replace(b"\x01", separator)
    for cut in range(len(spoilt)):
        member.raw(spoilt[:cut])
        member.raw(spoilt[cut:])
        member.send("0")
    everything = repr(shown(venue) + shown(venue, None))
    assert "***" in everything
    assert "hun" not in everything and "er2" not in everything


def test_masking_leaves_the_other_fields():
    message = readable(wrap(b"35=A\x0195=3\x0196=a\x01b\x01554=x\x01789=4\x01"))
    assert "|35=A|95=3|96=***|554=***|789=4|" in message.text


def test_any_bytes_can_be_read():
    chance = random.Random(1)
    pieces = [b"\x01", b"=", b"95=", b"96=", b"355=", b"18=", b"35=", b"9" * 9, b"3", b" ", b"\xff"]
    for _ in range(500):
        data = b"".join(chance.choices(pieces, k=12))
        assert len(readable(data, chance.choice([None, data])).text) <= 2 * len(data)
    assert readable(b"x" * 10**6).text == "x" * LONGEST_SHOWN + "..."


def test_the_oldest_messages_make_room():
    log = MessageLog()
    for _ in range(1000):
        log.received(0, bytes(8_000))
    kept = list(log.read(0, 1000))
    assert KEPT_BYTES * 0.9 < sum(len(each.data) for each in kept) <= KEPT_BYTES
    assert (kept[0].number, kept[-1].number) == (log.oldest, 1000)
    log.take_in_hand(1)
    log.note_problem("it is gone, so no other message gets this")
    assert not any(each.problem for each in log.read(0, 1000))
