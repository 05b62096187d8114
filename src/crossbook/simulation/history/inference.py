"""What the rules need and a capture does not say: a round lot, and a last sale for the collar."""

from typing import Final, final

from crossbook.engine.commands.operator import AwaySale, ListSymbol, SetRoundLot
from crossbook.engine.prices import DOLLAR, PARKED, portion
from crossbook.simulation.traders import Send

# Rule 600(b)(93) of Regulation NMS: the round lot for a price of up to so much
_LOTS_BY_PRICE: Final = ((250 * DOLLAR, 100), (1_000 * DOLLAR, 40), (10_000 * DOLLAR, 10))
_LOTS: Final = (100, 40, 10, 1)
_LOTS_GO_BY_PRICE_FROM: Final = "2025-11-03"
_NEAR_BPS: Final = 200  # inside the narrowest Order Collar


@final
class Inference:
    def __init__(self, listing: ListSymbol, lot_is_known: bool, date: str, send: Send) -> None:
        self.lot = listing.round_lot
        self._symbol = listing.symbol
        self._send = send
        self._lot_is_known = lot_is_known
        self._lot_goes_by_price = not lot_is_known and date >= _LOTS_GO_BY_PRICE_FROM
        self._last_sale = listing.previous_close
        self._is_real = self._last_sale > 0

    def resume(self, lot: int, last_sale: int) -> None:
        """After a restart, with what the exchange has."""
        self._lot_goes_by_price = self._lot_goes_by_price and lot == self.lot
        self.lot, self._last_sale = lot, last_sale

    # The round lot

    def note_round_lot(self, shares: int) -> None:
        """So many shares were quoted, or traded without the odd lot flag."""
        if shares < self.lot:
            self._set_lot(next((lot for lot in _LOTS if lot <= shares), 1))

    def note_odd_lot(self, shares: int) -> None:
        if self.lot <= shares < _LOTS[0]:
            self._set_lot(min([lot for lot in _LOTS if lot > shares]))

    def _set_lot(self, lot: int) -> None:
        self._lot_goes_by_price = False
        if lot != self.lot and not self._lot_is_known:
            self.lot = lot
            self._send(SetRoundLot(self._symbol, lot))

    # The last sale

    def note_sale(self, price: int) -> None:
        """Of a round lot, here."""
        self._last_sale, self._is_real = price, True

    def report_sale(self, price: int, shares: int) -> None:
        """A recorded trade that the book did not make."""
        self._send(AwaySale(self._symbol, price, shares))
        if shares >= self.lot:
            self.note_sale(price)

    @property
    def has_last_sale(self) -> bool:
        return self._last_sale > 0

    def is_near(self, rank: int) -> bool:
        """Whether the Order Collar surely lets an order rest or trade at this rank."""
        beyond = rank - (self._last_sale if rank > 0 else -self._last_sale)
        return rank == PARKED or (self.has_last_sale and beyond <= portion(abs(rank), _NEAR_BPS))

    def allow(self, rank: int) -> None:
        """The real Order Collar did, so some sale must have been near it."""
        if not self.is_near(rank):
            self._infer_sale(abs(rank))

    def centre_on(self, bid_rank: int, ask_rank: int) -> None:
        """Until there is a real sale: the first price may have been a stub, far from the market."""
        if not self._is_real and PARKED not in (bid_rank, ask_rank):
            midpoint = (bid_rank - ask_rank) // 2
            if abs(midpoint - self._last_sale) > portion(midpoint, _NEAR_BPS):
                self._infer_sale(midpoint)

    def _infer_sale(self, price: int) -> None:
        if self._lot_goes_by_price:
            self._set_lot(next((lot for most, lot in _LOTS_BY_PRICE if price <= most), 1))
        self._last_sale = price
        self._send(AwaySale(self._symbol, price, self.lot))
