import pytest

from crossbook.engine.events import public as e
from crossbook.engine.events.reports import Accepted
from crossbook.engine.terms import Auction, Bell, Imbalance, Official, ShortSaleState
from crossbook.engine.terms import StatusReason as Why
from crossbook.engine.terms import TradingStatus as Is
from crossbook.engine.times import HOUR, MILLISECOND, SECOND, Day
from crossbook.marketdata import messages as m
from crossbook.marketdata.publisher import Publisher, new_session_id
from crossbook.marketdata.transport import Segment
from tests.marketdata.support import (
    DAY,
    DEEP,
    MIDNIGHT,
    NOON,
    SESSION,
    TOPS,
    Feeds,
    bell,
    decoded,
    listed,
    opened,
    raw,
    segments,
    trade,
)

TIME = MIDNIGHT + NOON
MOST = 2**32 - 1


def assert_sends(datagrams, tops, deep=None):
    """Compares bytes, so that the publisher's layouts are held to those of `messages`."""
    assert decoded(datagrams, TOPS) == tops
    for feed, expected in ((TOPS, tops), (DEEP, tops if deep is None else deep)):
        assert raw(datagrams, feed) == [m.encode_message(message) for message in expected]


def information(auction=Auction.CLOSING, paired=900, imbalance=200, side=Imbalance.SELL, times=1):
    return e.AuctionInfo(
        NOON, "ZIEXT", auction, 11, paired, imbalance, side, 12, 13, 14, 15, 16, 16 * HOUR, times
    )


def test_the_opening_spin():
    sent = Feeds().batch(
        bell(),
        listed("ZIEXT", short=ShortSaleState.CARRIED_OVER),
        listed("AWAY", here=False, halted=Why.OPERATIONAL),
        listed("NEWS", halted=Why.NEWS),
        bell(Bell.PRE_MARKET, NOON),
    )
    tops = [
        m.SystemEvent("O", MIDNIGHT),
        m.SecurityDirectory(0x80, MIDNIGHT, "ZIEXT", 100, 100_000, 1),
        m.ShortSaleTest(1, MIDNIGHT, "ZIEXT", "C"),
        m.OperationalHalt("N", MIDNIGHT, "ZIEXT"),
        m.TradingStatus("T", MIDNIGHT, "ZIEXT", ""),
        m.QuoteUpdate(0x40, MIDNIGHT, "ZIEXT", 0, 0, 0, 0),
        m.ShortSaleTest(0, MIDNIGHT, "AWAY", ""),
        m.OperationalHalt("O", MIDNIGHT, "AWAY"),
        m.TradingStatus("T", MIDNIGHT, "AWAY", ""),
        m.QuoteUpdate(0xC0, MIDNIGHT, "AWAY", 0, 0, 0, 0),
        m.SecurityDirectory(0, MIDNIGHT, "NEWS", 100, 100_000, 1),
        m.ShortSaleTest(0, MIDNIGHT, "NEWS", ""),
        m.OperationalHalt("N", MIDNIGHT, "NEWS"),
        m.TradingStatus("H", MIDNIGHT, "NEWS", "T1"),
        m.QuoteUpdate(0xC0, MIDNIGHT, "NEWS", 0, 0, 0, 0),
        m.SystemEvent("S", TIME),
    ]
    assert_sends(sent, tops, [one for one in tops if not isinstance(one, m.QuoteUpdate)])


@pytest.mark.parametrize("restart", [False, True])
def test_scheduling_an_ipo_repeats_only_the_directory(restart):
    start, again = [bell(), listed("NEW")], listed("NEW", halted=Why.IPO_NOT_TRADING, at=NOON)
    halt = e.Status(NOON, "NEW", Is.HALTED, Why.IPO_NOT_TRADING)
    if restart:
        feeds = Feeds()
        feeds.publisher.recover([*start, again])
    else:
        feeds = Feeds(*start)
        assert_sends(feeds.batch(again), [m.SecurityDirectory(0, TIME, "NEW", 100, 100_000, 1)])
    assert_sends(feeds.batch(halt), [m.TradingStatus("H", TIME, "NEW", "IPO1")])


def test_each_feed_gets_its_own_messages_and_no_private_event():
    sent = opened().batch(
        Accepted(NOON, "ZIEXT", "secret"),
        trade(7),
        e.Depth(NOON, "ZIEXT", True, 100_000, 300, False),
        e.Depth(NOON, "ZIEXT", False, 100_200, 0, True),
        e.Quote(NOON, "ZIEXT", 100_000, 300, 100_300, 500, True, True),
        e.Bands(NOON, "ZIEXT", 1, 2),
        e.OfficialPrice(NOON, "ZIEXT", Official.OPEN, 100_100),
        e.ProcessComplete(NOON, "ZIEXT", Official.OPEN),
    )
    report = m.TradeReport(0, TIME, "ZIEXT", 100, 100_100, 7)
    price = m.OfficialPrice("Q", TIME, "ZIEXT", 100_100)
    assert_sends(
        sent,
        [report, m.QuoteUpdate(0, TIME, "ZIEXT", 300, 100_000, 100_300, 500), price],
        [
            report,
            m.PriceLevelUpdate("8", 0, TIME, "ZIEXT", 300, 100_000),
            m.PriceLevelUpdate("5", 1, TIME, "ZIEXT", 0, 100_200),
            price,
            m.SecurityEvent("O", TIME, "ZIEXT"),
        ],
    )


@pytest.mark.parametrize(
    ("terms", "flags"),
    [
        ({"iso": True, "exempt": True}, 0x90),
        ({"regular": False, "odd_lot": True}, 0x60),
        ({"cross": Auction.CLOSING}, 0x18),
        ({"cross": Auction.HALT, "regular": False}, 0x58),
    ],
)
def test_a_break_repeats_its_trade_with_the_same_flags(terms, flags):
    sale = trade(3, **terms)
    assert_sends(
        opened().batch(sale, e.TradeBreak(NOON + 5, "ZIEXT", sale)),
        [
            m.TradeReport(flags, TIME, "ZIEXT", 100, 100_100, 3),
            m.TradeBreak(flags, TIME + 5, "ZIEXT", 100, 100_100, 3),
        ],
    )


@pytest.mark.parametrize(
    ("auction", "code"),
    list(zip(["opening", "closing", "ipo", "halt", "volatility"], "OCIHV", strict=True)),
)
def test_auction_information(auction, code):
    close = MIDNIGHT // SECOND + 16 * 3600
    assert_sends(
        opened().batch(information(Auction(auction))),
        [
            m.AuctionInformation(
                code, TIME, "ZIEXT", 900, 11, 12, 200, "S", 1, close, 13, 14, 15, 16
            )
        ],
    )


def test_an_auction_with_no_scheduled_time_sends_zero():
    unscheduled = information(Auction.VOLATILITY)
    unscheduled.scheduled = 0
    assert raw(opened().batch(unscheduled))[0][44:48] == bytes(4)


def test_counts_saturate():
    sent = opened().batch(
        information(paired=2**32, imbalance=2**40, times=300),
        e.Depth(NOON, "ZIEXT", True, 1, 2**32 + 5, True),
        e.Quote(NOON, "ZIEXT", 1, 2**33, 2, 2**32, True, True),
    )
    (info, quote), (_, level) = decoded(sent, TOPS), decoded(sent, DEEP)
    shares = [info.paired_shares, info.imbalance_shares, quote.bid_size, quote.ask_size, level.size]
    assert (shares, info.extension) == ([MOST] * 5, 255)


@pytest.mark.parametrize(
    ("qty", "sizes"), [(MOST, [MOST]), (MOST + 1, [MOST, 1]), (3 * MOST, [MOST] * 3)]
)
def test_a_huge_cross_prints_and_breaks_in_parts(qty, sizes):
    feeds, cross = opened(), trade(9, qty, Auction.IPO)
    prints = [(one.size, one.trade_id) for one in decoded(feeds.batch(cross))]
    breaks = decoded(feeds.batch(e.TradeBreak(NOON, "ZIEXT", cross)))
    assert prints == [(size, 9 + part * 2**40) for part, size in enumerate(sizes)]
    assert [(one.size, one.trade_id) for one in breaks] == prints


def statuses(datagrams):
    return [
        f"op:{one.status}" if isinstance(one, m.OperationalHalt) else f"{one.status}/{one.reason}"
        for one in decoded(datagrams)
    ]


TRADING = (Is.TRADING, Why.NORMAL)


@pytest.mark.parametrize(
    ("here", "path", "expected"),
    [
        (
            True,
            [(Is.HALTED, Why.NEWS), (Is.ORDER_ACCEPTANCE, Why.NEWS_RELEASED), TRADING],
            "H/T1 O/T2 T/",
        ),
        (True, [(Is.PAUSED, Why.VOLATILITY), TRADING], "P/ T/"),
        (
            True,
            [
                (Is.ORDER_ACCEPTANCE, Why.CIRCUIT_BREAKER_1),
                (Is.ORDER_ACCEPTANCE, Why.CIRCUIT_BREAKER_2),
                (Is.HALTED, Why.CIRCUIT_BREAKER_3),
            ],
            "O/MCB1 O/MCB2 H/MCB3",
        ),
        (
            True,
            [
                (Is.HALTED, Why.IPO_NOT_TRADING),
                (Is.ORDER_ACCEPTANCE, Why.IPO_ACCEPTANCE),
                (Is.ORDER_ACCEPTANCE, Why.IPO_PRE_LAUNCH),
                (Is.HALTED, Why.IPO_DEFERRED),
            ],
            "H/IPO1 O/IPO2 O/IPO3 H/IPOD",
        ),
        (True, [(Is.HALTED, Why.OPERATIONAL), TRADING], "op:O op:N"),
        (True, [(Is.HALTED, Why.HELD), (Is.HALTED, Why.NEWS), TRADING], "op:O H/T1 op:N T/"),
        (
            True,
            [(Is.PAUSED, Why.VOLATILITY), (Is.HALTED, Why.HELD), (Is.PAUSED, Why.VOLATILITY)],
            "P/ op:O op:N",
        ),
        (False, [(Is.HALTED, Why.VOLATILITY), (Is.HALTED, Why.NEWS), TRADING], "H/NA T/"),
        (False, [(Is.HALTED, Why.CIRCUIT_BREAKER_3)], "H/NA"),
    ],
)
def test_status_paths(here, path, expected):
    feeds = Feeds(bell(), listed(here=here))
    sent = feeds.batch(*(e.Status(NOON, "ZIEXT", *step) for step in path))
    assert statuses(sent) == expected.split()
    assert raw(sent, TOPS) == raw(sent, DEEP)


@pytest.mark.parametrize(("here", "details"), [(True, ["A", "D"]), (False, ["N", ""])])
def test_short_sale_test_details(here, details):
    sent = Feeds(bell(), listed(here=here)).batch(
        e.ShortSaleTest(NOON, "ZIEXT", True, ShortSaleState.TRIGGERED),
        e.ShortSaleTest(NOON, "ZIEXT", False, ShortSaleState.LIFTED),
    )
    assert [(one.on, one.detail) for one in decoded(sent)] == [(1, details[0]), (0, details[1])]


def test_no_official_price_for_a_symbol_listed_elsewhere():
    feeds = Feeds(bell(), listed(here=False))
    assert feeds.batch(e.OfficialPrice(NOON, "ZIEXT", Official.OPEN, 1)) == []


def test_nothing_is_sent_outside_the_first_and_last_message():
    halt = e.Status(NOON, "ZIEXT", Is.HALTED, Why.NEWS)
    assert Feeds().batch(listed(), halt) == []
    sent = opened().batch(*(bell(one) for one in list(Bell)[1:]), halt)
    assert [one.event for one in decoded(sent)] == list("SRMEC")


def test_a_large_batch_fills_segments_and_chunks_without_a_gap():
    feeds = opened(channel=7)
    feeds.batch(*[information()] * 2000, at=NOON + 9)
    number, offset = 1, 0
    for segment in segments(feeds.sent):
        assert segment[:5] == (0x8004, 7, SESSION, offset, number)
        number += len(segment.messages)
        offset += sum(2 + len(message) for message in segment.messages)
    # 17 messages of 82 bytes fit the 1,432 after the header.
    assert [len(one.messages) for one in segments(feeds.sent)] == [5] + [17] * 117 + [11]
    chunks = feeds.history.chunks[DEEP]
    assert [(first, count) for first, count, _ in chunks] == [
        (1, 5), (6, 765), (771, 765), (1536, 470),
    ]  # fmt: skip
    assert max(len(data) for _, _, data in chunks) <= 65_536


def test_send_time_is_never_before_a_message():
    feeds = opened()
    assert segments(feeds.batch(trade(), at=NOON - HOUR))[0].send_time == TIME
    assert segments(feeds.batch(trade(), at=NOON + 3))[0].send_time == TIME + 3


def test_each_feed_has_a_heartbeat_after_a_silent_second_even_with_market_time_paused():
    feeds = opened()
    feeds.batch(e.Depth(NOON, "ZIEXT", True, 1, 1, True), now=500 * MILLISECOND)
    beats = {
        tenth: [feed for feed, _ in feeds.publisher.heartbeats(NOON, tenth * 100 * MILLISECOND)]
        for tenth in range(5, 26)
    }
    due = {tenth: sent for tenth, sent in beats.items() if sent}
    assert due == {10: [TOPS], 15: [DEEP], 20: [TOPS], 25: [DEEP]}


def test_heartbeats_survive_a_wall_clock_set_back():
    publisher = Publisher(DAY, SESSION)
    assert len(publisher.heartbeats(0, HOUR)) == len(publisher.heartbeats(0, SECOND)) == 2


def test_a_heartbeat_tells_only_of_what_was_released():
    publisher = Publisher(DAY, SESSION)
    publisher.publish([bell()])
    chunks = publisher.seal(NOON)
    assert segments(publisher.heartbeats(NOON, 0)) == [Segment(DEEP, 1, SESSION, 0, 1, TIME, [])]
    publisher.release(chunks, 0)
    assert segments(publisher.heartbeats(NOON, SECOND))[0][3:5] == (12, 2)


def test_a_restart_carries_on_as_if_nothing_had_happened():
    before = [bell(), listed(), e.Status(NOON, "ZIEXT", Is.HALTED, Why.HELD)] + [trade()] * 99
    after = [e.Status(NOON, "ZIEXT", *TRADING)]
    unbroken, restarted = Feeds(*before), Feeds()
    restarted.publisher.recover(before)
    for feed, chunks in unbroken.history.chunks.items():
        restarted.publisher.restore((feed, *chunks[-1]))
    assert restarted.publisher.seal(NOON) == []
    sent = restarted.batch(*after)
    assert (statuses(sent), segments(sent)[0].first) == (["op:N"], 5 + 1 + 99 + 1)
    assert sent == unbroken.batch(*after)


def test_session_ids_hold_the_date_and_differ_between_rehearsals():
    day = Day("2018-01-27", 0)
    ids = {new_session_id(day, TIME + run * SECOND) for run in range(1000)}
    assert (len(ids), {one >> 16 for one in ids}) == (1000, {0x4496})
