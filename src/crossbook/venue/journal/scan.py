"""Reads a journal file's records in order, and tells a torn tail from damage."""

from collections.abc import Callable
from typing import Final, final

from crossbook.venue.journal.errors import Damage
from crossbook.venue.journal.frames import (
    FRAME_SIZE,
    MARK,
    has_frame,
    is_whole,
    record_number,
    record_size,
)

BLOCK: Final = 1 << 16  # small records are read together; a larger one alone, which spares a copy


@final
class Scanner:
    """`fetch(offset, size)` reads the file. Once `next` has given None, `offset` is where the
    records end and `torn` counts the bytes of an unfinished one after them."""

    def __init__(
        self, fetch: Callable[[int, int], bytes], size: int, offset: int = 0, number: int = 0
    ) -> None:
        """It starts at the record with this `offset` and `number`."""
        self.fetch = fetch
        self.size = size
        self.offset = offset
        self.number = number
        self.torn = 0
        self.block = b""
        self.block_offset = 0

    def next(self) -> bytes | None:
        record = self.record_at(self.offset)
        if record is None:
            self.examine_tail()
            return None
        self.offset += len(record)
        self.number += 1
        return record

    def record_at(self, offset: int) -> bytes | None:
        head = self.take(offset, FRAME_SIZE)
        if not has_frame(head) or record_size(head) > self.size - offset:
            return None
        record = self.take(offset, record_size(head))
        return record if is_whole(record) else None

    def take(self, offset: int, size: int) -> bytes:
        start = offset - self.block_offset
        if start < 0 or start + size > len(self.block):
            if size >= BLOCK:
                return self.fetch(offset, size)
            self.block, self.block_offset, start = self.fetch(offset, BLOCK), offset, 0
        return self.block[start : start + size]

    def examine_tail(self) -> None:
        """One record is written at a time, so a later frame or bytes past its end are damage."""
        if self.number == 0:
            raise Damage(0, "the first record is unreadable: it is damaged, or not a journal's")
        used = self.offset
        for start in range(self.offset, self.size, BLOCK):
            block = self.fetch(start, min(BLOCK + FRAME_SIZE, self.size - start))  # it may grow
            if block.count(0) == len(block):
                continue
            used = start + len(block.rstrip(b"\0"))
            found = block.find(MARK)
            while 0 <= found < BLOCK:
                head = block[found : found + FRAME_SIZE]
                if has_frame(head) and record_number(head) > self.number:
                    self.blame_unless_written_since()
                    return
                found = block.find(MARK, found + 1)
        head = self.take(self.offset, FRAME_SIZE)
        if has_frame(head) and used > self.offset + record_size(head):
            self.blame_unless_written_since()
        else:
            self.torn = used - self.offset

    def blame_unless_written_since(self) -> None:
        # A running venue may have finished this record, and more, since it was first read.
        self.block = b""
        if self.record_at(self.offset) is None:
            raise Damage(self.offset, f"record {self.number} is damaged, and later ones follow it")
