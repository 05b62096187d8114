"""Tells the public how the displayed book changed: depth, then the quote."""

from typing import final

from crossbook.engine.book.book import Book
from crossbook.engine.book.order import BUY
from crossbook.engine.book.side import BookSide
from crossbook.engine.events.public import Depth, Quote
from crossbook.engine.prices import ZERO, signed
from crossbook.engine.symbol.market import Market
from crossbook.engine.tape.nbbo import Nbbo


@final
class Display:
    def __init__(self, market: Market, symbol: str, book: Book, quote: Quote) -> None:
        self.quote = quote  # the last one published
        self._quote_may_differ = False
        self._market = market
        self._symbol = symbol
        self._book = book

    def recheck_quote(self) -> None:
        """Have the next `publish` compare the quote with the last one."""
        self._quote_may_differ = True

    def publish(self, nbbo: Nbbo, available: bool, regular: bool) -> None:
        buys = self._book.buys
        sells = self._book.sells
        if available != self.quote.available:
            # Rule 11.350(a)(4): there is no Continuous Book during a halt or pause.
            for level in self._book.levels():
                level.side.note_change(level)
        last: Depth | None = None
        if buys.first_changed is not None:
            last = self._publish_depth(buys, available, last)
        if sells.first_changed is not None:
            last = self._publish_depth(sells, available, last)
        if last is not None:
            last.last = True
        if self._quote_may_differ:
            self._quote_may_differ = False
            self._publish_quote(nbbo, available, regular)

    def _publish_quote(self, nbbo: Nbbo, available: bool, regular: bool) -> None:
        quote = self.quote
        buys = self._book.buys
        sells = self._book.sells
        bid_size = buys.quote_shares if available else ZERO
        ask_size = sells.quote_shares if available else ZERO
        if (
            nbbo.own_bid != quote.bid
            or nbbo.own_ask != quote.ask
            or bid_size != quote.bid_size
            or ask_size != quote.ask_size
            or available != quote.available
            or (available and regular != quote.regular)
        ):
            now = self._market.now
            self.quote = Quote(
                now,
                self._symbol,
                nbbo.own_bid,
                bid_size,
                nbbo.own_ask,
                ask_size,
                available,
                regular,
            )
            self._market.events.append(self.quote)

    def _publish_depth(self, side: BookSide, available: bool, last: Depth | None) -> Depth | None:
        """Returns the last update so far."""
        market = self._market
        while side.first_changed is not None:
            level = side.take_changed()
            shares = level.shown_shares if available else ZERO
            if level.publish(shares):
                price = signed(level.rank, side.sign)
                last = Depth(market.now, self._symbol, side.sign == BUY, price, shares, False)
                market.events.append(last)
        return last
