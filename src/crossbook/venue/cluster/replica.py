"""A standby's books, kept up with the stream."""

import asyncio
import gc
from collections.abc import Callable

import structlog

from crossbook.engine.times import SECOND
from crossbook.inputs.errors import BadInput
from crossbook.venue.cluster.copies import Copy
from crossbook.venue.cluster.joining import seek_latest_day
from crossbook.venue.cluster.store import ReplicatedJournal, ReplicatedStore
from crossbook.venue.core.checkpoints import load_checkpoint, tell_of_passing_over
from crossbook.venue.core.context import ProcessContext
from crossbook.venue.core.recovery import Recovery
from crossbook.venue.core.sequencer import Sequencer
from crossbook.venue.journal import frames
from crossbook.venue.journal.checkpoint_file import Unusable, check_covered
from crossbook.venue.journal.errors import Damage
from crossbook.venue.journal.header import Header, read_header
from crossbook.venue.journal.reading import header_of, naming_file
from crossbook.venue.server.checkpointing.supervisor import CheckpointSupervisor
from crossbook.venue.settings import Settings

log = structlog.get_logger()


class Replica:
    """`day` is None while the stream has none."""

    def __init__(
        self,
        store: ReplicatedStore,
        settings: Settings,
        reload: Callable[[], Settings],
        context: ProcessContext,
        checkpoints: CheckpointSupervisor,
    ) -> None:
        self.settings = settings
        self.day: tuple[Header, Recovery] | None = None
        self._store = store
        self._reload = reload
        self._context = context
        self._checkpoints = checkpoints
        context.clock.wall.set_patience(int(settings.journal.stall_seconds * SECOND))
        self._journal: ReplicatedJournal | None = None
        self._found: Copy | None = None  # in the folder, of the day that is about to be read
        self._is_at_checkpoint = False  # the next record is the last that the checkpoint covers

    @property
    def open_orders(self) -> int:
        return self.day[1].sequencer.exchange.open_order_count if self.day else 0

    async def seek_latest_day(self, afresh: bool) -> None:
        self._found = await seek_latest_day(self._store.stream, self._store.copies, afresh)
        least_bytes = self.settings.journal.checkpoint_bytes
        if (copy := self._found) is not None and least_bytes:
            with naming_file(copy.path):
                try:
                    await self._start_from_checkpoint(copy)
                except Unusable as why:
                    tell_of_passing_over(copy.journal, why, least_bytes)

    async def _start_from_checkpoint(self, copy: Copy) -> None:
        """The copy then stands for the stream up to there, so it must be whole and the same.

        One record shows that it is the same, since it has the digest of all the events before it.
        """
        header = header_of(copy.journal)
        journal, recovery = self._begin(header, copy)
        label = load_checkpoint(copy.journal, recovery)
        # A copy is not synced, so a power cut can leave holes in it. A whole reading mends them.
        await asyncio.to_thread(check_covered, label, copy.journal.read)
        if not await self._store.stream.seek_record(label.last_frame):
            raise Unusable("its last record was not found in the stream")
        copy.skip_to(label.last_record_at, recovery.sequencer.records - 1)
        self._found, self._journal, self.day = None, journal, (header, recovery)
        self._is_at_checkpoint = True
        log.info("following a day", date=header.date, from_checkpoint=recovery.commands)

    def expect_no_more(self) -> None:
        """The day's last record has been read. Raises StreamLost if the copy goes on."""
        if copy := self._journal.copy if self._journal else self._found:
            copy.expect_no_more()

    async def read_on(self) -> bool:
        """Replay the next records. True if there are no more for now."""
        self._context.clock.wall.now_ns()  # so that a takeover finds no old step of it to doubt
        stream = self._store.stream
        records, at_end = await stream.read()
        try:
            for record in records:
                self._replay(record)
        except Damage as error:
            raise BadInput(f"stream {stream.name}, {error}") from error
        if self.day is not None and self._journal is not None:
            path, end = self._journal.copy.path.absolute(), self.day[1].sequencer.end
            self._checkpoints.tick(path, end, self.settings.journal.checkpoint_bytes)
        return at_end

    def _replay(self, record: bytes) -> None:
        if not (frames.has_frame(record) and frames.is_whole(record)):
            raise Damage(self.day[1].sequencer.end if self.day else 0, "a record is damaged")
        is_covered, self._is_at_checkpoint = self._is_at_checkpoint, False
        if frames.record_number(record) == 0 and not is_covered:
            self._open_day(read_header(record))
        if self.day is None or self._journal is None:
            raise purged_too_far(self._store.stream.name)
        if not is_covered:
            self.day[1].feed(record)
        self._journal.copy.keep(record)

    def _open_day(self, header: Header) -> None:
        if self.day is not None:
            self.expect_no_more()
            self.close()
            gc.collect()  # only a full collection frees the old day
            try:
                self.settings = self._reload()
            except BadInput as error:
                log.error("the edited settings are not used", cause=str(error))
        copy, self._found = self._found or self._store.copies.create(header.date), None
        self._journal, recovery = self._begin(header, copy)
        self.day = header, recovery
        log.info("following a day", date=header.date)

    def _begin(self, header: Header, copy: Copy) -> tuple[ReplicatedJournal, Recovery]:
        journal = ReplicatedJournal(self._store, copy)
        fix, elsewhere = self.settings.fix, self.settings.elsewhere
        return journal, Recovery(Sequencer(header, fix, elsewhere, journal, self._context))

    def hand_over(self) -> tuple[Header, Recovery]:
        """The day, whose journal is then the caller's to close."""
        assert self.day is not None
        day, self.day, self._journal = self.day, None, None
        return day

    def close(self) -> None:
        if self._journal is not None:
            self._journal.close()
        if self._found is not None:
            self._found.journal.close()
        self.day = self._journal = self._found = None


def purged_too_far(stream: str) -> BadInput:
    return BadInput(
        f"stream {stream}: it has been purged past the start of its latest day, so no standby can "
        "follow that day. A running primary is not affected; start this process again once the "
        "next day has begun"
    )
