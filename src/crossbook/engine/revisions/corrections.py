"""Every correction to a rule, with the revision that brought it.

Recovery, `explain` and an export all replay a day's commands, so a corrected rule would change
what a stored day did. Each day therefore keeps the revision that it began under.

To correct a rule, add a line here under a revision that has not been released, raising
`rules.LATEST_REVISION` if need be. Then ask `is_missing_from` at one place, where the rule is
applied, with the present rule as the main path. If the old behaviour takes more than a line or
two, it goes in this folder. A feature that changes no stored day needs no entry.
"""

from typing import Final, final

from mypy_extensions import i64


@final
class Correction:
    def __init__(self, revision: i64, rule: str) -> None:
        self.revision = revision
        self.rule = rule

    def is_missing_from(self, revision: i64) -> bool:
        """Whether a day of that revision keeps the behaviour from before this correction."""
        return revision < self.revision


# Continuous trading

FILL_OR_KILL: Final = Correction(
    2, "Fill-or-kill and a composite minimum go by what the same order would fill as IOC."
)
MARKET_ORDER_TRADE_THROUGH: Final = Correction(
    2, "A market order never trades through the away quote, even in a crossed market."
)
SWEEP_IS_EXEMPT: Final = Correction(2, "An intermarket sweep's trade-through is flagged exempt.")
MATCH_AFTER_STEPPING_BACK: Final = Correction(
    2, "An order that is repriced between other orders' turns is matched too."
)
DISCRETION_WHILE_WAITING: Final = Correction(
    2, "A peg that waits for its turn to be repriced keeps its discretion."
)
RETURNING_PEG: Final = Correction(
    2, "A peg that trades as it returns to the price that it left keeps its time."
)
BROKEN_TRIGGER: Final = Correction(
    2, "Breaking the only trade that set off the short sale test ends the test."
)
INSTABILITY_HAS_A_PRICE: Final = Correction(
    3, "A determination of quote instability ends when the away quote's price on its side changes."
)

# Auctions

SLIDE_ON_REOPENING: Final = Correction(
    2,
    "After the Opening Process or a halt, an order that locks or crosses the away quote slides "
    "before it can trade or be quoted.",
)
PROCESS_AFTER_THE_CLOSE: Final = Correction(
    2, "A symbol that resumes after the close still gets the Opening Process that it missed."
)
RELEASED_ORDER_KEEPS_TIME: Final = Correction(
    2, "A queued order that is released at the price at which it was ranked keeps its time."
)
SHORT_SALE_STAYS_OUT: Final = Correction(
    2,
    "A short sale that a match left out is released against the same bid, until there is a new "
    "one.",
)
BID_BEFORE_THE_HALT: Final = Correction(
    2,
    "With no NBB, an open or a close that ends a halt tests short sales against the bid before it.",
)
MAXIMUM_PERCENTAGE_TIER: Final = Correction(
    2,
    "The Maximum Percentage goes by the NBBO's midpoint, also when this exchange's quote is "
    "tested.",
)
UNCOLLARED_RANKING: Final = Correction(
    2,
    "In the open and the close, the Order Collar and the price bands do not lower the ranking "
    "of a peg or a non-displayed order.",
)
EXPIRY_BEFORE_REOPENING: Final = Correction(
    2,
    "A Halt or IPO Auction that is due as a session ends comes after that session's orders expire.",
)
BACKUP_CUT_OFF: Final = Correction(
    2, "The cut-off for naming a back-up exchange stays at 15:00 on an early close."
)
LOCK_IN_WHILE_HELD: Final = Correction(2, "Lock-in binds a symbol that is only held.")
DISPLAY_ONLY_PERIOD: Final = Correction(2, "An IPO's Display Only Period is never cut short.")
EXTEND_ONLY_LATER: Final = Correction(2, "The underwriter's extension cannot bring an IPO forward.")
BAND_MISS_EXTENDS: Final = Correction(
    2, "The first miss of the underwriter's bands counts as one extension."
)
IPO_NEEDS_A_TRADE: Final = Correction(2, "An IPO with nothing to pair does not launch.")

# FIX

ON_BEHALF_OF: Final = Correction(2, "OnBehalfOfCompID(115) names the firm that owns an order.")
ORDER_ECHOES: Final = Correction(2, "Answers repeat each optional field of an order that IEX's do.")
LOGON_REFUSALS: Final = Correction(2, "A known session is told why its Logon is refused.")
SEQUENCE_RESETS: Final = Correction(2, "A reset is announced, and asks for nothing from before it.")

# The feeds

EVENT_TIMESTAMPS: Final = Correction(2, "Separate events in a symbol have separate timestamps.")
RETAIL_AT_START: Final = Correction(
    3, "A symbol's start of day on the feeds ends with a blank Retail Liquidity Indicator."
)
