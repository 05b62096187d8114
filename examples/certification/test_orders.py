"""An order's life: a replace, a cancel, a reject and a broken trade."""


def test_replace_then_cancel(venue, engine):
    engine.order("a", {38: 300})
    order_id = engine.expect({11: "a", 150: "0", 151: "300"})[37]

    engine.replace("b", "a", {38: 100, 44: "10.01"})
    engine.expect({11: "b", 41: "a", 150: "5", 37: order_id, 44: "10.01", 151: "100"})
    quote = venue.feed("tops", "QuoteUpdate", symbol="ZIEXT")[-1]
    assert (quote.bid_size, quote.bid) == (100, 100_100)

    engine.cancel("c", "b")
    engine.expect({11: "c", 41: "b", 150: "4", 151: "0"})
    assert venue.orders() == []

    engine.cancel("d", "b")
    engine.expect({35: "9", 11: "d", 102: "0"})  # too late


def test_a_refused_order_and_one_that_the_venue_cancels(venue, engine):
    engine.order("a", {55: "NOSUCH"})
    engine.expect({11: "a", 150: "8", 103: "1"})

    engine.order("b")
    venue.do("cancel", id=engine.expect({11: "b", 150: "0"})[37])
    engine.expect({11: "b", 41: "b", 150: "4"})


def test_a_trade_is_broken(venue, engine, contra):
    engine.order("a", {38: 300})
    engine.expect({11: "a", 150: "0"})
    contra.order("ZIEXT", "sell", 100, "10.00")
    fill = engine.expect({150: "1", 32: "100", 151: "200"})

    venue.fault("bust_trade", session="FIRM")

    engine.expect({35: "UCC", 19: fill[17]})
    [trade], [broken] = venue.feed("tops", "TradeReport"), venue.feed("tops", "TradeBreak")
    assert broken.trade_id == trade.trade_id
