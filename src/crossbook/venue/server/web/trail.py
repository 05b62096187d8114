"""The course of one auction, for its chart, in bounded memory."""

from array import array
from typing import Final

from crossbook.engine.times import SECOND
from crossbook.marketdata.messages import AuctionInformation
from crossbook.marketdata.view import AUCTION_SILENCE_NS

MAX_POINTS: Final = 200
WIDTH: Final = 6


class Trail:
    """A point for each change. When there are too many, neighbours merge into the later one."""

    def __init__(self, first: AuctionInformation) -> None:
        self.latest = first
        self._spacing = SECOND
        self._values = array("q")

    def continues_with(self, info: AuctionInformation) -> bool:
        latest = self.latest
        soon = info.time - latest.time < AUCTION_SILENCE_NS
        return soon and info.auction_type == latest.auction_type

    def add(self, info: AuctionInformation) -> None:
        self.latest = info
        imbalance = -info.imbalance_shares if info.imbalance_side == "S" else info.imbalance_shares
        collars = (info.lower_collar, info.upper_collar)
        point = [info.time, info.indicative_price, *collars, info.paired_shares, imbalance]
        if self._values[1 - WIDTH :].tolist() != point[1:]:
            self._put(point)
        while len(self._values) > MAX_POINTS * WIDTH:
            points = self.points()
            self._spacing *= 2
            del self._values[:]
            for point in points:
                self._put(point)

    def points(self) -> list[list[int]]:
        """Time, indicative price, lower and upper collar, paired shares, and imbalance (buys +)."""
        values = self._values.tolist()
        return [values[at : at + WIDTH] for at in range(0, len(values), WIDTH)]

    def _put(self, point: list[int]) -> None:
        values = self._values
        if len(values) > WIDTH and values[-WIDTH] // self._spacing == point[0] // self._spacing:
            del values[-WIDTH:]
        values.extend(point)
