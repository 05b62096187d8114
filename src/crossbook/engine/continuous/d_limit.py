"""Discretionary Limit orders step back from an unstable price: Rule 11.190(b)(7)."""

from mypy_extensions import i64

from crossbook.engine.book.order import BUY, SELL, Entry, Order
from crossbook.engine.continuous.resting import refill_rank, show
from crossbook.engine.events.reports import Restated
from crossbook.engine.prices import MARKET, signed, tick_behind
from crossbook.engine.symbol.security import Security


def restate_incoming(security: Security, order: Order) -> None:
    """One that arrives while a determination holds is adjusted before it matches."""
    unstable = security.limits(order.sign).unstable_rank(security.market.now)
    if order.limit >= unstable:
        _restate(security, order, unstable)


def restate_resting(security: Security) -> bool:
    """True if any has moved. None does during a halt."""
    buys, sells = _must_move(security, BUY), _must_move(security, SELL)
    if buys:
        _move_behind(security, BUY)
    if sells:
        _move_behind(security, SELL)
    return buys or sells


def _must_move(security: Security, sign: i64) -> bool:
    unstable = security.limits(sign).unstable_rank(security.market.now)
    return (
        unstable != MARKET
        and security.d_limit_orders.best_limit(sign) >= unstable
        and tick_behind(unstable) != 0
        and not security.halted
    )


def _move_behind(security: Security, sign: i64) -> None:
    """Each gets a new time, and together they keep their order. A lower price cannot trade.

    One that a band already holds below its new limit does not move, and so keeps its time.
    """
    market, book = security.market, security.continuous
    unstable = security.limits(sign).unstable_rank(market.now)
    entries: list[Entry] = []
    for order in security.d_limit_orders.reaching(sign, unstable):
        entries.extend(order.entries())
    entries.sort(key=_priority)
    market.work.count_repricing(len(entries))
    parts = [(each, each.level.rank, each.shares) for each in entries]
    for old, old_rank, shares in parts:
        order = old.order
        if order.limit >= unstable:  # it is the order's first part
            order.remove()
            _restate(security, order, unstable)
            security.watch(order)
        rank = min(old_rank, order.limit)
        if old.displayed:
            rank = refill_rank(security, order, rank)
        stamp = old.stamp if rank == old_rank else market.next_stamp()
        if old.displayed:
            show(security, order, rank, shares, stamp)
        else:
            book.follow(book.place(order, rank, shares, stamp, False))


def _restate(security: Security, order: Order, unstable: i64) -> None:
    limit = tick_behind(unstable)
    if limit:  # no price is behind $0.0001
        market = security.market
        order.set_limit(order.asked_limit, limit)
        price = signed(limit, order.sign)
        market.events.append(Restated(market.now, security.symbol, order.id, price))


def _priority(entry: Entry) -> tuple[int, bool, int]:
    return -entry.level.rank, not entry.displayed, entry.stamp
