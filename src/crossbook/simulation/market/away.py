"""The other exchanges. They quote a little behind the market makers, and report sales."""

from typing import Final, final

from crossbook.engine.commands.operator import AwayQuote
from crossbook.engine.copying import Copyable
from crossbook.engine.prices import MARKET, floor_tick, tick_behind
from crossbook.engine.terms import AwayVenue
from crossbook.simulation.market.chance import Chance
from crossbook.simulation.market.desk import Desk
from crossbook.simulation.orders import BUY, SELL, SIGNS

VENUES: Final[tuple[AwayVenue, ...]] = (AwayVenue.ARCX, AwayVenue.EDGX, AwayVenue.XNGS)

_SLACK_LEVELS: Final = 2  # how far a venue may fall behind before it moves
_LOTS: Final = (2, 15)

Ranks = dict[int, int]  # by sign


@final
class AwayMarket(Copyable):
    def __init__(self, desk: Desk, chance: Chance) -> None:
        self._desk = desk
        self._chance = chance
        self._quotes: dict[AwayVenue, Ranks] = {}
        self._depleted: list[AwayVenue] = []
        for quote in desk.exchange.away_quotes(desk.symbol):
            if quote.venue in VENUES:
                self._quotes[quote.venue] = {BUY: quote.bid or -MARKET, SELL: -quote.ask or -MARKET}

    def best(self, sign: int) -> int:
        best: int = -MARKET
        for ranks in self._quotes.values():
            best = max(best, ranks[sign])
        return best

    def short_of_the_quote(self, sign: int) -> int:
        return tick_behind(-self.best(-sign))

    def note_routed_fill(self, venue: AwayVenue) -> None:
        if venue in self._quotes and venue not in self._depleted:
            self._depleted.append(venue)

    def follow(self, targets: Ranks, gap: int, exactly: bool) -> None:
        """Quote at the targets or a little behind, and never lock or cross another venue."""
        slack = 0 if exactly else _SLACK_LEVELS * gap
        wanted = {
            venue: {sign: self._near(sign, targets[sign], gap, slack) for sign in SIGNS}
            for venue in VENUES
            if venue in self._depleted or not self._is_within(venue, targets, slack)
        }
        if not wanted:
            return
        self._depleted.clear()
        if any(targets[sign] > self.short_of_the_quote(sign) for sign in SIGNS):
            for venue, old in list(self._quotes.items()):  # all make way before any comes forward
                self._quote(venue, {sign: min(old[sign], targets[sign]) for sign in SIGNS})
        for venue, ranks in wanted.items():
            self._quote(venue, ranks)

    def withdraw(self) -> None:
        while self._quotes:
            self._desk.send(AwayQuote(self._desk.symbol, venue=self._quotes.popitem()[0]))

    def report_sale(self, centre: int, sign: int) -> None:
        """At the tick nearest the centre on one side of it, if that trades through no quote."""
        desk = self._desk
        rank = min(floor_tick(sign * centre), -desk.best(-sign), -self.best(-sign), desk.band(sign))
        rank = max(rank, desk.best(sign), self.best(sign), -desk.band(-sign))
        desk.report_away_sale(max(1, sign * rank), self._chance.between(1, 4))

    def _is_within(self, venue: AwayVenue, targets: Ranks, slack: int) -> bool:
        ranks = self._quotes.get(venue)
        return (
            ranks is not None
            and 0 <= targets[BUY] - ranks[BUY] <= slack
            and 0 <= targets[SELL] - ranks[SELL] <= slack
        )

    def _near(self, sign: int, target: int, gap: int, slack: int) -> int:
        rank = floor_tick(target - min(slack, gap * self._chance.below(2)))
        return rank if sign * rank > 0 else target

    def _quote(self, venue: AwayVenue, ranks: Ranks) -> None:
        desk = self._desk
        self._quotes[venue] = ranks
        bid, ask = max(0, ranks[BUY]), 0 if ranks[SELL] == -MARKET else -ranks[SELL]
        desk.send(AwayQuote(desk.symbol, bid, ask, venue, self._size(bid), self._size(ask)))

    def _size(self, price: int) -> int:
        return self._desk.lots(self._chance.within(_LOTS), price) if price else 0
