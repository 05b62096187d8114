"""The class that a quant subclasses."""

import difflib
import inspect
from collections.abc import Callable, Collection
from datetime import datetime
from typing import Any, Final, Generic, TypeVar, cast

from crossbook.engine.commands.orders import Cancel, NewOrder, Replace
from crossbook.engine.prices import DOLLAR
from crossbook.inputs import values
from crossbook.inputs.errors import BadArgument, BadInput, argument, suggestion
from crossbook.quant import market_data, units
from crossbook.quant.account import Order, Report
from crossbook.quant.runner import Callbacks, Runner
from crossbook.quant.timers import Timer
from crossbook.scenario.commands import FORMS

Value = TypeVar("Value")

_LOOKS_ALIKE: Final = 0.75
_RUNNER: Final = "_crossbook_runner"  # a strategy's attribute, while and after it runs


class _Reading(Generic[Value]):
    """A property that gives way if the strategy has an attribute of its own by that name."""

    def __init__(self, read: Callable[["Strategy"], Value]) -> None:
        self._read = read
        self.__doc__ = read.__doc__

    def __get__(self, strategy: "Strategy | None", owner: type | None = None) -> Value:
        return cast(Value, self) if strategy is None else self._read(strategy)


class Strategy:
    """Override the `on_` methods that you need. An `__init__` need not call this class's."""

    def __init_subclass__(cls) -> None:
        """A misspelt callback would never be called."""
        for name in vars(cls):
            if name.startswith("on") and name not in CALLBACKS and callable(getattr(cls, name)):
                near = difflib.get_close_matches(name.lower(), CALLBACKS, 1, _LOOKS_ALIKE)
                if near:
                    raise BadArgument(
                        f"{cls.__name__}.{name} is not a callback; did you mean {near[0]}?"
                    )

    def __getstate__(self) -> object:
        """A copy or a pickle has the strategy's own attributes, and is in no run."""
        own = {name: value for name, value in vars(self).items() if name != _RUNNER}
        state = super().__getstate__()
        return (own, state[1]) if isinstance(state, tuple) else own  # the second has any slots

    # Callbacks

    def on_start(self) -> None:
        """The run begins. `market` already shows what the feeds have said so far."""

    def on_quote(self, quote: market_data.Quote) -> None: ...

    def on_depth(self, depth: market_data.Depth) -> None: ...

    def on_trade(self, trade: market_data.Trade) -> None: ...

    def on_trade_break(self, trade: market_data.Trade) -> None: ...

    def on_auction_information(self, info: market_data.AuctionInformation) -> None: ...

    def on_official_price(self, official: market_data.OfficialPrice) -> None: ...

    def on_status(self, status: market_data.Status) -> None: ...

    def on_session(self, change: market_data.SessionChange) -> None: ...

    def on_report(self, report: Report) -> None:
        """Any report of one of its own orders. The order and the position already show it."""

    def on_fill(self, fill: Report) -> None:
        """Follows `on_report`, for a fill."""

    def on_timer(self, timer: Timer) -> None: ...

    def on_end(self) -> None:
        """The run is over, and it is too late to trade."""

    # Acting

    def order(
        self,
        symbol: str,
        side: str,
        qty: int,
        price: units.Price | None = None,
        tif: str = "day",
        *,
        display: int | None = None,
        display_range: int | None = None,
        peg: str | None = None,
        offset: units.Price | None = None,
        min_qty: int | None = None,
        min_qty_mode: str | None = None,
        expire: units.Moment | None = None,
        routable: bool = False,
        iso: bool = False,
        discretionary_limit: bool = False,
        retail: str | None = None,
        agid: str | None = None,
    ) -> Order:
        """With no price and no peg it is a market order. What the rules refuse is a report."""
        runner = _runner_of(self)
        fields = _read_fields(
            runner, NewOrder.NAME, ("symbol", "side", "qty", "tif"),
            symbol=symbol, side=side, qty=qty, price=price, tif=tif, display=display,
            display_range=display_range, peg=peg, offset=offset, min_qty=min_qty,
            min_qty_mode=min_qty_mode, expire=expire, routable=routable, iso=iso,
            discretionary_limit=discretionary_limit, retail=retail, agid=agid,
        )  # fmt: skip
        if display == qty and peg is None and not display_range:
            del fields["display"]  # as the gateway reads it: the order is shown whole
        request = NewOrder(runner.next_id(), member=runner.name, **fields)
        return runner.account.enter(request, runner.unix_now)

    def cancel(self, order: Order | str) -> None:
        """Takes an order or its id. One that has finished or is locked in gets cancel_rejected."""
        runner = _runner_of(self)
        with argument("cancel"):
            known = _own_order(runner, order)
            runner.account.change(known, Cancel(known.id))

    def replace(
        self,
        order: Order | str,
        qty: int | None = None,
        price: units.Price | None = None,
        *,
        offset: units.Price | None = None,
    ) -> None:
        """`qty` is the new total, filled shares included. What is left out stays."""
        runner = _runner_of(self)
        fields = _read_fields(runner, Replace.NAME, (), qty=qty, price=price, offset=offset)
        with argument("replace"):
            if not fields:
                raise BadInput("give a qty, a price or an offset")
            known = _own_order(runner, order)
            runner.account.change(known, Replace(known.id, **fields))

    def timer(
        self,
        at: units.Moment | None = None,
        *,
        after: units.Duration | None = None,
        every: units.Duration | None = None,
        name: str = "",
    ) -> Timer:
        """Call `on_timer` at a time or after so many seconds, and then `every` so many."""
        runner = _runner_of(self)
        with argument("timer: every"):
            every_ns = 0 if every is None else units.read_duration(every)
            if every is not None and not every_ns:
                raise BadInput("it must be above zero")
        with argument("timer"):
            if (at is None) == (after is None) and (at is not None or every is None):
                raise BadInput("give a time, or else after= or every= in seconds")
            if at is not None:
                due = units.read_moment_on(runner.day.date, at)
            else:
                due = runner.now + (every_ns if after is None else units.read_duration(after))
            timer = Timer(name, every_ns)
            runner.timers.set(max(due, runner.now), timer)
        return timer

    # Looking

    @_Reading
    def now(self) -> datetime:
        """Market time, in New York."""
        return units.timestamp(_runner_of(self).unix_now)

    @_Reading
    def symbols(self) -> list[str]:
        """Those that the feeds have named so far."""
        return list(_runner_of(self).watcher.symbols)

    @_Reading
    def cash(self) -> float:
        """Dollars received less dollars paid."""
        return _runner_of(self).account.cash / DOLLAR

    @_Reading
    def pnl(self) -> float:
        """Cash, and each position at the official close, or else the midpoint or the last trade."""
        runner = _runner_of(self)
        return runner.account.pnl(runner.watcher.mark) / DOLLAR

    def position(self, symbol: str) -> int:
        """Shares bought less shares sold."""
        runner = _runner_of(self)
        if symbol not in runner.account.positions:
            _check_symbol(runner.watcher.symbols, symbol, "position")
        return runner.account.positions.get(symbol, 0)

    def open_orders(self, symbol: str | None = None) -> list[Order]:
        """Oldest first, including those that are still on their way."""
        runner = _runner_of(self)
        orders = [it for it in runner.account.open_orders.values() if symbol in (None, it.symbol)]
        if symbol is not None and not orders:
            _check_symbol(runner.watcher.symbols, symbol, "open_orders")
        return orders

    def market(self, symbol: str, levels: int = 10) -> market_data.Snapshot:
        runner = _runner_of(self)
        _check_symbol(runner.watcher.symbols, symbol, "market")
        view = runner.watcher.symbols[symbol]
        with argument("market: levels"):
            if (count := units.read_integer(levels)) < 0:
                raise BadInput(f"expected 0 or more, not {count}")
        return market_data.snapshot_of(view, count, runner.unix_now)


CALLBACKS: Final = tuple(name for name in vars(Strategy) if name.startswith("on_"))


def callbacks_of(strategy: object) -> Callbacks:
    """Those that it overrides. A message that nobody wants is then never converted."""
    if isinstance(strategy, type) and issubclass(strategy, Strategy):
        raise BadArgument(f"expected a strategy, not its class: write {strategy.__name__}()")
    if not isinstance(strategy, Strategy):
        raise BadArgument(f"expected an instance of a subclass of Strategy, not {strategy!r}")
    found = {}
    for name in CALLBACKS:
        callback = getattr(strategy, name)
        if inspect.iscoroutinefunction(callback) or inspect.isgeneratorfunction(callback):
            raise BadArgument(f"{type(strategy).__name__}.{name} must be an ordinary method")
        if getattr(callback, "__func__", None) is not getattr(Strategy, name):
            found[name] = callback
    return found


def named(strategies: tuple[Strategy, ...], by_name: dict[str, Strategy]) -> dict[str, Strategy]:
    """The second of one class is `Closer2`."""
    found: dict[str, Strategy] = {}
    for strategy in strategies:
        name, number = type(strategy).__name__, 1
        while name in found or name in by_name:
            number += 1
            name = f"{type(strategy).__name__}{number}"
        found[name] = strategy
    found |= by_name
    for strategy in found.values():
        callbacks_of(strategy)
    if len({id(strategy) for strategy in found.values()}) < len(found):
        raise BadArgument("one strategy is given twice; make an instance for each")
    return found


def bind(strategy: Strategy, runner: Runner) -> None:
    vars(strategy)[_RUNNER] = runner


def _runner_of(strategy: Strategy) -> Runner:
    runner: Runner | None = vars(strategy).get(_RUNNER)
    if runner is None:
        raise RuntimeError(f"{type(strategy).__name__} is not running yet; act from on_start on")
    return runner


def _read_fields(
    runner: Runner, command: str, required: tuple[str, ...], **given: object
) -> dict[str, Any]:
    """Read as a scenario's are. A size or a price that FIX could not carry is an error."""
    kinds, fields = FORMS[command].fields, {}
    for name, value in given.items():
        if value is None and name not in required:
            continue
        with argument(f"{command}: {name}"):
            if name == "expire":
                value = values.time_text(units.read_moment_on(runner.day.date, value))
            plain = units.exact_price if name in ("price", "offset") else units.plain_number
            read = fields[name] = kinds[name].read(plain(value))
            if name in ("qty", "price") and cast(int, read) <= 0:
                raise BadInput(f"it must be above zero, not {value}")
            if isinstance(read, str) and not (read.isascii() and read.isprintable()):
                raise BadInput(f"expected printable ASCII, not {values.shown(read)}")
    return fields


def _own_order(runner: Runner, order: object) -> Order:
    orders = runner.account.orders
    if isinstance(order, str) and order in orders:
        return orders[order]
    if isinstance(order, Order) and orders.get(order.id) is order:
        return order
    raise BadInput(f"expected one of this run's orders of {runner.name}, or its id, not {order!r}")


def _check_symbol(known: Collection[str], symbol: str, method: str) -> None:
    if symbol not in known:
        with argument(method):
            name = values.parse_text(symbol)
            advice = suggestion(name, list(known)[:20]) if known else "they have named none"
            raise BadInput(f"the feeds have not named {values.shown(name)}; {advice}")
