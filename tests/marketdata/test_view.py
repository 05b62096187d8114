import pytest
from msgspec.structs import replace

from crossbook.engine.times import SECOND
from crossbook.marketdata import messages as m
from crossbook.marketdata.receiver import NewSession
from crossbook.marketdata.view import MarketView
from tests.marketdata.support import DEEP, TOPS


def view_of(*updates):
    view = MarketView()
    for update in updates:
        view.apply(update)
    return view


def level(side, price, size, complete=1):
    return m.PriceLevelUpdate(side, complete, 0, "A", size, price)


def sale(trade_id, size=100, flags=0, kind=m.TradeReport):
    return kind(flags, 0, "A", size, 500, trade_id)


def information(kind):
    return m.AuctionInformation(kind, 0, "A", 1, 2, 3, 4, "B", 0, 60, 5, 6, 7, 8)


def status(code, reason=""):
    return m.TradingStatus(code, 0, "A", reason)


def test_depth_is_best_first_and_moves_only_when_an_event_is_complete():
    view = view_of(*(level("8", p, p) for p in (1, 3, 2)), level("5", 9, 90), level("5", 8, 80))
    view.apply(level("8", 3, 0, complete=0))
    assert view.symbols["A"].depth(2) == ([(3, 3), (2, 2)], [(8, 80), (9, 90)])
    view.apply(level("5", 3, 30))
    assert view.symbols["A"].best() == ((2, 2), (3, 30))


def test_a_break_takes_the_sale_and_its_volume_back():
    symbol = view_of(sale(1), sale(2, 300), sale(2, 300, kind=m.TradeBreak)).symbols["A"]
    assert ([one.trade_id for one in symbol.sales], symbol.volume) == ([1], 100)


def test_both_feeds_together_count_a_trade_once():
    tops, deep = m.Origin(TOPS, 1, 1), m.Origin(DEEP, 1, 1)
    symbol = view_of(
        replace(sale(1), origin=deep),
        replace(sale(1), origin=tops),
        replace(level("8", 5, 50), origin=deep),
        m.QuoteUpdate(0, 0, "A", 150, 4, 0, 0, origin=tops),
    ).symbols["A"]
    assert (symbol.volume, symbol.bids, symbol.best()) == (100, {5: 50}, ((4, 150), (0, 0)))


@pytest.mark.parametrize(
    ("updates", "phase"),
    [
        ([information("O")], "opening_auction"),
        ([information("O"), m.SystemEvent("R", 0)], "regular"),
        ([information("C"), m.SystemEvent("M", 0)], "post_market"),
        ([information("V"), m.SystemEvent("M", 0)], "volatility_auction"),
        ([information("C"), sale(1)], "closing_auction"),
        ([information("C"), sale(1, flags=0x18)], "pre_market"),
        ([information("C"), status("H", "T1")], "halted"),
        ([information("C"), m.OperationalHalt("O", 0, "A")], "halted"),
        ([information("C"), m.SecurityEvent("O", 6 * SECOND, "B")], "pre_market"),
        ([status("O", "IPO2")], "order_acceptance"),
        ([status("O", "IPO2"), information("I"), status("O", "IPO3")], "ipo_auction"),
        ([status("O", "T2"), information("H"), status("T")], "pre_market"),
        ([status("P")], "paused"),
        ([status("T"), m.SystemEvent("E", 0)], "closed"),
    ],
)
def test_phases(updates, phase):
    view = view_of(m.SystemEvent("S", 0), *updates)
    assert view.phase(view.symbols["A"]) == phase


def test_the_prints_of_one_cross_add_up():
    view = view_of(information("I"), sale(1, 70, 0x18), sale(2, 5, 0x18), sale(3))
    assert view.symbols["A"].cross == (500, 75)


def test_a_new_session_clears_its_own_channel_and_silences_the_old_one():
    one, two = m.Origin(TOPS, 1, 10), m.Origin(TOPS, 2, 20)
    view = view_of(
        NewSession(one),
        NewSession(two),
        m.TradingStatus("T", 0, "A", "", origin=one),
        m.TradingStatus("T", 0, "B", "", origin=two),
        NewSession(m.Origin(DEEP, 1, 11)),
        m.TradingStatus("T", 0, "A", "", origin=one),
    )
    assert list(view.symbols) == ["B"]
