"""The values of MsgType(35) that the dialect uses."""

from typing import Final

HEARTBEAT: Final = "0"
TEST_REQUEST: Final = "1"
RESEND_REQUEST: Final = "2"
REJECT: Final = "3"
SEQUENCE_RESET: Final = "4"
LOGOUT: Final = "5"
LOGON: Final = "A"

NEW_ORDER_SINGLE: Final = "D"
ORDER_CANCEL_REQUEST: Final = "F"
ORDER_CANCEL_REPLACE_REQUEST: Final = "G"
EXECUTION_REPORT: Final = "8"
ORDER_CANCEL_REJECT: Final = "9"
BUSINESS_MESSAGE_REJECT: Final = "j"
TRADE_BUST: Final = "UCC"  # IEX's own

SESSION_LEVEL: Final = frozenset(
    [HEARTBEAT, TEST_REQUEST, RESEND_REQUEST, REJECT, SEQUENCE_RESET, LOGOUT, LOGON]
)
