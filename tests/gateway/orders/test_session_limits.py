"""The limits that keep one session's orders from making any one event long."""

import pytest

from crossbook.engine.times import HOUR
from tests.gateway.support import DAY, Venue, pick, stamp

PEG = {18: "M", 40: "P", 44: None}
GTT = {59: 6, 126: stamp(DAY.midnight_epoch_ns + 11 * HOUR)}


@pytest.mark.parametrize("kind", [PEG, {111: 0}, {38: 500, 111: 100}])
def test_hidden_orders_are_limited_in_each_symbol(kind):
    venue = Venue(max_hidden_orders=2, cancel_on_disconnect="none")
    peer = venue.member()
    assert pick(peer.order("a", PEG) + peer.order("b", {111: 0}), 150) == ["0", "0"]
    venue.crash()
    peer = peer.again()
    peer.logon()
    assert pick(peer.order("c", kind), 150, 103, 58) == [
        "8 3 The session is at its limit of 2 pegged, non-displayed and reserve orders in this "
        "symbol"
    ]
    assert pick(peer.order("d", kind | {55: "ZVZZT"}) + peer.order("shown"), 150) == ["0", "0"]
    assert pick(peer.order("ioc", PEG | {59: 3}), 150) == ["0", "4"]
    peer.cancel("x", "a")
    assert pick(peer.order("e", kind), 150) == ["0"]


def test_gtt_orders_are_limited_until_they_expire():
    venue = Venue(max_expiring_orders=1)
    peer = venue.member()
    assert pick(peer.order("a", GTT) + peer.order("b", GTT) + peer.order("c"), 150, 58) == [
        "0 -",
        "8 The session is at its limit of 1 open GTT orders",
        "0 -",
    ]
    venue.advance(11, 0, 0)
    later = GTT | {126: stamp(DAY.midnight_epoch_ns + 12 * HOUR)}
    assert pick(peer.order("d", later), 150) == ["4", "0"]


def test_a_reserve_order_may_refill_only_so_often():
    peer = Venue().member()
    text = "OrderQty(38) is over the session's limit of 100000 times MaxFloor(111)"
    assert pick(peer.order("a", {38: 200_000, 111: 1}), 150, 103, 58) == [f"8 3 {text}"]
    assert pick(peer.order("b", {38: 10_000_000, 111: 100}), 150) == ["0"]
    assert pick(peer.order("c", {38: 100_000, 111: 1}), 150) == ["0"]
    assert pick(peer.replace("d", "c", {38: 100_001, 111: 1}), 35, 58) == [f"9 {text}"]


def test_hidden_orders_are_limited_in_all_symbols_together():
    peer = Venue(max_total_hidden_orders=1).member()
    answers = peer.order("a", PEG) + peer.order("b", PEG | {55: "ZVZZT"})
    assert pick(answers, 150, 103) == ["0 -", "8 3"] and "in all symbols" in answers[1][58]
    peer.cancel("x", "a")
    assert pick(peer.order("c", PEG | {55: "ZVZZT"}), 150) == ["0"]


def test_refills_are_limited_in_all_of_a_sessions_orders_together():
    venue = Venue(max_total_refills=10, cancel_on_disconnect="none")
    peer = venue.member()
    peer.order("a", {38: 600, 111: 100})
    assert pick(peer.replace("b", "a", {38: 800, 111: 100}), 150) == ["5"]
    venue.crash()
    peer = peer.again()
    peer.logon()
    assert pick(peer.order("c", {38: 300, 111: 100}), 150, 103) == ["8 3"]
    assert pick(peer.order("d", {38: 200, 111: 100}), 150) == ["0"]
    assert "limit of 10 refills" in peer.replace("e", "b", {38: 900, 111: 100})[0][58]
    peer.cancel("x", "b")
    assert pick(peer.order("f", {38: 800, 111: 100}), 150) == ["0"]


def test_a_session_that_has_used_up_its_day_may_only_cancel():
    peer = Venue(max_messages_per_day=3).member()  # the Logon is the first
    assert pick(peer.order("a") + peer.order("b"), 150) == ["0", "0"]
    text = "The session has been sent its limit of 3 messages today, and may only cancel"
    assert pick(peer.order("c") + peer.replace("d", "a", {38: 50}), 35, 58) == [
        f"8 {text}",
        f"9 {text}",
    ]
    assert pick(peer.cancel("e", "a"), 150) == ["4"]
