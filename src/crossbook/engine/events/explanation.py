"""How an auction was decided. Emitted only by an exchange made with `explain=True`."""

from dataclasses import dataclass
from enum import StrEnum
from typing import ClassVar, final

from mypy_extensions import mypyc_attr

from crossbook.engine.events.base import Event
from crossbook.engine.record import Names
from crossbook.engine.terms import Auction, Side


class Decider(StrEnum):
    """The step that fixed the price, as numbered in Rule 11.350(c)(2)(B)."""

    MOST_SHARES = "most_shares"  # (i)
    UNEXECUTED_ORDER = "unexecuted_order"  # (ii)
    TIE_BREAKER = "tie_breaker"  # (iii)
    COLLAR = "collar"  # (iv); in the Opening Process, the Cross Price Constraint
    FIXED = "fixed"  # the orders set no price: a one-sided Opening Process, or a contingency close
    NO_PRICE = "no_price"  # market orders left over with no collar, or an inverted constraint


class Outcome(StrEnum):
    MATCHED = "matched"
    NO_MATCH = "no_match"
    MARKET_IMBALANCE = "market_imbalance"  # this and those below delay the match
    PRICE_JUMP = "price_jump"
    OUTSIDE_COLLAR = "outside_collar"
    OUTSIDE_UNDERWRITER_BANDS = "outside_underwriter_bands"
    NOTHING_TO_PAIR = "nothing_to_pair"  # in an IPO


class Standing(StrEnum):
    ACCEPTS_PRICE = "accepts_price"  # filled as far as its priority reached
    DISCRETION = "discretion"  # the same, behind all others
    TOO_PASSIVE = "too_passive"
    PEG_SITS_OUT = "peg_sits_out"
    NON_DISPLAYED_SITS_OUT = "non_displayed_sits_out"
    MIN_QTY_SITS_OUT = "min_qty_sits_out"
    SHORT_SALE_TEST = "short_sale_test"
    CORPORATE_PEG_SITS_OUT = "corporate_peg_sits_out"
    PROVIDER_SITS_OUT = "provider_sits_out"  # a Retail Liquidity Provider order


@dataclass(frozen=True)
class Participant:
    """One order, or one of a reserve order's two parts."""

    id: str
    side: Side
    shares: int
    resting_price: int  # 0 for a market order, or a peg that sits out
    displayed: bool
    standing: Standing
    shares_ahead: int  # on its side, among those that accept the price
    filled: int


@dataclass(frozen=True)
class Workings:
    outcome: Outcome
    decider: Decider
    price: int  # 0 where there is none
    shares: int  # matched, or that would have
    demand: list[tuple[int, int]]  # price and shares as priced, best first; 0 is market
    supply: list[tuple[int, int]]
    low: int  # the range that steps (i) and (ii) leave; 0 is no bound
    high: int
    tie_breaker: int
    lower_collar: int  # 0 is no bound
    upper_collar: int
    participants: list[Participant]  # each side in priority order, then those left out


@final
@mypyc_attr(acyclic=True)
class Explanation(Event):
    """Precedes the trade of each attempted match."""

    NAME: ClassVar[str] = "explanation"
    FIELDS: ClassVar[Names] = ("at", "symbol", "auction", "workings")

    def __init__(self, at: int, symbol: str, auction: Auction, workings: Workings) -> None:
        self.at = at
        self.symbol = symbol
        self.auction = auction
        self.workings = workings
