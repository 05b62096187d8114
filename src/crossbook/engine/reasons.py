"""Why something was refused or cancelled: a stable code, and the same in words."""

from enum import StrEnum
from typing import Final


class Reason(StrEnum):
    # An order or a replace is refused
    UNKNOWN_SYMBOL = "unknown_symbol"
    DUPLICATE_ID = "duplicate_id"
    MARKET_CLOSED = "market_closed"
    SYMBOL_HALTED = "symbol_halted"
    INVALID_QTY = "invalid_qty"
    INVALID_PRICE = "invalid_price"
    INVALID_TICK = "invalid_tick"
    INVALID_DISPLAY = "invalid_display"
    INVALID_MIN_QTY = "invalid_min_qty"
    INVALID_AGID = "invalid_agid"
    INVALID_EXPIRE = "invalid_expire"
    EXPIRE_WITHOUT_GTT = "expire_without_gtt"
    MARKET_WITH_TIF = "market_with_tif"
    MARKET_WITH_DISPLAY = "market_with_display"
    RESERVE_WITH_IMMEDIATE_TIF = "reserve_with_immediate_tif"
    PEG_WITH_DISPLAY = "peg_with_display"
    PEG_WITH_AUCTION_TIF = "peg_with_auction_tif"
    PEG_WITH_ROUTABLE = "peg_with_routable"
    ISO_WITHOUT_LIMIT_IOC = "iso_without_limit_ioc"
    ROUTABLE_WITH_TIF = "routable_with_tif"
    ROUTABLE_WITH_AGID_DECREMENT = "routable_with_agid_decrement"
    MIN_QTY_WITH_DISPLAY = "min_qty_with_display"
    MIN_QTY_WITH_TIF = "min_qty_with_tif"
    MIN_QTY_WITH_ROUTABLE = "min_qty_with_routable"
    MIN_QTY_WITH_ISO = "min_qty_with_iso"
    MIN_QTY_MODE_WITHOUT_MIN_QTY = "min_qty_mode_without_min_qty"
    MIN_QTY_WITH_QUEUED_MARKET = "min_qty_with_queued_market"
    ROUTABLE_WITH_QUEUED_MARKET = "routable_with_queued_market"
    MARKET_NOT_ACCEPTED = "market_not_accepted"
    PEG_NOT_ACCEPTED = "peg_not_accepted"
    TIF_NOT_ACCEPTED = "tif_not_accepted"
    NOT_LISTED_HERE = "not_listed_here"
    NO_REFERENCE_PRICE = "no_reference_price"
    HYPER_AGGRESSIVE = "hyper_aggressive"
    LOCKED_OUT = "locked_out"
    NO_CLOSING_AUCTION = "no_closing_auction"
    LATER_PEG_NOT_ACCEPTED = "later_peg_not_accepted"
    LATER_PEG_IN_AUCTION = "later_peg_in_auction"
    INVALID_OFFSET = "invalid_offset"
    OFFSET_LIMIT = "offset_limit"
    OFFSET_WITHOUT_PEG = "offset_without_peg"
    OFFSET_PEG_WITH_TIF = "offset_peg_with_tif"
    CORPORATE_PEG_WITH_SELL = "corporate_peg_with_sell"
    D_LIMIT_WITHOUT_LIMIT = "d_limit_without_limit"
    D_LIMIT_WITH_TIF = "d_limit_with_tif"
    D_LIMIT_WITH_ROUTABLE = "d_limit_with_routable"
    D_LIMIT_NOT_ACCEPTED = "d_limit_not_accepted"
    MIN_QTY_WITH_D_LIMIT = "min_qty_with_d_limit"
    PROVIDER_WITHOUT_MIDPOINT_PEG = "provider_without_midpoint_peg"
    MIN_QTY_WITH_PROVIDER = "min_qty_with_provider"
    INVALID_DISPLAY_RANGE = "invalid_display_range"
    DISPLAY_RANGE_WITHOUT_RESERVE = "display_range_without_reserve"

    # A cancel or a replace is refused
    UNKNOWN_ORDER = "unknown_order"
    ORDER_FINISHED = "order_finished"
    LOCKED_IN = "locked_in"
    TOO_LATE_TO_CORRECT = "too_late_to_correct"
    NOT_ON_CLOSE = "not_on_close"
    QTY_BELOW_FILLED = "qty_below_filled"
    PRICE_ON_MARKET_ORDER = "price_on_market_order"

    # Shares are cancelled
    REQUESTED = "requested"
    DISCONNECTED = "disconnected"
    SESSION_DISABLED = "session_disabled"
    ERROR_CORRECTED = "error_corrected"
    UNFILLED = "unfilled"
    MIN_QTY_REMAINDER = "min_qty_remainder"
    TRADE_LIMIT = "trade_limit"
    MATCH_LIMIT = "match_limit"
    PASS_LIMIT = "pass_limit"
    REPRICING_LIMIT = "repricing_limit"
    PRICE_LEVEL_LIMIT = "price_level_limit"
    SLIDING_LIMIT = "sliding_limit"
    ANTI_INTERNALIZATION = "anti_internalization"
    EXPIRED = "expired"
    AUCTION_ENDED = "auction_ended"
    BEYOND_COLLAR = "beyond_collar"
    VOLATILITY_CLOSE = "volatility_close"
    CONTINGENCY = "contingency"
    IPO_RESCHEDULED = "ipo_rescheduled"

    # An operator's command is refused
    ALREADY_LISTED = "already_listed"
    WRONG_PHASE = "wrong_phase"
    ALREADY_TRADED = "already_traded"
    INVALID_TIME = "invalid_time"
    INVALID_VALUE = "invalid_value"
    INVALID_QUOTE_SIZE = "invalid_quote_size"
    NO_BANDS = "no_bands"
    AWAITING_BANDS = "awaiting_bands"
    NO_SUCH_AUCTION = "no_such_auction"
    NOT_READY = "not_ready"
    BAND_TOO_WIDE = "band_too_wide"
    CIRCUIT_BREAKER_UNAVAILABLE = "circuit_breaker_unavailable"
    CIRCUIT_BREAKER_IN_FORCE = "circuit_breaker_in_force"
    UNKNOWN_TRADE = "unknown_trade"


TEXT: Final[dict[Reason, str]] = {
    Reason.UNKNOWN_SYMBOL: "The symbol is not traded here",
    Reason.DUPLICATE_ID: "The order id has already been used today",
    Reason.MARKET_CLOSED: "The market is closed (Rule 11.110)",
    Reason.SYMBOL_HALTED: "The symbol is halted and not yet accepting orders (Rule 11.271)",
    Reason.INVALID_QTY: "qty must be from 1 to the largest order size",
    Reason.INVALID_PRICE: "price must be above zero and at most the highest order price",
    Reason.INVALID_TICK: "price must be whole cents from $1.00 up (Rule 11.210)",
    Reason.INVALID_DISPLAY: "display must be from 0 to qty (Rule 11.190(b)(2))",
    Reason.INVALID_MIN_QTY: "min_qty cannot be negative (Rule 11.190(b)(11))",
    Reason.INVALID_AGID: "agid is two letters or digits, then O, N, B, S or D (Rule 11.190(e))",
    Reason.INVALID_EXPIRE: (
        "tif gtt needs an expire time in the rest of today's hours (Rule 11.190(c))"
    ),
    Reason.EXPIRE_WITHOUT_GTT: "expire goes only with tif gtt (Rule 11.190(c))",
    Reason.MARKET_WITH_TIF: "A market order cannot have tif gtx, sys or gtt (Rule 11.190(a)(2)(A))",
    Reason.MARKET_WITH_DISPLAY: "A market order cannot have display (Rule 11.190(a)(2))",
    Reason.RESERVE_WITH_IMMEDIATE_TIF: (
        "A reserve display cannot go with tif ioc or fok (Rule 11.190(b)(2))"
    ),
    Reason.PEG_WITH_DISPLAY: "A peg cannot have display above 0 (Rule 11.190(a)(3))",
    Reason.PEG_WITH_AUCTION_TIF: (
        "A peg cannot have tif on_open or on_close (Rule 11.350(a)(20) to (25))"
    ),
    Reason.PEG_WITH_ROUTABLE: "A peg cannot be routable (Rule 11.190(a)(3))",
    Reason.ISO_WITHOUT_LIMIT_IOC: (
        "iso needs a price, tif ioc, no peg and no routable (Rule 11.190(b)(12))"
    ),
    Reason.ROUTABLE_WITH_TIF: (
        "routable cannot go with tif fok, on_open or on_close (Rule 11.230(b))"
    ),
    Reason.ROUTABLE_WITH_AGID_DECREMENT: "routable cannot go with agid action D (Rule 11.190(e))",
    Reason.MIN_QTY_WITH_DISPLAY: "min_qty on a limit order needs display 0 (Rule 11.190(b)(11))",
    Reason.MIN_QTY_WITH_TIF: (
        "min_qty cannot go with tif fok, on_open or on_close (Rule 11.190(b)(11))"
    ),
    Reason.MIN_QTY_WITH_ROUTABLE: "min_qty cannot go with routable (Rule 11.190(b)(11))",
    Reason.MIN_QTY_WITH_ISO: "min_qty cannot go with iso (Rule 11.190(b)(11))",
    Reason.MIN_QTY_MODE_WITHOUT_MIN_QTY: "min_qty_mode needs min_qty (Rule 11.190(b)(11))",
    Reason.MIN_QTY_WITH_QUEUED_MARKET: (
        "min_qty cannot go on a market order before the open (Rule 11.190(a)(2))"
    ),
    Reason.ROUTABLE_WITH_QUEUED_MARKET: (
        "A market order before the open cannot be routable (Rule 11.190(a)(2))"
    ),
    Reason.MARKET_NOT_ACCEPTED: (
        "This market order is not accepted in this session (Rule 11.190(a)(2)(E))"
    ),
    Reason.PEG_NOT_ACCEPTED: (
        "This peg is not accepted in this session or auction (Rule 11.350(a)(3))"
    ),
    Reason.TIF_NOT_ACCEPTED: "This tif is not accepted in this session (Rule 11.190(a)(1)(E))",
    Reason.NOT_LISTED_HERE: "Only for symbols listed on this exchange (Rule 11.350)",
    Reason.NO_REFERENCE_PRICE: (
        "The symbol has no Order Collar Reference Price yet (Rule 11.190(f)(1)(B))"
    ),
    Reason.HYPER_AGGRESSIVE: (
        "Market orders and prices beyond the collar end at lock-in (Rule 11.350(a)(22)(B))"
    ),
    Reason.LOCKED_OUT: "The Auction Book is locked out until the match (Rule 11.350(a)(23))",
    Reason.NO_CLOSING_AUCTION: "There will be no Closing Auction (Rule 11.350(d)(4)(B))",
    Reason.LATER_PEG_NOT_ACCEPTED: (
        "This peg or retail is for regular hours, or with tif day before them"
    ),
    Reason.LATER_PEG_IN_AUCTION: (
        "While an auction is pending, this peg or retail cannot have tif ioc or fok. "
        "No tif will do if the auction closes the day"
    ),
    Reason.INVALID_OFFSET: (
        "offset must be within the largest allowed ($100 by default), "
        "and in whole cents unless the limit is under $1"
    ),
    Reason.OFFSET_LIMIT: (
        "The symbol is at the venue's limit on different offsets (max_peg_offsets)"
    ),
    Reason.OFFSET_WITHOUT_PEG: "offset goes only with peg offset or peg market",
    Reason.OFFSET_PEG_WITH_TIF: "peg offset cannot go with tif ioc or fok",
    Reason.CORPORATE_PEG_WITH_SELL: "peg corporate needs side buy",
    Reason.D_LIMIT_WITHOUT_LIMIT: (
        "discretionary_limit needs a price and no peg (Rule 11.190(b)(7))"
    ),
    Reason.D_LIMIT_WITH_TIF: (
        "discretionary_limit needs tif day, gtx, sys or gtt (Rule 11.190(b)(7))"
    ),
    Reason.D_LIMIT_WITH_ROUTABLE: (
        "discretionary_limit cannot go with routable (Rule 11.190(b)(7))"
    ),
    Reason.D_LIMIT_NOT_ACCEPTED: (
        "discretionary_limit is for regular hours, or with tif day before them (Rule 11.190(b)(7))"
    ),
    Reason.MIN_QTY_WITH_D_LIMIT: "min_qty cannot go with discretionary_limit (Rule 11.190(b)(7))",
    Reason.PROVIDER_WITHOUT_MIDPOINT_PEG: "retail provider needs peg midpoint",
    Reason.MIN_QTY_WITH_PROVIDER: "min_qty cannot go with retail provider",
    Reason.INVALID_DISPLAY_RANGE: (
        "display_range must be from 1 to below display, in round lots unless display is an odd lot"
    ),
    Reason.DISPLAY_RANGE_WITHOUT_RESERVE: (
        "display_range needs a limit order with display above 0 (Rule 11.190(b)(2))"
    ),
    Reason.UNKNOWN_ORDER: "No order has this id",
    Reason.ORDER_FINISHED: "The order is already filled, cancelled or rejected",
    Reason.LOCKED_IN: "The order is locked in until the match (Rule 11.350(a)(22)(A))",
    Reason.TOO_LATE_TO_CORRECT: (
        "Errors cannot be corrected this near the close (Rule 11.350(d)(1)(C))"
    ),
    Reason.NOT_ON_CLOSE: "Only an on-close order can be corrected (Rule 11.350(d)(1)(C))",
    Reason.QTY_BELOW_FILLED: "qty is less than what has already filled (Rule 11.190(d))",
    Reason.PRICE_ON_MARKET_ORDER: "A market order cannot be given a price (Rule 11.190(d))",
    Reason.REQUESTED: "Cancelled on request",
    Reason.DISCONNECTED: "Cancelled because the session disconnected",
    Reason.SESSION_DISABLED: "Cancelled because the operator disabled the session",
    Reason.ERROR_CORRECTED: "Cancelled by the operator to correct an error (Rule 11.350(d)(1)(C))",
    Reason.UNFILLED: "The order could not fill at once and may not rest (Rule 11.350(a)(4))",
    Reason.MIN_QTY_REMAINDER: "Fewer shares than min_qty remain (Rule 11.190(b)(11))",
    Reason.TRADE_LIMIT: "The symbol has had as many trades at once as the venue allows",
    Reason.MATCH_LIMIT: (
        "It reached the venue's limit on resting orders matched at once (max_matches_at_once)"
    ),
    Reason.PASS_LIMIT: (
        "It reached the venue's limit on resting orders passed over at once (max_passes_at_once)"
    ),
    Reason.REPRICING_LIMIT: (
        "The symbol reached the venue's limit on repricings at once (max_repricings_at_once)"
    ),
    Reason.PRICE_LEVEL_LIMIT: (
        "It is far from the market, and its book is at the limit on prices (max_price_levels)"
    ),
    Reason.SLIDING_LIMIT: (
        "It would slide, and the symbol is at its limit of such orders (max_sliding_orders)"
    ),
    Reason.ANTI_INTERNALIZATION: (
        "It would have traded with the member's own order (Rule 11.190(e))"
    ),
    Reason.EXPIRED: "Its time in force ended (Rule 11.190(c))",
    Reason.AUCTION_ENDED: ("Left over when its auction ended (Rule 11.350)"),
    Reason.BEYOND_COLLAR: (
        "Left over from the open and priced beyond the collar (Rule 11.350(c)(3)(A))"
    ),
    Reason.VOLATILITY_CLOSE: (
        "Not eligible for a closing Volatility Auction (Rule 11.350(f)(3)(A)(iii))"
    ),
    Reason.CONTINGENCY: "Cancelled by a contingency procedure (Rules 11.350 and 11.231(d))",
    Reason.IPO_RESCHEDULED: "The IPO was scheduled anew or postponed (Rule 11.280(h)(8)(B))",
    Reason.ALREADY_LISTED: "The symbol is already listed",
    Reason.WRONG_PHASE: "The symbol's phase does not allow this",
    Reason.ALREADY_TRADED: "An IPO needs a symbol that has not traded today (Rule 11.280(g)(7))",
    Reason.INVALID_TIME: "The time is past, or outside the hours of this auction (Rule 11.350(h))",
    Reason.INVALID_VALUE: "One of the command's values is out of range",
    Reason.INVALID_QUOTE_SIZE: (
        "bid_size needs bid, ask_size needs ask, and each is from 0 to 100 billion"
    ),
    Reason.NO_BANDS: "The symbol has no price bands (Rule 11.280(e))",
    Reason.AWAITING_BANDS: "Trading resumes when price bands arrive (Rule 11.350(f)(2)(H))",
    Reason.NO_SUCH_AUCTION: "No such auction is pending",
    Reason.NOT_READY: "The underwriter must say ready before approving (Rule 11.280(h)(8)(A))",
    Reason.BAND_TOO_WIDE: (
        "An underwriter's band is wider than the rules allow (Rule 11.280(h)(8)(A))"
    ),
    Reason.CIRCUIT_BREAKER_UNAVAILABLE: (
        "This level has been used today or is out of its hours (Rule 11.280(a))"
    ),
    Reason.CIRCUIT_BREAKER_IN_FORCE: "A market-wide circuit breaker is in force (Rule 11.280(a))",
    Reason.UNKNOWN_TRADE: "No such trade or sale stands",
}
