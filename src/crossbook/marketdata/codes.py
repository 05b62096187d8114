"""The flag bits of TOPS and DEEP, and the feeds' codes for the engine's terms."""

from typing import Final

from crossbook.engine.terms import (
    Auction,
    Bell,
    Imbalance,
    Official,
    RetailInterest,
    ShortSaleState,
    StatusReason,
    TradingStatus,
)

# Quote and sale flags
UNAVAILABLE: Final = 0x80
SWEEP: Final = 0x80
EXTENDED_HOURS: Final = 0x40
ODD_LOT: Final = 0x20
TRADE_THROUGH_EXEMPT: Final = 0x10
SINGLE_PRICE_CROSS: Final = 0x08

# Security Directory flags
TEST_SYMBOL: Final = 0x80
TEST_SYMBOLS: Final = ("ZIEXT", "ZEXIT", "ZXIET")

SYSTEM_EVENT: Final[dict[Bell, str]] = {
    Bell.START_OF_MESSAGES: "O",
    Bell.PRE_MARKET: "S",
    Bell.REGULAR: "R",
    Bell.POST_MARKET: "M",
    Bell.CLOSED: "E",
    Bell.END_OF_MESSAGES: "C",
}
TRADING_STATUS: Final[dict[TradingStatus, str]] = {
    TradingStatus.TRADING: "T",
    TradingStatus.HALTED: "H",
    TradingStatus.ORDER_ACCEPTANCE: "O",
    TradingStatus.PAUSED: "P",
}
UNKNOWN_REASON: Final = "NA"
HALT_REASON: Final[dict[StatusReason, str]] = {
    StatusReason.NEWS: "T1",
    StatusReason.IPO_NOT_TRADING: "IPO1",
    StatusReason.IPO_DEFERRED: "IPOD",
    StatusReason.CIRCUIT_BREAKER_3: "MCB3",
}
ACCEPTANCE_REASON: Final[dict[StatusReason, str]] = {
    StatusReason.NEWS_RELEASED: "T2",
    StatusReason.IPO_ACCEPTANCE: "IPO2",
    StatusReason.IPO_PRE_LAUNCH: "IPO3",
    StatusReason.CIRCUIT_BREAKER_1: "MCB1",
    StatusReason.CIRCUIT_BREAKER_2: "MCB2",
}
SHORT_SALE_DETAIL: Final[dict[ShortSaleState, str]] = {
    ShortSaleState.OFF: " ",
    ShortSaleState.TRIGGERED: "A",
    ShortSaleState.CARRIED_OVER: "C",
    ShortSaleState.LIFTED: "D",
}
RETAIL_INDICATOR: Final[dict[RetailInterest, str]] = {
    RetailInterest.NONE: " ",
    RetailInterest.BUY: "A",
    RetailInterest.SELL: "B",
    RetailInterest.BOTH: "C",
}
AUCTION_TYPE: Final[dict[Auction, str]] = {
    Auction.OPENING: "O",
    Auction.CLOSING: "C",
    Auction.IPO: "I",
    Auction.HALT: "H",
    Auction.VOLATILITY: "V",
}
IMBALANCE_SIDE: Final[dict[Imbalance, str]] = {
    Imbalance.BUY: "B",
    Imbalance.SELL: "S",
    Imbalance.NONE: "N",
}
PRICE_TYPE: Final[dict[Official, str]] = {Official.OPEN: "Q", Official.CLOSE: "M"}
SECURITY_EVENT: Final[dict[Official, str]] = {Official.OPEN: "O", Official.CLOSE: "C"}

# The way back, from a code to the engine's word for it
AUCTION_WORDS: Final = {code: auction.value for auction, code in AUCTION_TYPE.items()}
IMBALANCE_WORDS: Final = {code: side.value for side, code in IMBALANCE_SIDE.items()}


def trading_status(status: TradingStatus, reason: StatusReason, listed: bool) -> tuple[str, str]:
    """The status and reason of a Trading Status message."""
    if status is TradingStatus.TRADING:
        return "T", ""
    if not listed:
        return "H", UNKNOWN_REASON
    if status is TradingStatus.PAUSED:
        return "P", ""
    if status is TradingStatus.HALTED:
        return "H", HALT_REASON.get(reason, UNKNOWN_REASON)
    return "O", ACCEPTANCE_REASON.get(reason, "T2")
