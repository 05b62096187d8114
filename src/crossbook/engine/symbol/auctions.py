"""The auctions that a symbol is waiting for, and the Auction Information last sent of them."""

from enum import Enum
from typing import final

from crossbook.engine.book.book import Book
from crossbook.engine.book.order import BookName
from crossbook.engine.events.public import AuctionInfo
from crossbook.engine.terms import Auction, Procedure


class Progress(Enum):
    SCHEDULED = 0
    SUSPENDED = 1  # by the operator, with no new time: Rule 11.350(h)
    OVER = 2  # matched, replaced by something else, or never due today


@final
class ScheduledAuction:
    """The open or the close: its Auction Book (or Cross Book), and when it matches."""

    def __init__(self, name: BookName, at: int, lock_in_ns: int, due: bool) -> None:
        self.book = Book(name)
        self.at = at
        self.contingency: Procedure | None = None  # the procedure that replaces the match
        self.holds_next_session = False  # after that procedure, trading waits for the operator
        self.official_price = 0
        self._lock_in_ns = lock_in_ns
        self._progress = Progress.SCHEDULED if due else Progress.OVER

    @property
    def due(self) -> bool:
        """Whether it is still to come, though its time may have passed."""
        return self._progress is not Progress.OVER

    @property
    def suspended(self) -> bool:
        return self._progress is Progress.SUSPENDED

    @property
    def lock_in_at(self) -> int:
        return self.at - self._lock_in_ns

    def reschedule(self, at: int) -> None:
        assert self.due, "an auction that is over cannot be moved"
        self.at = at
        self._progress = Progress.SCHEDULED

    def suspend(self) -> None:
        assert self.due, "an auction that is over cannot be suspended"
        self._progress = Progress.SUSPENDED

    def declare_contingency(self, procedure: Procedure, hold: bool) -> None:
        assert self.due, "an auction that is over cannot be replaced"
        self.contingency = procedure
        self.holds_next_session = hold

    def finish(self) -> None:
        self._progress = Progress.OVER

    def reinstate(self) -> None:
        """A new issue has not opened, whatever the time."""
        if not self.due:
            self._progress = Progress.SCHEDULED

    def set_official_price(self, price: int) -> None:
        self.official_price = price


@final
class BackupExchange:
    """The exchange whose close may stand in for this one's: Rule 11.350(d)(4)(B)."""

    def __init__(self) -> None:
        self._designated = False
        self._price = 0

    @property
    def official_close(self) -> int:
        """Zero unless it was designated in time and has reported its close."""
        return self._price if self._designated else 0

    def designate(self) -> None:
        self._designated = True

    def report_close(self, price: int) -> None:
        self._price = price


class PendingAuction:
    """The Halt, IPO or Volatility Auction that a halted symbol is waiting for.

    This is what the symbol keeps of it. Its rules are in `auction.reopening.Reopening`.
    """

    def __init__(self, auction: Auction) -> None:
        self.auction = auction
        self.match_at = 0
        self.suspended = False
        self.closes = False  # it stands in for the Closing Auction: Rule 11.350(f)(3)

    def suspend(self) -> None:
        self.suspended = True

    def start(self, match_at: int) -> None:
        """Begin the Order Acceptance Period, or take it up again after a hold."""
        raise NotImplementedError

    def schedule(self, match_at: int) -> None:
        raise NotImplementedError

    def is_due(self) -> bool:
        raise NotImplementedError

    def attempt(self) -> bool:
        """Match if it is due and nothing stands in the way. True if trading has resumed."""
        raise NotImplementedError

    def tick(self) -> None:
        """Each second: attempt the match, and failing that send Auction Information."""
        raise NotImplementedError


@final
class LastInformation:
    """Auction Information goes out each second, but is priced again only after a change."""

    def __init__(self) -> None:
        self.unchanged: AuctionInfo | None = None  # the last message, while its figures hold
        self.scheduled_sent_at = 0  # of the last message about the open or the close

    def remember(self, info: AuctionInfo) -> None:
        self.unchanged = info

    def invalidate(self) -> None:
        self.unchanged = None

    def note_scheduled(self, at: int) -> None:
        self.scheduled_sent_at = at
