"""One order's life: what happened to it, and what the market did while it was open."""

from collections.abc import Iterator
from typing import Final

from crossbook.engine.commands.operator import AwayQuote
from crossbook.engine.commands.orders import NewOrder, Replace, retail_role
from crossbook.engine.events.base import Event
from crossbook.engine.events.explanation import Explanation, Outcome
from crossbook.engine.events.public import Quote, Status, Trade, TradeBreak
from crossbook.engine.events.reports import (
    Accepted,
    Canceled,
    CommandRejected,
    Fill,
    OrderEvent,
    Rejected,
    Replaced,
    Restated,
)
from crossbook.engine.prices import format_price
from crossbook.engine.reasons import TEXT
from crossbook.engine.record import Command
from crossbook.engine.terms import Liquidity, Peg, Retail, Side, TimeInForce
from crossbook.engine.times import Day
from crossbook.inputs.values import time_text
from crossbook.scenario import command_object, event_object
from crossbook.scenario.player import Played
from crossbook.scenario.wording import AUCTIONS, describe_command, describe_event, printable
from crossbook.tools.columns import columns
from crossbook.tools.explain.auction import result, why_filled
from crossbook.tools.explain.away import AwayQuotes

_LIQUIDITY: Final = {
    Liquidity.ADDED: "resting, when another order came to it",
    Liquidity.REMOVED: "on arrival, at the resting order's price",
    Liquidity.RECHECK: "when the system repriced it",
    Liquidity.AUCTION: "in the auction",
    Liquidity.ROUTED: "routed on arrival",
}
_RETAIL_NEEDS: Final = {
    Retail.ORDER: "A Retail order must be a midpoint or discretionary peg, with tif ioc or fok.",
    Retail.PROVIDER: "A Retail Liquidity Provider order cannot have tif ioc or fok.",
}
_AUCTION_ONLY: Final = (TimeInForce.ON_OPEN, TimeInForce.ON_CLOSE)


class Story:
    def __init__(self, day: Day, order_id: str) -> None:
        self.day = day
        self.order: NewOrder | None = None
        self._id = order_id
        self._timeline: list[tuple[int, str]] = []
        self._auction_entry = -1  # the timeline's entry for an attempt that was put off
        self._last_auction = ""  # why the latest auction did not fill it
        self._quotes: dict[str, tuple[int, int]] = {}  # bid and offer by symbol
        self._away_quotes = AwayQuotes()
        self._request: Command | None = None  # the command in hand, if it is about this order
        self._latest_match: Explanation | None = None
        self._accepted = self._open = False
        self._end: Rejected | Canceled | None = None
        self._qty = self._limit = self._filled = self._paid = self._broken = 0
        self._asked_limit = 0  # the member's, which a D-Limit order may have stepped back from
        self._offset = 0
        self._fills = self._routed = 0
        self._trades: dict[int, int] = {}  # its shares, by trade id
        # While it was open, since its last fill or change of price:
        self._best_contra = 0  # the best price quoted here on the other side
        self._missed = 0  # shares that others traded continuously at prices that it accepts
        self._away_contra = 0  # the away quote's other side, on arrival or once last routed

    def follow(self, played: Played) -> None:
        command = played.command
        self._request = None
        if isinstance(command, AwayQuote):
            if not any(isinstance(event, CommandRejected) for event in played.events):
                self._away_quotes.quote(command)
        elif command and getattr(command, "id", None) == self._id:
            self._request = command
            self._timeline.append((played.at, f"> {describe_command(command_object(command))}"))
            if isinstance(command, NewOrder) and not self._accepted:
                self.order, self._qty, self._limit = command, command.qty, command.price
                self._asked_limit, self._offset = command.price, command.offset
        filled = self._filled
        for event in played.events:
            if isinstance(event, Quote):
                self._quotes[event.symbol] = (event.bid, event.ask)
            elif isinstance(event, Fill) and event.venue:
                self._away_quotes.take(event)
            if isinstance(event, OrderEvent):
                if event.id == self._id:
                    self._own(event)
            elif self.order and event.symbol == self.order.symbol:
                self._market(event)
        if self.order and self._filled > filled:
            self._watch_afresh(self.order.symbol)

    def tell(self, rows: int) -> Iterator[str]:
        """The verdict, then the timeline with `rows` entries from each end."""
        assert self.order
        name = f"Order {printable(self._id)} in {printable(self.order.symbol)} on {self.day.date}"
        yield f"{name}: {self._outcome()}"
        yield from (f"  {sentence}" for sentence in self._causes(self.order))
        table = [(time_text(at), text) for at, text in self._timeline]
        if len(table) > 2 * rows + 1:
            table[rows:-rows] = [("...", f"{len(table) - 2 * rows:,} more; --rows shows them")]
        yield "\nWhat happened"
        yield from (f"  {line}" for line in columns(table, "<<"))

    def _own(self, event: OrderEvent) -> None:
        text = describe_event(event_object(event)) or ""
        if isinstance(event, Accepted):
            self._accepted, self._open, self._end = True, True, None
            self._away_contra = self._away_quotes.best(event.symbol, offers=self._sign > 0)
            self._see_quote(event.symbol)
        elif isinstance(event, Fill):
            text += f": {self._how_filled(event)}"
            self._fill(event)
        elif isinstance(event, Replaced):
            self._replaced(event)
        elif isinstance(event, Restated):
            self._move_limit(event.symbol, event.price)
        elif isinstance(event, Canceled) or (isinstance(event, Rejected) and not self._accepted):
            self._open, self._end = False, event
        self._timeline.append((event.at, f"  {text}"))

    def _how_filled(self, fill: Fill) -> str:
        if not fill.venue:
            return f"{_LIQUIDITY[fill.liquidity]} (trade {fill.trade_id})"
        if self._request:
            return _LIQUIDITY[fill.liquidity]
        if self._latest_match and self._latest_match.at == fill.at:
            return f"re-swept after the {AUCTIONS[self._latest_match.auction]}"
        return "re-swept, with the away quote within its limit"

    def _fill(self, fill: Fill) -> None:
        self._fills += 1
        self._filled += fill.qty
        self._paid += fill.qty * fill.price
        self._open = fill.leaves > 0
        if fill.venue:
            self._routed += fill.qty
            self._away_contra = self._away_quotes.best(fill.symbol, offers=self._sign > 0)
        else:
            self._trades[fill.trade_id] = self._trades.get(fill.trade_id, 0) + fill.qty

    def _replaced(self, event: Replaced) -> None:
        """A D-Limit order keeps its adjusted price if no price is named, or it only shrinks."""
        request = self._request
        named = isinstance(request, Replace) and request.price is not None
        if isinstance(request, Replace) and request.offset is not None:
            self._offset = request.offset
        if event.price != self._asked_limit or (named and event.qty >= self._qty):
            self._move_limit(event.symbol, event.price)
        self._qty, self._asked_limit, self._open = event.qty, event.price, event.leaves > 0

    def _move_limit(self, symbol: str, limit: int) -> None:
        if limit != self._limit:
            self._limit = limit
            self._watch_afresh(symbol)

    def _market(self, event: Event) -> None:
        if isinstance(event, TradeBreak) and event.trade.trade_id in self._trades:
            self._broken += self._trades[event.trade.trade_id]
            self._timeline.append((event.at, f"  {describe_event(event_object(event))}"))
        elif not self._open:
            return
        elif isinstance(event, Explanation):
            self._auction(event)
        elif isinstance(event, Status):
            self._timeline.append((event.at, f"  {describe_event(event_object(event))}"))
        elif isinstance(event, Quote):
            self._see_quote(event.symbol)
        elif isinstance(event, Trade) and not event.cross and self._accepts(event.price):
            self._missed += event.qty

    def _auction(self, event: Explanation) -> None:
        workings = event.workings
        parts = [part for part in workings.participants if part.id == self._id]
        reasons = [
            (f"its {'shown' if part.displayed else 'reserve'} part: " if len(parts) > 1 else "")
            + why_filled(part, workings)
            for part in parts
        ]
        why = "; ".join(reasons) or "it was not eligible for this auction"
        if parts:
            short = any(part.filled < part.shares for part in parts)
            self._last_auction = f"In the {AUCTIONS[event.auction]}, {why}." if short else ""
        # An auction that is put off can be tried every second. Only its latest attempt is kept.
        if self._auction_entry == len(self._timeline) - 1:
            self._timeline.pop()
        self._timeline.append((event.at, f"  {AUCTIONS[event.auction]}. {result(workings)}: {why}"))
        over = workings.outcome in (Outcome.MATCHED, Outcome.NO_MATCH)
        self._latest_match = event if over else None
        self._auction_entry = -1 if over else len(self._timeline) - 1

    @property
    def _sign(self) -> int:
        return 1 if self.order and self.order.side is Side.BUY else -1

    def _accepts(self, price: int) -> bool:
        return not self._limit or (self._limit - price) * self._sign >= 0

    def _watch_afresh(self, symbol: str) -> None:
        self._best_contra = self._missed = 0
        self._see_quote(symbol)

    def _see_quote(self, symbol: str) -> None:
        price = self._quotes.get(symbol, (0, 0))[self._sign > 0]
        if price and (not self._best_contra or (self._best_contra - price) * self._sign > 0):
            self._best_contra = price

    def _outcome(self) -> str:
        if isinstance(self._end, Rejected):
            return "rejected"
        state = "cancelled" if self._end else "still open" if self._open else "filled"
        if not self._filled:
            return f"{state}, with nothing filled"
        price, inexact = divmod(self._paid, self._filled)
        average = "an average of " if inexact or self._fills > 1 else ""
        fills = f"{self._filled:,} of {self._qty:,} filled at {average}{format_price(price)}"
        return fills if state == "filled" else f"{fills}, the rest {state}"

    def _causes(self, order: NewOrder) -> Iterator[str]:
        if order.retail and self._accepted and not retail_role(order.retail, order.peg, order.tif):
            yield f"It was handled as an ordinary order. {_RETAIL_NEEDS[order.retail]}"
        if self._routed:
            yield f"{self._routed:,} of its shares were routed, and filled on other exchanges."
        if self._broken:
            yield f"{self._broken:,} of its shares were in trades that the operator broke."
        if self._end:
            yield f"At {time_text(self._end.at)}: {TEXT[self._end.reason]} [{self._end.reason}]."
        if isinstance(self._end, Rejected) or not (self._end or self._open):
            return
        if self._last_auction:
            yield self._last_auction
        if self._limit != self._asked_limit:
            asked, limit = format_price(self._asked_limit), format_price(self._limit)
            yield f"As a D-Limit order, quote instability moved it back from {asked} to {limit}."
        if order.tif not in _AUCTION_ONLY:
            yield from self._continuous_causes(order)
        elif not self._last_auction:
            yield f"With tif {order.tif} it trades only in an auction, and none had included it."

    def _continuous_causes(self, order: NewOrder) -> Iterator[str]:
        contra = "offer" if self._sign > 0 else "bid"
        when = "After its last fill" if self._filled else "While it was open"
        reached = bool(self._best_contra) and self._accepts(self._best_contra)
        if self._best_contra:
            limit = "within its" if reached else f"outside its {format_price(self._limit)}"
            best = format_price(self._best_contra)
            yield f"{when}, the best {contra} here was {best}, {limit} limit."
        else:
            yield f"{when}, no {contra} was quoted here."
        if order.routable and self._away_contra and self._accepts(self._away_contra):
            away = format_price(self._away_contra)
            yield (
                f"It was not routed to the away {contra} of {away}. The router "
                "stops at a quote with no size, the Router Constraint or a price band."
            )
        if self._missed:
            yield (
                f"{self._missed:,} shares traded without it at prices within its limit. "
                "Resting orders rank by resting price, then display, then time."
            )
        restraints = list(self._restraints(order, contra)) if self._missed or reached else []
        yield from restraints
        if reached and not restraints:
            yield (
                "An order trades only in its own sessions, and within the Order Collar, "
                "the price bands and the away quote."
            )

    def _restraints(self, order: NewOrder, contra: str) -> Iterator[str]:
        """What, in this order's terms, keeps it from using all of its limit."""
        if order.tif is TimeInForce.FOK:
            yield f"Fill or kill needs all {order.qty:,} shares at once."
        if order.min_qty:
            yield f"It passes over anything short of its minimum of {order.min_qty:,} shares."
        if order.peg:
            yield from _peg_restraints(order, order.peg, self._offset)
        elif order.display == 0:
            yield "Being non-displayed, it rests no further than the NBBO's midpoint."
        away_binds = self._away_contra != self._limit and self._accepts(self._away_contra)
        if self._away_contra and away_binds and not (order.iso or self._routed):
            away = format_price(self._away_contra)
            yield f"The away {contra} was {away} on its arrival, and it may not trade through that."
        if order.agid:
            yield "Anti-internalization keeps it from trading with its own member's group."
        if order.side is Side.SELL_SHORT:
            yield "While a short sale test is on, it cannot sell at or below the NBB."


def _peg_restraints(order: NewOrder, peg: Peg, offset: int) -> Iterator[str]:
    if peg is Peg.OFFSET or peg is Peg.MARKET:
        is_buy = order.side is Side.BUY
        quote = "NBB" if is_buy == (peg is Peg.OFFSET) else "NBO"
        if offset and (peg is Peg.OFFSET or (offset < 0) == is_buy):
            quote += f" {'plus' if offset > 0 else 'less'} {format_price(abs(offset))}"
        name = "an Offset Peg" if peg is Peg.OFFSET else "a Market Peg"
        yield f"As {name} it {'bids' if is_buy else 'offers'} no better than the {quote}."
    else:
        yield f"As a {peg} peg it is priced from the NBBO, not at its limit."
    if peg is Peg.CORPORATE:
        yield "It pays no more than today's last regular sale, and sits out until there is one."
    if order.retail is Retail.PROVIDER and order.tif not in (TimeInForce.IOC, TimeInForce.FOK):
        yield "As a Retail Liquidity Provider order it trades only with Retail orders."
