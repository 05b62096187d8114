"""The feeds that can be read from a capture. `transport.Feed` has those that the venue sends."""

from enum import IntEnum
from typing import Final


class Protocol(IntEnum):
    """The values are IEX's protocol ids, so TOPS and DEEP compare equal to their `Feed`."""

    TOPS_1_5 = 0x8002
    TOPS = 0x8003
    DEEP = 0x8004
    DEEP_PLUS = 0x8005


NAMES: Final[dict[int, str]] = {
    Protocol.TOPS_1_5: "TOPS 1.5",
    Protocol.TOPS: "TOPS",
    Protocol.DEEP: "DEEP",
    Protocol.DEEP_PLUS: "DEEP+",
}
