"""The engine against a slow, literal reading of Rule 11.350(d)(2)(B)(i) to (iv) and (C)."""

import math
import random
from collections import namedtuple

import pytest

from crossbook.engine.prices import format_price
from tests.engine.support import Floor

Order = namedtuple("Order", "id buy qty price")  # in time order; a market order's price is infinite
HALF_CENT = 50


def accepts(order, price):
    return order.price >= price if order.buy else order.price <= price


def in_priority(orders, buy):
    side = [order for order in orders if order.buy == buy]
    return sorted(side, key=lambda order: -order.price if buy else order.price)


def execute(orders, price):
    """Each order's fill at a price: by price, then time."""
    sides = [[o for o in in_priority(orders, buy) if accepts(o, price)] for buy in (True, False)]
    volume = min(sum(order.qty for order in side) for side in sides)
    fills = {}
    for side in sides:
        left = volume
        for order in side:
            if left:
                fills[order.id] = min(left, order.qty)
                left -= fills[order.id]
    return fills


def best_of(prices, orders, tie_breaker):
    # (i) The prices that execute the most shares.
    volumes = {price: sum(execute(orders, price).values()) for price in prices}
    most = max(volumes.values())
    prices = [price for price in prices if volumes[price] == most]

    # (ii) Of those, the ones at or inside the most aggressive unexecuted orders, or else nearest.
    def beyond_unexecuted(price):
        fills = execute(orders, price)
        left = [order for order in orders if fills.get(order.id, 0) < order.qty]
        limits = [(order.buy, max(0, min(order.price, 10**9))) for order in left]
        return max([0] + [limit - price if buy else price - limit for buy, limit in limits])

    # (iii) Of those, the nearest to the tie breaker.
    return min(prices, key=lambda price: (beyond_unexecuted(price), abs(price - tie_breaker)))


def literal_auction(orders, bid, ask):
    midpoint = (bid + ask) // 2
    width = max(5_000, midpoint // 10)
    lower = math.ceil((bid - width) / 100) * 100
    upper = math.floor((ask + width) / 100) * 100
    entered = {order.price for order in orders if math.isfinite(order.price)}
    marks = entered | {lower, upper, bid, ask, midpoint}
    prices = sorted({mark + step for mark in marks for step in (-HALF_CENT, 0, HALF_CENT)})
    price = best_of(prices, orders, midpoint)
    # (iv) Outside the collar, the best price between it and the Reference Price Range.
    if price < lower:
        price = best_of([p for p in prices if lower <= p <= bid], orders, midpoint)
    elif price > upper:
        price = best_of([p for p in prices if ask <= p <= upper], orders, midpoint)
    return price, execute(orders, price)


@pytest.mark.parametrize("seed", range(8))
def test_price_and_fills_follow_the_four_steps(seed):
    chance = random.Random(seed)
    matches = 0
    for _ in range(50):
        bid = chance.randint(990, 1005) * 100
        ask = bid + chance.randint(1, 6) * 100
        floor = Floor("15:40:00")
        floor.quote(format_price(bid), format_price(ask))
        spread = chance.choice([3, 10, 160])
        orders = []
        for number in range(chance.randint(1, 12)):
            buy = chance.random() < 0.5
            price = 100_000 + chance.randint(-spread, spread) * 100
            passive = 95_000 < price <= bid if buy else ask <= price < 105_000
            tif = "day" if passive and chance.random() < 0.5 else "on_close"
            if tif == "on_close" and chance.random() < 0.2:
                price = math.inf if buy else -math.inf
            order = Order(f"o{number}", buy, chance.choice([50, 100, 100, 200, 500]), price)
            limit = format_price(price) if math.isfinite(price) else None
            floor.order(order.id, "buy" if buy else "sell", order.qty, limit, tif=tif)
            orders.append(order)
        floor.run("reschedule", auction="closing", match="15:40:01")
        floor.at("15:40:01")

        price, fills = literal_auction(orders, bid, ask)
        assert floor.fills() == fills, orders
        if fills:
            matches += 1
            assert floor.all("trade", "price", "qty") == [
                (format_price(price), sum(fills.values()) // 2)
            ], orders
            assert floor.last("auction_info", "indicative_price") == format_price(price)
    assert matches > 20
