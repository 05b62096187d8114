"""The rulebook's vocabulary. Each value is its name in the scenario language."""

from enum import StrEnum


class Side(StrEnum):
    BUY = "buy"
    SELL = "sell"
    SELL_SHORT = "sell_short"
    SELL_SHORT_EXEMPT = "sell_short_exempt"


class TimeInForce(StrEnum):
    DAY = "day"
    GTX = "gtx"
    SYS = "sys"
    GTT = "gtt"
    IOC = "ioc"
    FOK = "fok"
    ON_OPEN = "on_open"
    ON_CLOSE = "on_close"


class Peg(StrEnum):
    MIDPOINT = "midpoint"
    PRIMARY = "primary"
    DISCRETIONARY = "discretionary"
    OFFSET = "offset"
    MARKET = "market"
    CORPORATE = "corporate"


class Retail(StrEnum):
    ORDER = "order"  # a Retail order
    PROVIDER = "provider"  # a Retail Liquidity Provider order


class Source(StrEnum):
    """Where an order comes from, if not from a member. Its id is forgotten once it is finished."""

    SIMULATED = "simulated"
    RECORDED = "recorded"  # it stands for a real day's orders, which have passed their lock-in


class RetailInterest(StrEnum):
    """The sides for which the Retail Liquidity Indicator is on."""

    NONE = "none"
    BUY = "buy"
    SELL = "sell"
    BOTH = "both"


class AwayVenue(StrEnum):
    """The other exchanges, by LastMkt code. At one price the router takes them in this order."""

    XNYS = "XNYS"
    ARCX = "ARCX"
    XASE = "XASE"
    XCHI = "XCHI"
    XCIS = "XCIS"
    BATS = "BATS"
    BATY = "BATY"
    EDGA = "EDGA"
    EDGX = "EDGX"
    XNGS = "XNGS"
    XBOS = "XBOS"
    XPHL = "XPHL"
    LTSE = "LTSE"
    MEMX = "MEMX"
    EPRL = "EPRL"
    UNNAMED = "XXXX"  # the code that ISO 10383 has for no market


class MinQtyMode(StrEnum):
    COMPOSITE = "composite"
    CANCEL_REMAINING = "cancel_remaining"
    AON_REMAINING = "aon_remaining"


class Auction(StrEnum):
    OPENING = "opening"
    CLOSING = "closing"
    IPO = "ipo"
    HALT = "halt"
    VOLATILITY = "volatility"
    OPENING_PROCESS = "opening_process"


class Liquidity(StrEnum):
    ADDED = "added"
    REMOVED = "removed"
    RECHECK = "recheck"  # removed by an order that the system had just repriced
    AUCTION = "auction"
    ROUTED = "routed"  # taken from an away venue


class Imbalance(StrEnum):
    BUY = "buy"
    SELL = "sell"
    NONE = "none"


class Official(StrEnum):
    OPEN = "open"
    CLOSE = "close"


class Bell(StrEnum):
    """The day's market-wide announcements, in order."""

    START_OF_MESSAGES = "start_of_messages"
    PRE_MARKET = "pre_market"
    REGULAR = "regular"
    POST_MARKET = "post_market"
    CLOSED = "closed"
    END_OF_MESSAGES = "end_of_messages"


class TradingStatus(StrEnum):
    TRADING = "trading"
    HALTED = "halted"
    ORDER_ACCEPTANCE = "order_acceptance"
    PAUSED = "paused"


class StatusReason(StrEnum):
    NORMAL = "normal"
    NEWS = "news"
    NEWS_RELEASED = "news_released"
    OPERATIONAL = "operational"
    VOLATILITY = "volatility"
    CIRCUIT_BREAKER_1 = "circuit_breaker_1"
    CIRCUIT_BREAKER_2 = "circuit_breaker_2"
    CIRCUIT_BREAKER_3 = "circuit_breaker_3"
    IPO_NOT_TRADING = "ipo_not_trading"
    IPO_DEFERRED = "ipo_deferred"
    IPO_ACCEPTANCE = "ipo_acceptance"
    IPO_PRE_LAUNCH = "ipo_pre_launch"
    HELD = "held"  # waiting for the operator, on this exchange alone


class ShortSaleState(StrEnum):
    OFF = "off"
    TRIGGERED = "triggered"  # today
    CARRIED_OVER = "carried_over"  # from the trading day before
    LIFTED = "lifted"


class HaltReason(StrEnum):
    NEWS = "news"
    OPERATIONAL = "operational"


class QuoteSide(StrEnum):
    BID = "bid"
    ASK = "ask"


class Band(StrEnum):
    LOWER = "lower"
    UPPER = "upper"


class IssueKind(StrEnum):
    IPO = "ipo"
    NEW_ISSUE = "new_issue"


class UnderwriterAction(StrEnum):
    READY = "ready"
    APPROVE = "approve"
    EXTEND = "extend"
    POSTPONE = "postpone"


class Procedure(StrEnum):
    OPEN = "open"
    CLOSE_PRIMARY = "close_primary"
    CLOSE_SECONDARY = "close_secondary"
    REOPEN = "reopen"
    IPO_RESET = "ipo_reset"


class Widening(StrEnum):
    """What a Volatility Auction Collar widens by a percentage of."""

    COLLAR = "collar"
    REFERENCE = "reference"


class ScheduledTime(StrEnum):
    """A Volatility Auction's Scheduled Auction Time, once it is being attempted each second."""

    NEXT_MARK = "next_mark"
    ZERO = "zero"
