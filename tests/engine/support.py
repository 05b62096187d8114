"""Drives one exchange in the scenario language, and looks through its events."""

from collections import Counter

from crossbook.engine.exchange import Exchange
from crossbook.engine.rules import Rules
from crossbook.engine.times import Day
from crossbook.inputs.values import parse_time
from crossbook.scenario import event_object, parse_command

DAY = Day("2026-01-05", 1_767_589_200 * 10**9)
EARLY_CLOSE = Day("2026-12-24", 1_798_088_400 * 10**9, early_close=True)


class Floor:
    """One symbol, ZIEXT, listed at 07:00. Each method returns the events that it caused."""

    def __init__(self, at="07:00:00", previous_close="10.00", day=DAY, rules=None, **listing):
        self.exchange = Exchange(day, rules or Rules())
        self.events = []
        self.at("07:00:00")
        if previous_close:
            listing["previous_close"] = previous_close
        self.do("list", **listing)
        self.at(at)

    def at(self, time):
        return self._record(self.exchange.advance(parse_time(time)))

    def run(self, do, **fields):
        command = parse_command({"do": do, **fields})
        return self._record(self.exchange.apply(self.exchange.now, command))

    def do(self, do, symbol="ZIEXT", **fields):
        return self.run(do, symbol=symbol, **fields)

    def restart(self, time, grace_ms=0):
        outage = parse_command({"do": "outage", "grace_ms": grace_ms})
        return self._record(self.exchange.apply(parse_time(time), outage))

    def quote(self, bid=None, ask=None):
        sides = {"bid": bid, "ask": ask}
        return self.do("away_quote", **{side: price for side, price in sides.items() if price})

    def sale(self, price, qty=100, **fields):
        return self.do("away_sale", price=price, qty=qty, **fields)

    def order(self, id, side, qty, price=None, **fields):
        if price:
            fields["price"] = price
        return self.do("order", id=id, side=side, qty=qty, **fields)

    def buy(self, id, qty=100, price=None, **fields):
        return self.order(id, "buy", qty, price, **fields)

    def sell(self, id, qty=100, price=None, **fields):
        return self.order(id, "sell", qty, price, **fields)

    def cross(self, price, qty=100, **fields):
        """A buy and a sell at one price."""
        name = len(self.events)
        return self.buy(f"b{name}", qty, price, **fields) + self.sell(
            f"s{name}", qty, price, **fields
        )

    def cancel(self, id):
        return self.run("cancel", id=id)

    def replace(self, id, **fields):
        return self.run("replace", id=id, **fields)

    def all(self, kind, /, *fields, **where):
        return pick(self.events, kind, *fields, **where)

    def last(self, kind, /, *fields, **where):
        return self.all(kind, *fields, **where)[-1]

    def fills(self):
        filled = Counter()
        for id, qty in self.all("fill", "id", "qty"):
            filled[id] += qty
        return dict(filled)

    def resting(self):
        """Each open order's resting price, in dollars."""
        orders = self.exchange.open_orders("ZIEXT")
        return {order.id: order.resting_price / 10_000 for order in orders}

    def state(self):
        return self.exchange.states()[0]

    def _record(self, events):
        found = [event_object(event) for event in events]
        for event in found:
            event["at"] = event["at"].removesuffix(".000000000")
        self.events += found
        return found


def pick(events, kind, /, *fields, **where):
    """The named fields of each matching event: a value for one field, else a tuple."""
    matching = [e for e in events if e["event"] == kind and where.items() <= e.items()]
    if len(fields) == 1:
        return [event[fields[0]] for event in matching]
    return [tuple(event[field] for field in fields) for event in matching] if fields else matching


def refusal(events):
    """The reason of the one refusal among the events, or None."""
    kinds = ("rejected", "cancel_rejected", "command_rejected")
    (reason,) = [event["reason"] for event in events if event["event"] in kinds] or [None]
    return reason


def kinds(events):
    return [event["event"] for event in events]
