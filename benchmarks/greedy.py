"""Members who do their worst in ZIEXT, within the default limits. ZIEXT closed at $100."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import count

from benchmarks.harness import PRICE
from benchmarks.member import order
from crossbook.engine.prices import CENT, format_price

IOC, FOK, GTT, ON_CLOSE = 3, 4, 6, 7
MOST_HIDDEN = 25_000
MOST_MATCHES = 10_000
MOST_PRICES = 10_000
MOST_EXPIRING = 25_000
MOST_OFFSETS = 110

_ids = count()


@dataclass(frozen=True)
class Greed:
    """`book` is entered beforehand. `flood` is sent as fast as the venue will take it."""

    book: Callable[[], Iterable[str]] = tuple
    flood: Callable[[], Iterable[str]] = tuple
    hangs_up: bool = False
    session: str = ""  # more of its settings
    clock: str = "10:00:00"
    moves_to: str = ""  # the market time at which the flood starts
    book_is_anothers: bool = False  # so that no cooldown is due for repricing it
    whole_market: bool = False  # it also needs the symbols from S0 on


def new(buy: bool, shares: int, cents: int, tif: int = 0, more: str = "") -> str:
    """`cents` is from the last close."""
    return order(f"g{next(_ids)}", "ZIEXT", buy, shares, PRICE + cents * CENT, tif) + more


def peg(buy: bool, shares: int, kind: str = "M", more: str = "") -> str:
    return f"D|11=g{next(_ids)}|21=1|18={kind}|55=ZIEXT|54={2 - buy}|38={shares}|40=P{more}"


def quote() -> Iterator[str]:
    yield new(True, 100, -10)
    yield new(False, 100, 10)


def flicker() -> Iterator[str]:
    """Each message moves the midpoint."""
    for number in range(5_000):
        yield order(f"q{number}", "ZIEXT", True, 100, PRICE - 6 * CENT)
        yield f"F|11=x{number}|41=q{number}|55=ZIEXT|54=1"


def resting(orders: int, tif: int = 0, more: str = "") -> Iterator[str]:
    return (new(True, 100, -20 - number % 100, tif, more) for number in range(orders))


def refills() -> Iterator[str]:
    for shares in (200_000, 100_000) * 10:
        yield new(False, shares, 0, more="|111=1")
        yield new(True, shares, 0, IOC)


def pegs() -> Iterator[str]:
    yield from quote()
    yield from (peg(True, 100) for _ in range(MOST_HIDDEN))


def two_kinds_of_pegs() -> Iterator[str]:
    """These cannot move as one queue."""
    yield from quote()
    yield from (peg(True, 100, "Md"[number % 2]) for number in range(MOST_HIDDEN))


def offset_pegs() -> Iterator[str]:
    """As many different offsets as are allowed, so each queue moves by itself."""
    yield from quote()
    for number in range(MOST_HIDDEN):
        yield peg(True, 100, "o", f"|211=-{format_price((1 + number % MOST_OFFSETS) * CENT)}")


def providers() -> Iterator[str]:
    """One ordinary peg is at the back, so an ordinary sale has to pass them all."""
    yield from quote()
    yield from (peg(True, 100, more="|9416=T") for _ in range(MOST_HIDDEN - 1))
    yield peg(True, 10_000_000)


def bids_that_expire_in_turn(utc: str = "15:30:02") -> Iterator[str]:
    """Each expiry, a millisecond after the last, moves the pegs."""
    yield new(False, 100, 10)
    for number in range(1_000):
        yield new(True, 100, -1 - number, GTT, f"|126=20260105-{utc}.{number:03}")
    yield from (peg(True, 100, "Md"[number % 2]) for number in range(MOST_HIDDEN))


def pegs_with_low_limits() -> Iterator[str]:
    yield from quote()
    low = f"|44={format_price(PRICE - 5 * CENT)}"
    yield from (peg(True, 100, "d", low) for _ in range(MOST_HIDDEN - 1))
    yield peg(True, 10_000_000, "d")


def minimums_that_never_meet() -> Iterator[str]:
    yield from quote()
    yield from (peg(True, 500, more="|110=500|9500=A") for _ in range(MOST_HIDDEN // 2))
    yield from (peg(False, 100) for _ in range(MOST_HIDDEN // 2))


def small_pegs_behind_minimums() -> Iterator[str]:
    """So few that repricing them costs little, though each sell must pass every buy."""
    yield from quote()
    yield from (peg(True, 500, more="|110=500|9500=A") for _ in range(1_000))
    yield from (peg(False, 100) for _ in range(2_000))


def expiries_that_start_trading() -> Iterator[str]:
    """In each of 100 symbols, an expiry moves a peg up to a reserve order that shows one share."""
    for number in range(100):
        for each in (
            new(True, 100, -50),
            new(False, 100, 70),
            new(False, 100, 20, GTT, "|126=20260105-15:30:02"),
            new(False, MOST_MATCHES, 0, more="|111=1"),
            peg(True, MOST_MATCHES),
        ):
            yield each.replace("ZIEXT", f"S{number}")


def one_price_each() -> Iterator[str]:
    for tif in 0, ON_CLOSE:
        yield from (new(False, 100, 1 + number, tif) for number in range(MOST_PRICES))
        yield from (new(True, 100, -1 - number, tif) for number in range(MOST_PRICES - 1))


def small_changes() -> Iterator[str]:
    """Each makes the next Auction Information be worked out afresh."""
    return (new(True, 100, -20, IOC) for _ in range(1_000_000))


GREEDS = {
    "Nobody": Greed(),
    "Pipelined orders": Greed(flood=lambda: resting(600_000)),
    "Reserve orders that show one share": Greed(flood=refills),
    "A quote that moves another's 25,000 pegs": Greed(pegs, flicker, book_is_anothers=True),
    "The same, with two kinds of peg": Greed(two_kinds_of_pegs, flicker, book_is_anothers=True),
    "The same, if they are its own": Greed(two_kinds_of_pegs, flicker),
    "The same, moved by 1,000 expiries": Greed(bids_that_expire_in_turn, moves_to="10:30:00"),
    "A quote that moves 25,000 Offset Pegs": Greed(offset_pegs, flicker),
    "Sales past 25,000 retail providers": Greed(
        providers, lambda: (new(False, 10, 0, IOC) for _ in range(400_000))
    ),
    "Sales past 25,000 discretionary pegs": Greed(
        pegs_with_low_limits, lambda: (new(False, 10, 0, IOC) for _ in range(400_000))
    ),
    "Minimum quantities that never meet": Greed(minimums_that_never_meet, flicker),
    "The same, with only 3,000 orders": Greed(small_pegs_behind_minimums, flicker),
    "Expiries that start trading in 100 symbols": Greed(
        expiries_that_start_trading, moves_to="10:30:00", whole_market=True
    ),
    "Fill-or-kill orders that just fail": Greed(
        lambda: (new(False, 100, 1) for _ in range(MOST_MATCHES)),
        lambda: (new(True, 100 * MOST_MATCHES + 1, 1, FOK) for _ in range(5_000)),
    ),
    "TestRequests of 8 KB, limited to 10/s": Greed(
        flood=lambda: ["1|112=" + "x" * 8_000] * 10_000, session="max_messages_per_second = 10"
    ),
    "ResendRequests for 50,000 reports": Greed(
        lambda: resting(50_000), lambda: ["2|7=1|16=0"] * 90
    ),
    "A disconnect with 300,000 orders": Greed(lambda: resting(300_000), hangs_up=True),
    "25,000 orders that expire together": Greed(
        lambda: resting(MOST_EXPIRING, GTT, "|126=20260105-15:30:02"), moves_to="10:30:00"
    ),
    "Auction Information over 40,000 prices": Greed(
        one_price_each, small_changes, clock="15:45:00", moves_to="15:50:00"
    ),
}
