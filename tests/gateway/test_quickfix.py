"""A real FIX engine against a real venue, while an outside decoder reads the feed."""

import socket
import threading
from collections import Counter
from contextlib import contextmanager
from decimal import Decimal

from crossbook.marketdata.pcap import PcapWriter
from crossbook.testing import Venue
from tests.gateway.support import pick
from tests.marketdata.support import iex_parser
from tests.peers.quickfix_member import QuickFixMember

CLOCK = "2026-01-05T15:45:00"
SESSIONS = [
    {"comp_id": "MEMBER1", "mpid": "MEMA", "cancel_on_disconnect": "none"},
    {"comp_id": "MEMBER2", "mpid": "MEMB", "dialect": "fix42"},
]


@contextmanager
def recording(path, port):
    """Save what a UDP port receives."""
    with socket.socket(type=socket.SOCK_DGRAM) as udp, PcapWriter(path) as writer:
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        udp.bind(("127.0.0.1", port))

        def record():
            while packet := udp.recv(65_536):
                writer.write(packet)

        thread = threading.Thread(target=record)
        thread.start()
        try:
            yield
        finally:
            udp.sendto(b"", udp.getsockname())
            thread.join()


def test_on_close_orders_fill_at_the_price_that_the_feed_shows(tmp_path):
    """The Auction Information example of SR-IEX-2017-10 gives every figure."""
    tops, deep = tmp_path / "tops.pcap", tmp_path / "deep.pcap"
    symbols = [{"symbol": "ZIEXT", "previous_close": "20.00"}]
    venue = Venue(clock=CLOCK, sessions=SESSIONS, symbols=symbols)
    with (
        recording(tops, venue.tops_port),
        recording(deep, venue.deep_port),
        venue,
        QuickFixMember(tmp_path, venue.fix_port) as buyer,
        QuickFixMember(tmp_path, venue.fix_port, "MEMBER2", "fix42") as seller,
    ):
        venue.do("away_quote", symbol="ZIEXT", bid="19.99", ask="20.00")
        buyer.order("bid", {54: 1, 38: 500, 44: "19.99", 18: "i", 47: "A", 59: 0})
        buyer.order("mb", {54: 1, 38: 5000, 40: 1, 18: "i", 47: "A", 59: 7})
        buyer.order("b1", {54: 1, 38: 6000, 44: "20.02", 18: "i", 47: "A", 59: 7})
        seller.order("ask1", {54: 2, 38: 500, 44: "20.00"})
        seller.order("ask2", {54: 2, 38: 2000, 44: "20.01"})
        seller.order("ms", {54: 2, 38: 4000, 40: 5})
        seller.order("s1", {54: 2, 38: 6000, 44: "20.00", 40: "B"})
        seller.order("s2", {54: 2, 38: 2000, 44: "20.02", 40: "B"})
        buyer.wait_until(lambda: len(buyer.reports) == 3)
        seller.wait_until(lambda: len(seller.reports) == 5)
        venue.jump("16:00:00")
        venue.do("break_trade", trade_id=1)
        venue.stop()
        for member in (buyer, seller):
            member.wait_until(lambda member=member: not member.logged_on)

    assert buyer.rejects + seller.rejects == []
    assert buyer.admin_in[-1][35] == seller.admin_in[-1][35] == "5"
    fills = [each for each in buyer.reports + seller.reports if each[20] == "0" and 30 in each]
    assert sorted(pick(fills, 11, 32, 31, 851, 9730)) == [
        "ask1 500 20.01 - -", "ask2 500 20.01 - -", "b1 6000 20.01 4 C", "mb 5000 20.01 4 C",
        "ms 4000 20.01 - -", "s1 6000 20.01 - -",
    ]  # fmt: skip
    busts = [each for each in buyer.reports + seller.reports if each[20] == "1"]
    assert sorted(pick(busts, 19)) == sorted(pick(fills, 17))
    for messages in iex_parser(tops, deep):
        check_the_close(messages)


def check_the_close(messages):
    def of(type):
        return [each for each in messages if each["type"] == type]

    information = [each for each in of("auction_information") if each["auction_type"] == "C"]
    assert len(information) == 600
    prices = {
        "reference_price": "20.00",
        "indicative_clearing_price": "20.01",
        "auction_book_clearing_price": "20.02",
        "collar_reference_price": "19.995",
        "lower_auction_collar_price": "18.00",
        "upper_auction_collar_price": "21.99",
    }
    for each in information:
        assert [Decimal(each[name]) for name in prices] == list(map(Decimal, prices.values()))
        assert (each["paired_shares"], each["imbalance_shares"]) == (10_000, 1_000)
        assert (each["imbalance_side"], each["extension_number"]) == ("B", 0)
        assert each["scheduled_auction_time"] == "2026-01-05 21:00:00+00:00"
    [cross] = of("trade_report")
    single_price_cross = 0x08
    assert (cross["size"], Decimal(cross["price"])) == (11_000, Decimal("20.01"))
    assert cross["flags"] & single_price_cross
    [close] = [each for each in of("official_price") if each["price_type"] == "M"]
    assert Decimal(close["price"]) == Decimal("20.01")


def test_both_dictionaries_accept_every_kind_of_answer(tmp_path):
    limit = {21: 1, 55: "ZIEXT", 54: 1, 38: 300, 40: 2, 44: "10.00"}
    requests = [
        ("D", {1: "ACCT", 111: 100, 59: 6, 126: "20260105-21:30:00", 7928: "AAD"}, ["0"]),
        ("G", {41: "0", 38: 400}, ["5"]),
        ("D", {54: 2, 38: 100, 7928: "AAD"}, ["0", "4", "D"]),
        ("D", {54: 5, 114: "N", 38: 100, 59: 3, 18: "f"}, ["0", "1", "2"]),
        ("F", {41: "1", 21: None, 40: None, 44: None}, ["4"]),
        ("F", {41: "unknown", 21: None, 40: None, 44: None}, ["-"]),
        ("D", {40: "P", 18: "d", 59: "M", 110: 100}, ["0"]),
        ("D", {40: 4, 99: "9.00", 59: 1, 54: 8, 47: "I", 18: "1 2"}, ["8"]),
        ("D", {11: "0"}, ["8"]),
        ("H", {}, ["-"]),
    ]
    with Venue(clock=CLOCK, sessions=SESSIONS) as venue:
        for comp_id, dialect in (("MEMBER2", "fix42"), ("MEMBER1", "iex")):
            symbol = {"fix42": "ZIEXT", "iex": "ZVZZT"}[dialect]
            with QuickFixMember(tmp_path, venue.fix_port, comp_id, dialect) as member:
                expected = [answer for *_, answers in requests for answer in answers]
                for number, (type, fields, _) in enumerate(requests):
                    member.send(type, {11: number, **limit, 55: symbol, **fields})
                member.wait_until(
                    lambda m=member: m.rejects or (m.reports and m.reports[-1][35] == "j")
                )
                assert member.rejects == []
                assert sorted(pick(member.reports, 150)) == sorted(expected)


def test_a_venue_killed_under_load_loses_and_doubles_nothing(tmp_path):
    count = 1200
    venue = Venue(clock=CLOCK, sessions=SESSIONS, settings={"journal": {"sync": True}})
    with venue, QuickFixMember(tmp_path, venue.fix_port) as member:
        killed = threading.Event()

        def trade():
            for number in range(count):
                if number == count - 100:
                    killed.wait(60)  # however fast the venue is, some orders span the outage
                member.order(number, {54: 1 + number % 2, 38: 100, 44: "10.00"})

        sender = threading.Thread(target=trade)
        sender.start()
        member.wait_until(lambda: len(member.reports) >= 50)
        venue.kill()
        killed.set()
        sender.join()
        member.wait_until(lambda: not member.logged_on)
        venue.start()
        member.order("last", {54: 1, 38: 100, 44: "9.00"})
        member.wait_until(lambda: member.reports[-1][11] == "last")
        orders = venue.orders("ZIEXT")

    assert (member.logons, member.rejects) == (2, [])
    expected = [f"{number} {exec_type}" for number in range(count) for exec_type in "02"]
    assert Counter(pick(member.reports, 11, 150)) == Counter([*expected, "last 0"])
    assert len(set(pick(member.reports, 17))) == 2 * count + 1
    assert len(orders) == 1
