"""The Reference Price Range, the collar, the short sale test and the published figures."""

import pytest

from tests.engine.support import Floor, pick

COLLAR = ("lower_collar", "collar_reference_price", "upper_collar")
FIGURES = ("reference_price", "paired_shares", "imbalance_shares", "imbalance_side")


def information(floor, *fields):
    """The first message of the open."""
    (found,) = pick(floor.at("09:28:00"), "auction_info", *fields)
    return found


@pytest.mark.parametrize(
    ("quote", "close", "reference"),
    [
        (("23.75", "26.25"), "24.00", "25.00"),  # 5% at exactly $25
        (("23.77", "26.25"), "24.00", "24.00"),
        (("48.75", "51.25"), "49.00", "50.00"),  # 2.5% at exactly $50
        (("48.77", "51.25"), "49.00", "49.00"),
        (("9.00", "11.00"), "8.00", "9.00"),
    ],
)
def test_the_maximum_percentage_changes_just_above_each_tier(quote, close, reference):
    floor = Floor("09:00:00", close)
    floor.quote(*quote)
    assert information(floor, "collar_reference_price") == reference


@pytest.mark.parametrize(
    ("away", "own", "collar"),
    [
        (("10.02", "10.20"), ("10.00", "10.10"), ("9.02", "10.06", "11.10")),
        (("9.90", "10.08"), ("10.00", "10.10"), ("9.00", "10.04", "11.08")),
        (("10.30", "10.40"), ("10.00", "10.10"), ("9.00", "10.05", "11.10")),
        (("9.70", "9.80"), ("10.00", "10.10"), ("9.00", "10.05", "11.10")),
        (("4.00", "4.02"), (), ("3.50", "4.01", "4.52")),
    ],
)
def test_the_collar_is_around_the_nbbo_or_in_a_crossed_market_our_own_quote(away, own, collar):
    floor = Floor("09:00:00")
    for place, price in zip((floor.buy, floor.sell), own, strict=False):
        place(price, 100, price, tif="sys")
    floor.quote(*away)
    assert information(floor, *COLLAR) == collar


def test_with_no_price_at_all_there_is_no_collar():
    assert information(Floor("09:00:00", None), *COLLAR) == ("0.00",) * 3


@pytest.mark.parametrize(
    ("buys", "sells", "figures", "prices"),
    [
        ([(300, None)], [(100, "10.01")], ("10.02", 100, 200, "buy"), ("11.02", "0.00")),
        ([(100, "10.01")], [(300, None)], ("10.00", 100, 200, "sell"), ("9.00", "0.00")),
        ([(100, "10.10")], [(100, "10.05")], ("10.02", 0, 100, "buy"), ("10.05", "10.05")),
        ([(100, "9.90")], [], ("10.01", 0, 0, "none"), ("10.01", "10.01")),
        ([], [(100, "9.90")], ("10.00", 0, 100, "sell"), ("9.90", "9.90")),
    ],
)
def test_the_opening_figures_are_of_the_auction_book_at_the_reference_price(
    buys, sells, figures, prices
):
    floor = Floor("09:00:00")
    floor.quote("10.00", "10.02")
    for side, orders in (("buy", buys), ("sell", sells)):
        for qty, price in orders:
            floor.order(side, side, qty, price, tif="on_open")
    events = floor.at("09:28:01")
    fields = (*FIGURES, "indicative_price", "book_clearing_price", *COLLAR)
    assert (
        pick(events, "auction_info", *fields) == [(*figures, *prices, "9.00", "10.01", "11.02")] * 2
    )


def test_a_continuous_offer_alone_gives_an_indicative_price_and_no_other():
    floor = Floor("09:00:00")
    floor.sell("s", 100, "10.20", tif="sys")
    assert information(floor, "reference_price", "indicative_price") == ("0.00", "10.00")


@pytest.mark.parametrize(
    ("side", "other", "limit"), [("buy", "sell", "12.00"), ("sell", "buy", "8.00")]
)
def test_in_a_halt_leftover_market_orders_are_the_imbalance(side, other, limit):
    floor = Floor("10:00:00")
    floor.do("halt")
    floor.do("resume")
    floor.order("market", side, 500)
    floor.order("limit", side, 700, "10.00")
    floor.order("other", other, 200, limit)
    assert pick(floor.at("10:00:01"), "auction_info", *FIGURES) == [("0.00", 200, 300, side)]


@pytest.mark.parametrize(
    ("side", "quote", "other", "limit", "price"),
    [
        ("buy", ("10.00", "10.10"), "sell", "9.90", "10.00"),
        ("sell", ("10.00", "10.10"), "buy", "10.20", "10.10"),
    ],
)
def test_hidden_shares_inside_the_range_count_at_their_own_side_of_the_nbbo(
    side, quote, other, limit, price
):
    floor = Floor("09:00:00")
    floor.quote(*quote)
    floor.order("hidden", side, 100, "10.05", display=0, tif="sys")
    floor.order("loo", other, 100, limit, tif="on_open")
    assert pick(floor.at("09:30:00"), "trade", "price") == [price]


@pytest.mark.parametrize(
    ("side", "other", "limit", "price"),
    [("buy", "sell", "8.50", "9.00"), ("sell", "buy", "11.50", "11.00")],
)
def test_hidden_shares_at_a_one_price_range_count_at_their_side_of_the_nbbo(
    side, other, limit, price
):
    floor = Floor("09:00:00")
    floor.quote("9.00", "11.00")
    floor.order("hidden", side, 100, "10.00", display=0, tif="sys")
    floor.order("loo", other, 100, limit, tif="on_open")
    assert information(floor, "indicative_price") == price


@pytest.mark.parametrize(
    ("side", "other", "limit"), [("buy", "sell", "9.50"), ("sell", "buy", "10.50")]
)
@pytest.mark.parametrize("crossed", [False, True])
def test_with_no_quote_or_a_crossed_one_hidden_shares_count_at_the_range(
    side, other, limit, crossed
):
    floor = Floor("09:00:00")
    if crossed:
        floor.quote(*(("10.30", "10.20") if side == "buy" else ("9.80", "9.70")))
    floor.order("hidden", side, 100, "10.00", display=0, tif="sys")
    floor.order("loo", other, 100, limit, tif="on_open")
    assert information(floor, "indicative_price") == "10.00"


@pytest.mark.parametrize(
    ("shorts", "paired"),
    [
        ([(300, "9.90")], 300),
        ([(301, "9.90")], 0),
        ([(100, "9.90"), (100, "9.90"), (100, "9.90"), (100, "9.90")], 300),
        ([(100, "9.80"), (100, "9.85"), (100, "9.90"), (100, "9.95"), (100, "9.99")], 300),
        ([(100, "9.80"), (100, "9.90"), (200, "9.90"), (50, "9.90"), (50, "9.95")], 200),
        ([(200, "9.90"), (200, "9.80"), (50, "10.01")], 200),
    ],
)
def test_short_sales_are_priced_in_priority_until_one_would_reach_the_bid(shorts, paired):
    floor = Floor("09:00:00", short_sale_test="triggered")
    floor.quote("10.00", "10.02")
    floor.buy("b", 300, "10.01", tif="on_open")
    floor.buy("bid", 900, "10.00", tif="on_open")
    for number, (qty, price) in enumerate(shorts):
        floor.order(f"s{number}", "sell_short", qty, price, tif="on_open")
    assert information(floor, "indicative_price", "paired_shares") == ("10.01", paired)
    assert pick(floor.at("09:30:00"), "trade", "qty") == ([paired] if paired else [])


@pytest.mark.parametrize(
    ("side", "state", "trades"),
    [("sell", "triggered", 1), ("sell_short_exempt", "triggered", 1), ("sell_short", "off", 1),
     ("sell_short", "carried_over", 0)],
)  # fmt: skip
def test_only_a_short_sale_under_the_test_is_kept_from_the_bid_in_the_open(side, state, trades):
    floor = Floor("09:00:00", short_sale_test=state)
    floor.quote("9.90", "10.10")
    floor.buy("own", 100, "10.00", tif="sys")
    floor.order("s", side, 100, "10.00", tif="on_open")
    assert len(pick(floor.at("09:30:00"), "trade")) == trades


@pytest.mark.parametrize(("bid", "paired"), [(None, 0), ("9.90", 100)])
def test_in_a_halt_a_current_bid_outranks_our_own_from_before_it(bid, paired):
    floor = Floor("10:00:00", short_sale_test="triggered")
    floor.buy("own", 100, "10.00")
    floor.do("halt")
    floor.quote(bid)
    floor.do("resume")
    floor.order("s", "sell_short", 100, "10.00")
    assert pick(floor.at("10:00:01"), "auction_info", "paired_shares") == [paired]


def test_the_bid_from_before_a_halt_is_forgotten_when_the_halt_ends():
    floor = Floor("09:00:00", short_sale_test="triggered")
    floor.quote("10.00")
    floor.do("halt", reason="operational")
    floor.quote()
    floor.do("resume")
    floor.buy("b", 100, "10.00", tif="on_open")
    floor.order("s", "sell_short", 100, "10.00", tif="on_open")
    assert information(floor, "paired_shares") == 100


def test_after_the_open_only_queued_limits_beyond_the_collar_are_cancelled_for_it():
    floor = Floor("09:00:00")
    floor.buy("at", 100, "11.00")
    floor.buy("beyond", 100, "11.01")
    floor.buy("loo", 100, "11.01", tif="on_open")
    floor.buy("market", 100)
    floor.buy("peg", 100, "11.01", peg="midpoint")
    assert dict(pick(floor.at("09:30:00"), "canceled", "id", "reason")) == {
        "beyond": "beyond_collar",
        "loo": "auction_ended",
        "market": "auction_ended",
    }


def test_the_book_clearing_price_leaves_the_continuous_book_out():
    floor = Floor("09:00:00")
    floor.buy("loo", 100, "10.20", tif="on_open")
    floor.sell("continuous", 100, "10.10", tif="sys")
    assert information(floor, "book_clearing_price", "indicative_price") == ("10.20", "10.10")


@pytest.mark.parametrize(
    ("side", "hidden", "other", "limit"),
    [("buy", "9.95", "sell", "9.80"), ("sell", "10.15", "buy", "10.30")],
)
def test_hidden_shares_outside_the_range_count_at_their_own_price(side, hidden, other, limit):
    floor = Floor("09:00:00")
    floor.quote("10.00", "10.10")
    floor.order("hidden", side, 100, hidden, display=0, tif="sys")
    floor.order("loo", other, 100, limit, tif="on_open")
    assert information(floor, "indicative_price") == hidden


@pytest.mark.parametrize(
    ("side", "away", "own", "other", "limit"),
    [
        ("buy", (None, "10.10"), "10.00", "sell", "9.90"),
        ("sell", ("10.00", None), "10.10", "buy", "10.20"),
    ],
)
def test_hidden_shares_count_at_our_own_quote_when_it_is_the_best(side, away, own, other, limit):
    floor = Floor("09:00:00")
    floor.quote(*away)
    floor.order("own", side, 100, own, tif="sys")
    floor.order("hidden", side, 100, "10.05", display=0, tif="sys")
    floor.order("loo", other, 100, limit, tif="on_open")
    assert information(floor, "indicative_price") == own


def test_the_range_falls_back_on_the_last_eligible_sale_and_not_a_pre_market_one():
    floor = Floor("09:00:00")
    floor.sale("10.40")
    assert information(floor, "collar_reference_price") == "10.00"


def test_a_long_sale_behind_a_short_one_that_is_left_out_still_fills():
    floor = Floor("09:00:00", short_sale_test="triggered")
    floor.quote("10.00", "10.02")
    floor.buy("b", 100, "10.01", tif="on_open")
    floor.order("short", "sell_short", 500, "9.90", tif="on_open")
    floor.sell("long", 100, "10.01", tif="on_open")
    floor.at("09:30:00")
    assert floor.fills() == {"b": 100, "long": 100}


def test_a_hidden_short_sale_on_the_auction_book_is_left_out_at_its_own_price():
    floor = Floor("09:00:00", short_sale_test="triggered")
    floor.quote("10.00", "10.02")
    floor.buy("b", 100, "10.00", tif="on_open")
    floor.order("short", "sell_short", 100, "10.00", display=0)
    assert information(floor, "indicative_price", "imbalance_shares") == ("10.01", 0)


@pytest.mark.parametrize("display", [0, 50])
def test_a_continuous_short_sale_behind_the_first_one_left_out_sets_no_price(display):
    floor = Floor("09:00:00", short_sale_test="triggered")
    floor.quote("10.00", "10.02")
    floor.order("behind", "sell_short", 50, "10.01", tif="sys", display=display)
    floor.order("first", "sell_short", 400, "9.90", tif="on_open")
    floor.buy("b", 50, "10.03", tif="on_open")
    assert information(floor, "indicative_price") == "10.03"


def test_a_short_sale_from_before_a_halt_is_left_out_of_its_figures():
    floor = Floor("10:00:00", short_sale_test="triggered")
    floor.order("short", "sell_short", 100, "10.01")
    floor.do("halt")
    floor.quote("10.05")
    floor.do("resume")
    floor.buy("b", 100, "10.05")
    assert pick(floor.at("10:00:01"), "auction_info", *FIGURES) == [("10.05", 0, 100, "buy")]


@pytest.mark.parametrize(
    ("quote", "side", "other", "limit", "price"),
    [
        ((None, "10.10"), "sell", "buy", "10.50", "10.10"),
        (("9.40", None), "sell", "buy", "9.50", "10.00"),
        (("10.30", "10.20"), "buy", "sell", "10.10", "10.00"),
        (("9.80", "9.70"), "sell", "buy", "9.90", "10.00"),
    ],
)
def test_each_side_of_hidden_shares_uses_its_own_quote_if_that_is_sound(
    quote, side, other, limit, price
):
    floor = Floor("09:00:00")
    floor.quote(*quote)
    floor.order("hidden", side, 100, "10.00", display=0, tif="sys")
    floor.order("loo", other, 100, limit, tif="on_open")
    assert information(floor, "indicative_price") == price
