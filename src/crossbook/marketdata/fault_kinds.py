"""The names of the faults that can be armed for a feed. `ctl` loads these and no more."""

from enum import StrEnum


class PacketFault(StrEnum):
    DROP_PACKETS = "drop_packets"
    REPEAT_PACKETS = "repeat_packets"
    REORDER_PACKETS = "reorder_packets"
