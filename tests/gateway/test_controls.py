"""Access, limits, cancel on disconnect and the operator's hooks."""

import msgspec
import pytest
from structlog.testing import capture_logs

from crossbook.gateway.settings import FixSettings
from tests.gateway.support import Venue, pick

SECRET = "open sesame"


@pytest.mark.parametrize(
    ("fields", "accepted"),
    [
        ({554: SECRET, 553: "me"}, True),
        ({95: len(SECRET), 96: SECRET}, True),
        ({554: SECRET + "!"}, False),
        ({554: SECRET, 56: "NYSE"}, False),
        ({}, False),
    ],
)
def test_a_password_is_checked_and_never_written(monkeypatch, fields, accepted):
    monkeypatch.setenv("A_PASSWORD", SECRET)
    venue = Venue(password_env="A_PASSWORD")
    peer = venue.connect()
    with capture_logs() as logs:
        answers = peer.logon(fields) + peer.logon(fields)
    assert pick(answers, 35) == (["A", "3"] if accepted else ["5"])
    assert SECRET not in repr((logs, venue.records, venue.chunks, venue.gateway.sessions()))


def test_settings_do_not_show_a_password():
    settings = msgspec.convert({"sessions": [{"comp_id": "A", "password": SECRET}]}, FixSettings)
    assert SECRET not in repr(settings)


def test_a_password_variable_that_is_not_set_stops_the_start():
    with pytest.raises(ValueError, match="NO_SUCH_VARIABLE is not set"):
        Venue(password_env="NO_SUCH_VARIABLE")


@pytest.mark.parametrize(
    ("fix", "words"),
    [
        ({"sessions": [{"comp_id": "A"}, {"comp_id": "A"}]}, "two sessions"),
        ({"sessions": [{"comp_id": "A\x01"}]}, "comp_id"),
        ({"sessions": [{"comp_id": "A", "drop_copy_of": ["B"]}]}, "B is not an order entry"),
        ({"sessions": [{"comp_id": "A", "max_order_value": "-1"}]}, "max_order_value"),
        ({"sessions": [{"comp_id": "A", "max_order_value": "1e999999"}]}, "max_order_value"),
        ({"allow": ["10.0.0.0/33"]}, "not a network"),
        ({"tls_key": "key.pem"}, "need tls_cert"),
        ({"routed_liquidity_codes": {"NYSE": "R"}}, "'NYSE' is none of XNYS, ARCX"),
        ({"routed_liquidity_codes": {"XNYS": "R\x01"}}, "XNYS needs 1 to 16 printable"),
        ({"routed_liquidity_codes": {"XNYS": ""}}, "XNYS needs 1 to 16 printable"),
    ],
)
def test_bad_settings(fix, words):
    with pytest.raises(msgspec.ValidationError, match=words):
        msgspec.convert(fix, FixSettings)


@pytest.mark.parametrize(
    ("host", "accepted"),
    [("10.1.2.3", True), ("::ffff:10.1.2.3", True), ("10.2.0.1", False), ("192.0.2.1", False)],
)
def test_both_the_listener_and_the_session_must_allow_an_address(host, accepted):
    venue = Venue(fix={"allow": ["10.0.0.0/8"]}, allow=["10.1.0.0/16", "192.0.2.1"])
    assert (pick(venue.connect(host=host).logon(), 35) == ["A"]) == accepted


def test_the_rate_limit_refuses_orders_but_lets_a_cancel_through():
    venue = Venue(max_messages_per_second=2)
    peer = venue.member()
    answers = peer.order("a") + peer.order("b") + peer.order("c")
    answers += peer.replace("d", "a") + peer.cancel("e", "a")
    assert pick(answers, 35, 150, 103) == ["8 0 -", "8 0 -", "8 8 3", "9 - -", "8 4 -"]
    assert "2 messages a second" in answers[2][58]
    assert pick(venue.member("MEMBER2").order("a"), 150) == ["0"]
    venue.wait(1)
    assert pick(peer.order("c"), 150) == ["0"]
    assert venue.gateway.counters.rejects == {"rate_limit": 2}


@pytest.mark.parametrize(
    ("limit", "over", "words"),
    [
        ({"max_order_shares": 100}, {38: 101}, "100 shares"),
        ({"max_order_value": 1000}, {44: "10.01"}, "$1000.00 an order"),
        ({"max_order_value": 1000}, {38: 101, 40: 1, 44: None}, "$1000.00 an order"),
        ({"max_order_value": 1000}, {38: 101, 44: "0.01", 54: 2}, "$1000.00 an order"),
        ({"max_open_orders": 1}, {}, "1 open orders"),
    ],
)
def test_order_limits(limit, over, words):
    peer = Venue(**limit).member()
    assert pick(peer.order("a"), 150) == ["0"]
    [refused] = peer.order("b", over)
    assert (refused[103], words in refused[58]) == ("3", True)
    peer.cancel("c", "a")
    assert pick(peer.order("d"), 150) == ["0"]


def test_a_replace_cannot_get_round_a_limit():
    peer = Venue(max_order_shares=100, max_order_value=1000).member()
    peer.order("a")
    answers = peer.replace("b", "a", {38: 101, 44: 9}) + peer.replace("c", "a", {44: "10.01"})
    assert pick(answers, 35) == ["9", "9"]


@pytest.mark.parametrize(
    ("option", "minute", "canceled"),
    [
        ("continuous", 0, ["day"]),
        ("all", 0, ["day", "loc"]),
        ("all", 50, ["day"]),
        ("none", 0, []),
    ],
)
@pytest.mark.parametrize("ending", ["drop", "fault", "silence", "crash"])
def test_cancel_on_disconnect(option, minute, canceled, ending):
    venue = Venue(cancel_on_disconnect=option)
    peer = venue.member(fields={108: 1})
    peer.raw(peer.new("day") + peer.new("loc", {59: 7}))
    venue.advance(15, minute)
    endings = {
        "drop": peer.drop,
        "fault": lambda: peer.send("0", {34: 1}),
        "silence": lambda: venue.wait(3),
        "crash": venue.crash,
    }
    endings[ending]()
    assert pick(venue.connect().logon({141: "Y"})[1:], 11, 150) == [f"{id} 4" for id in canceled]
    assert venue.gateway.counters.disconnects == 1


def test_an_orderly_logout_cancels_nothing():
    venue = Venue(cancel_on_disconnect="all")
    peer = venue.member()
    peer.order("a")
    peer.connection.receive(peer.encode("5"))
    peer.drop()
    assert venue.open_orders()["MEMBER1"] == 1


def test_a_disabled_session_stays_out_across_a_restart():
    venue = Venue(cancel_on_disconnect="none")
    peer = venue.member()
    peer.raw(peer.new("day") + peer.new("locked", {59: 7}))
    venue.advance(15, 51)
    events = venue.gateway.disable("MEMBER1").events
    venue.commit()
    assert [event.id for event in events if event.NAME == "canceled"] == ["CB1"]
    assert pick(peer.take(), 35, 11, 150) == ["8 day 4", "5 - -"]
    peer.order("in flight")
    assert venue.open_orders()["MEMBER1"] == 1
    venue.crash()
    assert (pick(peer.again().logon(), 35), venue.gateway.disabled()) == (["5"], ["MEMBER1"])
    venue.gateway.enable("MEMBER1")
    assert pick(peer.again().logon(), 35) == ["A"]


def test_the_operator_sees_sessions_and_cancels_their_orders():
    venue = Venue()
    peer = venue.member()
    peer.order("a")
    state = venue.gateway.sessions()[0]
    assert (state.logged_on, state.peer, state.open_orders) == (True, "127.0.0.1", 1)
    assert (state.next_inbound, state.next_outbound, state.unsent) == (3, 3, 0)
    venue.gateway.cancel_orders("MEMBER1")
    venue.commit()
    assert pick(peer.take(), 11, 150, 58) == ["a 4 Cancelled by the operator"]
    assert not peer.closed
    with pytest.raises(KeyError):
        venue.gateway.disable("NOBODY")
