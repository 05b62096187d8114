"""The names of the faults that can be armed for a session. `ctl` loads these and no more."""

from enum import StrEnum


class FaultKind(StrEnum):
    """Those that wait for a message or last a while. The others strike at once."""

    SKIP_SEQUENCE = "skip_sequence"
    SKIP_INBOUND = "skip_inbound"
    REPEAT_SEQUENCE = "repeat_sequence"
    GARBLE = "garble"
    SILENCE = "silence"
    DELAY_REPORTS = "delay_reports"
    REJECT_ORDER = "reject_order"
    REJECT_CANCEL = "reject_cancel"
    REJECT_REPLACE = "reject_replace"


class Garbling(StrEnum):
    CHECKSUM = "checksum"
    BODY_LENGTH = "body_length"
    MSG_SEQ_NUM = "msg_seq_num"
