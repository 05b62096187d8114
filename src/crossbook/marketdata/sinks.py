"""What a capture's messages are gathered into. `columns.py` has one more."""

from typing import Final, NamedTuple, final

from mypy_extensions import i64

from crossbook.marketdata.fields import Fields
from crossbook.marketdata.messages import Origin
from crossbook.marketdata.receiver import Update

# So few stay in the processor's cache until they are used, and do not wake the garbage collector.
ENOUGH_UPDATES: Final = 1024
ENOUGH_BATCHES: Final = 192
NEW_TUPLE: Final = tuple.__new__  # a NamedTuple's own constructor is interpreted


class Batch(NamedTuple):
    send_time: int  # the segment's, in Unix nanoseconds; for other traffic the one before, or 0
    updates: list[Update]  # may be empty


class Sink:
    def read(self, fields: Fields, block: bytes, at: i64, origin: Origin, sequence: int) -> None:
        """Take the message that lies at `at`."""
        raise NotImplementedError

    def add(self, updates: list[Update]) -> None:
        """Take what has been decoded elsewhere."""
        raise NotImplementedError

    def end_batch(self, send_time: i64) -> None:
        pass

    def has_enough(self) -> bool:
        """Whether it is time to hand on what has been gathered."""
        raise NotImplementedError


class UpdateSink(Sink):
    def __init__(self) -> None:
        self._updates: list[Update] = []

    def read(self, fields: Fields, block: bytes, at: i64, origin: Origin, sequence: int) -> None:
        self._updates.append(fields.message(block, at, origin, sequence))

    def add(self, updates: list[Update]) -> None:
        self._updates += updates

    def has_enough(self) -> bool:
        return len(self._updates) >= ENOUGH_UPDATES

    def take_updates(self) -> list[Update]:
        updates, self._updates = self._updates, []
        return updates


@final
class BatchSink(UpdateSink):
    def __init__(self) -> None:
        super().__init__()
        self._batches: list[Batch] = []
        self._count = 0  # of the updates in them

    def end_batch(self, send_time: i64) -> None:
        self._count += len(self._updates)
        self._batches.append(NEW_TUPLE(Batch, (send_time, self.take_updates())))

    def has_enough(self) -> bool:
        return len(self._batches) >= ENOUGH_BATCHES or self._count >= ENOUGH_UPDATES

    def take_batches(self) -> list[Batch]:
        batches, self._batches, self._count = self._batches, [], 0
        return batches
