"""A session's row in a journal record. Not compiled, because msgspec builds the class."""

from typing import Final

from msgspec import Struct


class SavedSession(Struct, array_like=True):
    """It is stored as an array, so the order of the fields is part of the journal's format.

    The fields from `next` to `last_report` are the cursors of `store.MessageStore`.
    """

    comp_id: str
    stream: int
    expected: int  # the next inbound MsgSeqNum
    next: int
    offset: int
    unsent: int
    doubtful: int
    renumbered: int
    last_report: int
    logged_on: bool
    disabled: bool
    refused: list[str]  # ClOrdIDs that this batch used up and that none of its commands holds


# While reports are delayed, the row goes on with their number, and those that this batch added.
DELAYED_AT: Final = len(SavedSession.__struct_fields__)
