"""What one symbol's traders know of the exchange, and their way to send it orders."""

from typing import final

from crossbook.engine.commands.operator import AwaySale
from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.copying import Copyable
from crossbook.engine.exchange import Exchange
from crossbook.engine.phases import CONTINUOUS, Phase
from crossbook.engine.prices import DOLLAR, MARKET, floor_tick, signed, tick_behind
from crossbook.engine.state import SymbolState
from crossbook.engine.terms import Source, TimeInForce
from crossbook.simulation.orders import BUY, SIDES, Ids, OwnOrder, OwnOrders
from crossbook.simulation.traders import Send


@final
class Desk(Copyable):
    """Prices by side are ranks, as in the engine: a higher one is more aggressive."""

    def __init__(self, symbol: str, exchange: Exchange, send: Send, ids: Ids) -> None:
        self.symbol = symbol
        self.exchange = exchange
        self.rules = exchange.rules
        self.send = send
        self.orders = OwnOrders(send)
        self.state = self._read_state()
        self.is_continuous = False
        self.is_regular = False
        self.last_sale = 0  # of a round lot, here or away
        self.lot = self.state.round_lot
        self._ids = ids
        self._best_buy: int = -MARKET
        self._best_sell: int = -MARKET
        self._buy_band: int = MARKET
        self._sell_band: int = MARKET

    def refresh(self) -> None:
        """For what no event spells out, such as the phase and the time of the next auction."""
        self.state = state = self._read_state()
        self.is_continuous = state.phase in CONTINUOUS
        self.is_regular = state.phase is Phase.REGULAR
        self.lot = state.round_lot
        self.note_quote(state.bid, state.ask)
        self.note_bands(state.lower_band, state.upper_band)

    def _read_state(self) -> SymbolState:
        state = self.exchange.state(self.symbol)
        assert state is not None
        return state

    def note_quote(self, bid: int, ask: int) -> None:
        self._best_buy = bid or -MARKET
        self._best_sell = -ask or -MARKET

    def note_bands(self, lower: int, upper: int) -> None:
        self._buy_band = upper or MARKET
        self._sell_band = -lower or MARKET

    def note_sale(self, price: int) -> None:
        self.last_sale = price

    def best(self, sign: int) -> int:
        """This exchange's quote on one side, or -MARKET."""
        return self._best_buy if sign == BUY else self._best_sell

    def band(self, sign: int) -> int:
        """The furthest that a side may go, or MARKET."""
        if not self.is_regular:
            return MARKET
        return self._buy_band if sign == BUY else self._sell_band

    def short_of_the_quote(self, sign: int) -> int:
        """The best rank that neither locks nor crosses this exchange's other side."""
        return tick_behind(-self.best(-sign))

    def lots(self, at_ten_dollars: int, price: int) -> int:
        """A size in shares. A dearer symbol has fewer lots, though not in proportion."""
        percent = max(30, min(300, 25 + 750 * DOLLAR // price))
        return self.lot * max(1, at_ten_dollars * percent // 100)

    def request(self, member: str, sign: int, rank: int, qty: int, tif: TimeInForce) -> NewOrder:
        """A rank of 0 is no limit. Any other is put on a tick, and in the range of prices."""
        price = int(signed(floor_tick(rank), sign))
        if rank:
            price = max(1, min(price, floor_tick(self.rules.max_order_price)))
        qty = min(qty, self.rules.max_order_shares)
        order = NewOrder(self._ids.next(), self.symbol, SIDES[sign], qty, price, tif, member)
        order.source = Source.SIMULATED
        return order

    def enter(self, member: str, sign: int, rank: int, qty: int, tif: TimeInForce) -> OwnOrder:
        return self.orders.enter(self.request(member, sign, rank, qty, tif))

    def report_away_sale(self, price: int, lots: int) -> None:
        self.last_sale = price
        self.send(AwaySale(self.symbol, price, lots * self.lot))
