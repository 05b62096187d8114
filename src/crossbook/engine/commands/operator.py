"""The commands of the operator and the away market. Not compiled: mypyc cannot inherit fields."""

from dataclasses import dataclass, fields
from typing import ClassVar

from crossbook.engine.copying import Reduced, blank
from crossbook.engine.record import Command
from crossbook.engine.terms import (
    Auction,
    AwayVenue,
    Band,
    HaltReason,
    IssueKind,
    Procedure,
    QuoteSide,
    ShortSaleState,
    StatusReason,
    UnderwriterAction,
)


@dataclass
class OperatorCommand(Command):
    __setattr__ = Command._assign_checked

    def fields(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __reduce__(self) -> Reduced:
        return blank, (type(self),), vars(self)


@dataclass
class SymbolCommand(OperatorCommand):
    symbol: str


@dataclass
class ListSymbol(SymbolCommand):
    """The last two fields carry a halt or a short sale test over from the day before."""

    NAME: ClassVar[str] = "list"
    listed: bool = True
    previous_close: int = 0
    luld_tier: int = 0
    round_lot: int = 100
    halted: StatusReason | None = None
    short_sale_test: ShortSaleState = ShortSaleState.OFF


@dataclass
class SetRoundLot(SymbolCommand):
    NAME: ClassVar[str] = "round_lot"
    shares: int


@dataclass
class AwayQuote(SymbolCommand):
    """Both sides of one venue's quote. Only a side with a size can be routed to."""

    NAME: ClassVar[str] = "away_quote"
    bid: int = 0
    ask: int = 0
    venue: AwayVenue = AwayVenue.UNNAMED
    bid_size: int = 0
    ask_size: int = 0


@dataclass
class AwaySale(SymbolCommand):
    NAME: ClassVar[str] = "away_sale"
    price: int
    qty: int
    sale_id: str = ""
    closing: bool = False


@dataclass
class BreakAwaySale(SymbolCommand):
    NAME: ClassVar[str] = "break_away_sale"
    sale_id: str


@dataclass
class BackupClose(SymbolCommand):
    NAME: ClassVar[str] = "backup_close"
    price: int


@dataclass
class Unstable(SymbolCommand):
    NAME: ClassVar[str] = "unstable"
    side: QuoteSide
    ms: int = 2
    price: int = 0  # left out, that side of the NBBO


@dataclass
class SetShortSaleTest(SymbolCommand):
    NAME: ClassVar[str] = "short_sale_test"
    on: bool


@dataclass
class SetBands(SymbolCommand):
    NAME: ClassVar[str] = "bands"
    lower: int
    upper: int


@dataclass
class Halt(SymbolCommand):
    NAME: ClassVar[str] = "halt"
    reason: HaltReason = HaltReason.NEWS


@dataclass
class Resume(SymbolCommand):
    NAME: ClassVar[str] = "resume"
    match: int = 0


@dataclass
class Pause(SymbolCommand):
    NAME: ClassVar[str] = "pause"
    band: Band


@dataclass
class Ipo(SymbolCommand):
    NAME: ClassVar[str] = "ipo"
    issue_price: int
    accept_from: int = 0
    match: int = 0
    kind: IssueKind = IssueKind.IPO


@dataclass
class Underwriter(SymbolCommand):
    NAME: ClassVar[str] = "underwriter"
    action: UnderwriterAction
    band_up: int = 0
    band_down: int = 0
    match: int = 0


@dataclass
class Hold(SymbolCommand):
    """Stop a symbol and its auctions until the operator acts."""

    NAME: ClassVar[str] = "hold"


@dataclass
class RunAuction(OperatorCommand):
    """Run, now, the auction that a held symbol missed."""

    NAME: ClassVar[str] = "run_auction"
    symbol: str = ""


@dataclass
class Contingency(OperatorCommand):
    NAME: ClassVar[str] = "contingency"
    procedure: Procedure
    symbol: str = ""
    accept_from: int = 0
    match: int = 0
    hold: bool = False


@dataclass
class Reschedule(OperatorCommand):
    NAME: ClassVar[str] = "reschedule"
    auction: Auction
    symbol: str = ""
    match: int = 0


@dataclass
class CircuitBreaker(OperatorCommand):
    NAME: ClassVar[str] = "circuit_breaker"
    level: int


@dataclass
class CorrectError(OperatorCommand):
    NAME: ClassVar[str] = "correct_error"
    id: str


@dataclass
class BreakTrade(OperatorCommand):
    NAME: ClassVar[str] = "break_trade"
    trade_id: int


@dataclass
class Outage(OperatorCommand):
    """The venue was down from the engine's last instant until this command's time.

    A match missed by at most `grace_ms` runs now. Any other missed match holds its symbol.
    """

    NAME: ClassVar[str] = "outage"
    grace_ms: int = 0


@dataclass
class Wait(OperatorCommand):
    NAME: ClassVar[str] = "wait"
