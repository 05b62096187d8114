"""A symbol's phases, as one transition table. The diagram in the docs is generated from it."""

from enum import StrEnum
from typing import Final


class Session(StrEnum):
    """The trading session that a symbol is in, halted or not."""

    CLOSED = "closed"
    PRE_MARKET = "pre_market"
    REGULAR = "regular"
    POST_MARKET = "post_market"


class Phase(StrEnum):
    CLOSED = "closed"
    PRE_MARKET = "pre_market"
    REGULAR = "regular"
    POST_MARKET = "post_market"
    HALTED = "halted"
    ORDER_ACCEPTANCE = "order_acceptance"  # of a Halt Auction
    PAUSED = "paused"  # accepting orders for a Volatility Auction
    IPO_PENDING = "ipo_pending"
    IPO_ACCEPTANCE = "ipo_acceptance"
    IPO_PRE_LAUNCH = "ipo_pre_launch"
    HELD = "held"  # waiting for the operator


class Trigger(StrEnum):
    START = "start"
    OPEN = "open"
    CLOSE = "close"
    END = "end"
    HALT = "halt"
    ACCEPT = "accept"
    PAUSE = "pause"
    HOLD = "hold"
    SCHEDULE_IPO = "schedule_ipo"
    ACCEPT_IPO = "accept_ipo"
    PRE_LAUNCH = "pre_launch"
    REOPEN_CLOSED = "reopen_closed"
    REOPEN_PRE_MARKET = "reopen_pre_market"
    REOPEN_REGULAR = "reopen_regular"
    REOPEN_POST_MARKET = "reopen_post_market"


_STOPS: Final = {Trigger.HALT: Phase.HALTED, Trigger.HOLD: Phase.HELD}
_BREAKER: Final = {Trigger.ACCEPT: Phase.ORDER_ACCEPTANCE}
_NEW_IPO: Final = {Trigger.SCHEDULE_IPO: Phase.IPO_PENDING}
_LAUNCH: Final = {
    Trigger.REOPEN_REGULAR: Phase.REGULAR,
    Trigger.REOPEN_POST_MARKET: Phase.POST_MARKET,
}
_REOPEN: Final = {
    Trigger.REOPEN_CLOSED: Phase.CLOSED,
    Trigger.REOPEN_PRE_MARKET: Phase.PRE_MARKET,
    **_LAUNCH,
}
_IPO: Final = {**_NEW_IPO, Trigger.HOLD: Phase.HELD, Trigger.END: Phase.IPO_PENDING}

TRANSITIONS: Final[dict[Phase, dict[Trigger, Phase]]] = {
    Phase.CLOSED: {Trigger.START: Phase.PRE_MARKET, **_STOPS, **_NEW_IPO},
    Phase.PRE_MARKET: {
        Trigger.OPEN: Phase.REGULAR,
        Trigger.CLOSE: Phase.POST_MARKET,  # its open was suspended all day
        **_STOPS,
        **_BREAKER,
        **_NEW_IPO,
    },
    Phase.REGULAR: {
        Trigger.CLOSE: Phase.POST_MARKET,
        Trigger.PAUSE: Phase.PAUSED,
        **_STOPS,
        **_BREAKER,
        **_NEW_IPO,
    },
    Phase.POST_MARKET: {Trigger.END: Phase.CLOSED, **_STOPS, **_BREAKER},
    Phase.HALTED: {**_STOPS, **_BREAKER, **_REOPEN, **_NEW_IPO, Trigger.END: Phase.HALTED},
    Phase.ORDER_ACCEPTANCE: {**_STOPS, **_BREAKER, **_REOPEN, Trigger.END: Phase.HALTED},
    Phase.PAUSED: {**_STOPS, **_BREAKER, **_LAUNCH, Trigger.END: Phase.CLOSED},
    Phase.IPO_PENDING: {Trigger.ACCEPT_IPO: Phase.IPO_ACCEPTANCE, **_IPO},
    Phase.IPO_ACCEPTANCE: {Trigger.PRE_LAUNCH: Phase.IPO_PRE_LAUNCH, **_LAUNCH, **_IPO},
    Phase.IPO_PRE_LAUNCH: {**_LAUNCH, **_IPO},
    Phase.HELD: {
        Trigger.HALT: Phase.HALTED,
        Trigger.PAUSE: Phase.PAUSED,
        Trigger.END: Phase.CLOSED,
        **_BREAKER,
        **_REOPEN,
        **_NEW_IPO,
    },
}

SESSION_START: Final = {
    Session.PRE_MARKET: Trigger.START,
    Session.REGULAR: Trigger.OPEN,
    Session.POST_MARKET: Trigger.CLOSE,
    Session.CLOSED: Trigger.END,
}
REOPEN_INTO: Final = {
    Session.CLOSED: Trigger.REOPEN_CLOSED,
    Session.PRE_MARKET: Trigger.REOPEN_PRE_MARKET,
    Session.REGULAR: Trigger.REOPEN_REGULAR,
    Session.POST_MARKET: Trigger.REOPEN_POST_MARKET,
}

CONTINUOUS: Final = (Phase.PRE_MARKET, Phase.REGULAR, Phase.POST_MARKET)
NOT_STOPPED: Final = (Phase.CLOSED, Phase.PRE_MARKET, Phase.REGULAR, Phase.POST_MARKET)
COLLECTING_ORDERS: Final = (
    Phase.ORDER_ACCEPTANCE,
    Phase.PAUSED,
    Phase.IPO_ACCEPTANCE,
    Phase.IPO_PRE_LAUNCH,
)
