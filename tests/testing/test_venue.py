"""What a test can do with a running venue, and see of it."""

import datetime
import socket
from decimal import Decimal

import pytest

from crossbook.gateway.codec.framing import frame
from crossbook.marketdata.messages import SystemEvent, TradeReport
from crossbook.marketdata.transport import decode_segment
from crossbook.testing import BadInput, TimedOut, Venue, VenueError
from tests.simulation.support import level, status, unix, write_capture

SYMBOLS = ["ZEXIT", "BARE", *({"symbol": name, "previous_close": 10.5} for name in "ABCDE")]
SESSIONS = [*"ABCDE", {"comp_id": "LOCKED", "password": "sesame", "mpid": "LOCK"}]


@pytest.fixture(scope="module")
def venue():
    """Shared, so each test keeps to one letter's symbol and session."""
    with Venue(
        clock=datetime.datetime(2026, 1, 5, 11),
        symbols=SYMBOLS,
        sessions=SESSIONS,
        rules={"max_order_shares": 5_000},
        settings={"fix": {"comp_id": "TEST", "listen": "127.0.0.1:0"}},
    ) as venue:
        yield venue


def test_the_options_reach_the_venue(venue):
    assert (venue.date, venue.speed, venue.comp_id) == (datetime.date(2026, 1, 5), 0, "TEST")
    closes = {name: each["previous_close"] for name, each in venue.symbols.items()}
    assert closes == {"ZEXIT": "20.00", "BARE": "10.00"} | dict.fromkeys("ABCDE", "10.50")
    assert venue.sessions["LOCKED"]["mpid"] == "LOCK"
    assert venue.member("LOCKED").order("ZEXIT", "buy", 5_001, 20).kind == "rejected"
    assert venue.member("LOCKED").order("BARE", "buy", 5_000, 10).kind == "accepted"
    assert "sesame" not in str(venue.report())


def test_a_member_follows_its_order_through_a_replace_a_fill_and_a_cancel(venue):
    member = venue.member("A")
    order = member.order("A", "buy", 300, Decimal("10.40"), id="first")
    assert (order.kind, order.id, order.qty, order.price) == ("accepted", "first", 300, "10.40")
    assert member.replace(order, price=10.45).price == "10.45"
    assert member.replace("first", qty=200)["Price"] == "10.45"
    [resting] = venue.orders("A", member="A")
    assert (resting["id"], resting["leaves"]) == (order.order_id, 200)
    assert venue.orders(member="NOBODY") == []

    for id in "st":
        events = venue.do("order", id=id, symbol="A", side="sell", qty=60, price=Decimal("10.45"))
    assert [each["qty"] for each in events if each["event"] == "trade"] == [60]
    assert [(fill.qty, fill.price) for fill in member.fills] == [(60, "10.45")] * 2
    assert [member.wait_for("fill").leaves for _ in range(2)] == [140, 80]
    with pytest.raises(TimedOut, match=r"(?s)a new fill report.*there was only.*'accepted'"):
        member.wait_for("fill", timeout=0)
    assert [member.cancel(order).kind for _ in range(2)] == ["canceled", "cancel_rejected"]


def test_a_peg_stays_one_in_a_replace_and_an_expiry_is_market_time(venue):
    member = venue.member("B")
    peg = member.order("B", "buy", 100, peg="offset", offset="-0.01")
    assert member.replace(peg, qty=200).kind == "replaced"
    assert [(each["peg"], each["offset"]) for each in venue.orders("B")] == [("offset", "-0.01")]
    timed = member.order("B", "buy", 100, 10, tif="gtt", expire="12:30:00")
    assert timed["ExpireTime"].startswith("20260105-17:30:00")  # New York is five hours behind


def test_a_disconnection_cancels_orders_and_a_logout_does_not(venue):
    order = venue.member("C").order("C", "buy", 100, 10)
    venue.member("C").logout()
    member = venue.member("C")
    assert member.replace(order, qty=200).kind == "replaced"
    member.disconnect()
    venue.wait_for_logout("C")
    venue.wait_until(lambda: not venue.orders("C"))
    with pytest.raises(VenueError, match="C's session has ended"):
        member.order("C", "buy", 100, 10)


def test_the_feed_is_whole_whatever_became_of_its_packets(venue):
    venue.fault("drop_packets", feed="tops", count=1_000)
    assert [each["fault"] for each in venue.faults] == ["drop_packets"]
    for number in range(1, 4):
        venue.do("order", id=f"b{number}", symbol="D", side="buy", qty=100 * number, price=10.5)
        venue.do("order", id=f"s{number}", symbol="D", side="sell", qty=100 * number, price=10.5)
        for feed in ("tops", "deep"):
            trades = venue.feed(feed, TradeReport, symbol="D")
            assert [each.size for each in trades] == [100, 200, 300][:number]
    numbers = [each.sequence for each in venue.feed("tops")]
    assert numbers == list(range(1, len(numbers) + 1))
    assert venue.wait_for_feed("tops", "TradeReport", symbol="D", size=200).price == 105_000
    venue.clear_faults()
    assert venue.faults == []


def test_messages_are_found_by_name_and_a_rejected_one_says_why(venue):
    member = venue.member("E")
    venue.wait_for_logon("E")
    venue.fault("reject_order", session="E", text="not today")
    assert member.order("E", "buy", 100, 10, id="a").text == "not today"
    member.send("D", {"ClOrdID": "b"})
    reject = venue.wait_for_message("E", "Reject", "out", RefSeqNum=3)
    assert reject["SessionRejectReason"] == reject[373] == "1"  # a required tag is missing
    assert [(each.direction, each.name) for each in venue.messages("E", ClOrdID="a")] == [
        ("in", "NewOrderSingle"),
        ("out", "ExecutionReport"),
    ]
    assert venue.messages("E", ClOrdID="b")[0].problem
    for price in (10, 10.0, "10.0", Decimal("10.000")):
        assert venue.messages("E", "NewOrderSingle", Price=price, Side=1)[0][11] == "a"
    assert venue.messages("E", Price=10.01) == []
    assert len(venue.messages("E", "Logon", ResetSeqNumFlag=True)) == 2
    member.send("R", {})
    assert venue.wait_for_message("E", "QuoteRequest")["MsgType"] == "R"
    assert venue.wait_for_log("fix_logon")["peer"] == "127.0.0.1"
    with pytest.raises(TimedOut, match=r"(?s)E's Logout with Text='bye'.*out Reject 8=FIX"):
        venue.wait_for_message("E", "Logout", Text="bye", timeout=0)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda v: v.do("hlat", symbol="A"), '^field "do".*did you mean "halt"'),
        (lambda v: v.do("halt"), 'field "symbol": missing'),
        (lambda v: v.do("halt", symbol=object()), "expected text, a number"),
        (lambda v: v.jump("09:00:00"), "only moves forward"),
        (lambda v: v.jump(datetime.time(12, tzinfo=datetime.UTC)), "without a time zone"),
        (lambda v: v.run(-1), "speed"),
        (lambda v: v.fault("garbel", session="A"), 'did you mean "garble"'),
        (lambda v: v.orders("NOSUCH"), "no symbol"),
        (lambda v: v.messages("MEMBER1"), "there are A, B"),
        (lambda v: v.messages("A", "Logn"), 'did you mean "Logon"'),
        (lambda v: v.messages("A", ClOrdId="a"), 'did you mean "ClOrdID"'),
        (lambda v: v.messages("A", LastPx="$10"), "LastPx: expected a number"),
        (lambda v: v.messages("A", Side="buy"), "Side: expected its code"),
        (lambda v: v.messages("A", ClOrdID=None), "ClOrdID: expected text"),
        (lambda v: v.messages("A", PossDupFlag=1), 'PossDupFlag: expected "Y"'),
        (lambda v: v.feed("tops", "TradeReport", price="10.00"), "price: expected a whole"),
        (lambda v: v.feed("tops", price=10.05), "price: expected a whole"),
        (lambda v: v.feed("deep", side=8), "side: expected text"),
        (lambda v: v.feed("top"), 'did you mean "tops"'),
        (lambda v: v.feed("tops", "tradereport"), 'did you mean "TradeReport"'),
        (lambda v: v.feed("tops", "TradeReport", qty=1), "TradeReport has no field 'qty'"),
        (lambda v: v.wait_until(True), "needs a function"),
        (lambda v: v.wait_for_logon("A", timeout="1"), "timeout: expected a number"),
        (lambda v: v.member("LOCKED").order("A", "by", 100), 'did you mean "buy"'),
        (lambda v: v.member("LOCKED").order("A", "buy", 100, 0), "a limit is above zero"),
        (lambda v: v.member("LOCKED").order("A", "buy", 100, tiff="ioc"), 'did you mean "tif"'),
        (lambda v: v.member("LOCKED").order("A", "buy", 1, agid="a\x0111=b"), "separator"),
        (lambda v: v.member("LOCKED").cancel("nosuch"), "no such order"),
        (lambda v: v.member("LOCKED").wait_for("filled"), 'did you mean "fill"'),
    ],
)
def test_a_wrong_argument_is_named(venue, call, cause):
    with pytest.raises(BadInput, match=cause):
        call(venue)


def test_the_clock_a_scenario_and_a_decoder_that_bound_before_the_start():
    scenario = [
        {"do": "day", "date": "2026-03-02"},
        {"at": "10:00:30", "do": "list", "symbol": "LATE", "previous_close": "5.00"},
    ]
    venue = Venue(scenario=scenario)
    with socket.socket(type=socket.SOCK_DGRAM) as decoder:
        decoder.bind((venue.host, venue.deep_port))
        decoder.settimeout(60)
        with venue:
            assert decode_segment(decoder.recv(65_536)).first == 1
            assert (str(venue.date), str(venue.time)) == ("2026-03-02", "10:00:00")
            venue.step(0.1 + 0.2)
            assert str(venue.time) == "10:00:00.300000" and "LATE" not in venue.symbols
            venue.step(datetime.timedelta(minutes=1))
            assert "LATE" in venue.symbols

            venue.run(1_000)
            venue.wait_until(lambda: venue.time > datetime.time(10, 2))
            venue.pause()
            assert venue.speed == 0

            [first_day] = {each.origin for each in venue.feed("tops")}
            venue.jump("2026-03-03T10:00:00")
            [second_day] = {each.origin for each in venue.feed("tops")}
            assert str(venue.date) == "2026-03-03" and second_day != first_day


def test_a_capture_is_the_market_in_the_symbols_that_are_named(tmp_path):
    recorded = [
        level("10:00:00", "bid", "9.99", 300),
        level("10:00:00", "bid", "5.00", 100, symbol="BBB"),
    ]
    write_capture(tmp_path / "day.pcap", recorded)
    with Venue(history=tmp_path / "day.pcap", symbols=["AAA"]) as venue:
        venue.jump("10:00:01")
        assert {name: each["bid"] for name, each in venue.symbols.items()} == {"AAA": "9.99"}


@pytest.mark.parametrize("symbols", [["QUIET"], ["AAA", "QUIET"]])
def test_a_capture_starts_with_the_chosen_symbols_listed(tmp_path, symbols):
    recorded = [
        SystemEvent("O", unix("09:59:00")),
        level("10:00:00", "bid", "9.99", 300),
        status("10:00:05", "T", symbol="QUIET"),
    ]
    write_capture(tmp_path / "day.pcap", recorded)
    with Venue(history=tmp_path / "day.pcap", symbols=symbols) as venue:
        assert (list(venue.symbols), str(venue.time)) == (symbols, "10:00:05")


def test_a_symbol_that_the_capture_lacks_is_named_as_the_option(tmp_path):
    write_capture(tmp_path / "day.pcap", [level("10:00:00", "bid", "9.99", 300)])
    with pytest.raises(BadInput, match=r"^symbols: .* has no NOSUCH"):
        Venue(history=tmp_path / "day.pcap", symbols=["NOSUCH"]).start()


def test_a_wait_for_a_logon_shows_one_with_the_wrong_comp_id(venue):
    logon = frame("35=A\x0149=TYPO\x0156=TEST\x0134=1\x01", "98=0\x01108=30\x01")
    with socket.create_connection((venue.host, venue.fix_port), 60) as engine:
        engine.sendall(logon)
        assert engine.recv(1) == b""
    with pytest.raises(TimedOut, match=r"(?s)D to log on.*\|49=TYPO\|"):
        venue.wait_for_logon("D", timeout=0)
    assert (
        "49=TYPO"
        in venue.report()[f"Crossbook FIX messages of no known session, {venue.fix_address}"]
    )
