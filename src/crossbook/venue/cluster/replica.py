"""A standby's books, kept up with the stream."""

import gc
from collections.abc import Callable

import structlog

from crossbook.inputs.errors import BadInput
from crossbook.venue.cluster.store import ReplicatedJournal, ReplicatedStore
from crossbook.venue.core.context import ProcessContext
from crossbook.venue.core.recovery import Recovery
from crossbook.venue.core.sequencer import Sequencer
from crossbook.venue.journal import frames
from crossbook.venue.journal.errors import Damage
from crossbook.venue.journal.header import Header, read_header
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
    ) -> None:
        self.settings = settings
        self.day: tuple[Header, Recovery] | None = None
        self._store = store
        self._reload = reload
        self._context = context
        self._journal: ReplicatedJournal | None = None

    async def read_on(self) -> bool:
        """Replay the next records. True if there are no more for now."""
        stream = self._store.stream
        records, at_end = await stream.read()
        try:
            for record in records:
                self._replay(record)
        except Damage as error:
            raise BadInput(f"stream {stream.name}, {error}") from error
        return at_end

    def _replay(self, record: bytes) -> None:
        if not (frames.has_frame(record) and frames.is_whole(record)):
            raise Damage(self.day[1].sequencer.end if self.day else 0, "a record is damaged")
        if self.day is None or frames.record_number(record) == 0:
            self._open_day(read_header(record))
        assert self.day is not None and self._journal is not None
        self.day[1].feed(record)
        self._journal.keep(record)

    def _open_day(self, header: Header) -> None:
        if self.day is not None:
            self.close()
            gc.collect()  # only a full collection frees the old day
            try:
                self.settings = self._reload()
            except BadInput as error:
                log.error("the edited settings are not used", cause=str(error))
        self._journal = self._store.create(header.date)
        fix, elsewhere = self.settings.fix, self.settings.elsewhere
        sequencer = Sequencer(header, fix, elsewhere, self._journal, self._context)
        self.day = header, Recovery(sequencer)
        log.info("following a day", date=header.date)

    def hand_over(self) -> tuple[Header, Recovery]:
        """The day, whose journal is then the caller's to close."""
        assert self.day is not None
        day, self.day, self._journal = self.day, None, None
        return day

    def close(self) -> None:
        if self._journal is not None:
            self._journal.close()
        self.day = self._journal = None
