"""Checkpoints: the state that replaying a journal's first records gives, saved to be used again.

One is only ever taken of a `Recovery`, never of a trading venue. So it holds nothing that the
journal does not, and trading does not wait for it.
"""

import pickle
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import Any, Final

import structlog

from crossbook.engine.copying import blank, pack_into, unpack_from
from crossbook.venue.core.recovery import Recovery
from crossbook.venue.journal.checkpoint_file import (
    BodyReader,
    BodyWriter,
    Label,
    Unusable,
    check_covered,
    checked_label,
    journal_checksum,
)
from crossbook.venue.journal.disk import File
from crossbook.venue.journal.frames import FRAME_SIZE
from crossbook.venue.journal.store import FileJournal, checkpoint_name

# A checkpoint grows with the day, so they are taken further and further apart: a restart then
# replays this share of a long journal at most.
_TAIL_SHARE: Final = 16
_PROBE_BYTES: Final = 4_096
_OUR_MODULES: Final = (
    "crossbook.engine.",
    "crossbook.gateway.orders.numbers",
    "crossbook.marketdata.publisher",
)
_CONTAINERS: Final = {
    ("array", "array"),
    ("array", "_array_reconstructor"),
    ("collections", "deque"),
}

log = structlog.get_logger()


def next_due_at(covered: int, least_bytes: int) -> int:
    """The journal's size at which to follow a checkpoint that covers this much of it."""
    return covered + max(least_bytes, covered // _TAIL_SHARE)


def write_checkpoint(recovery: Recovery, file: File, earlier: Label | None) -> Label:
    """`earlier` is a checkpoint that the recovery has loaded or has been saved in."""
    assert recovery.can_be_saved
    sequencer, body = recovery.sequencer, BodyWriter(file)
    read, end = sequencer.journal.read, sequencer.end
    checksum = journal_checksum(read, end, earlier)
    pack_into(body, sequencer.exchange)
    pickle.dump(recovery.save(), body, pickle.HIGHEST_PROTOCOL)
    return body.finish(read(0, FRAME_SIZE), recovery.last_frame, end, checksum)


def has_checkpoint(journal: FileJournal) -> bool:
    return checkpoint_name(journal.name) in journal.store.folder.names()


def label_of(journal: FileJournal) -> Label:
    """Of its checkpoint, which is checked and not loaded. Raises Unusable."""
    with _checked(journal) as (label, _):
        return label


def load_checkpoint(journal: FileJournal, recovery: Recovery) -> Label:
    """Into a recovery that has had no record. After Unusable, that recovery is of no use."""
    with _checked(journal) as (label, body):
        _load(label, body, recovery)
        return label


@contextmanager
def starting_from_checkpoint(journal: FileJournal, recovery: Recovery) -> Iterator[None]:
    """Loads it, while a thread checks the records that it covers. Unusable may follow the block."""
    with ThreadPoolExecutor(1) as thread:
        with _checked(journal) as (label, body):
            checking = thread.submit(check_covered, label, journal.read)
            _load(label, body, recovery)
        yield
        checking.result()


def _load(label: Label, body: BodyReader, recovery: Recovery) -> None:
    try:
        exchange = unpack_from(_Unpickler(body))
        recovery.load(exchange, _Unpickler(body).load(), label.last_frame)
    except Exception as error:  # whatever is wrong with it, the journal can do without it
        raise Unusable(f"it cannot be loaded: {error!r}") from None


@contextmanager
def _checked(journal: FileJournal) -> Iterator[tuple[Label, BodyReader]]:
    if not has_checkpoint(journal):
        raise Unusable("there is none")
    try:
        with closing(journal.store.folder.open(checkpoint_name(journal.name))) as file:
            yield checked_label(file, journal.read, journal.file.size()), BodyReader(file)
    except OSError as error:
        raise Unusable(f"it cannot be read: {error.strerror}") from None


def tell_of_passing_over(journal: FileJournal, why: Unusable | str, least_bytes: int) -> None:
    """A journal too short to need a checkpoint is not expected to have one."""
    if has_checkpoint(journal) or any(journal.read(least_bytes, _PROBE_BYTES)):
        file = str(journal.store.folder.path / checkpoint_name(journal.name))
        log.warning("no checkpoint is used; replaying the whole day", file=file, cause=str(why))


class _Unpickler(pickle.Unpickler):
    """It makes only the kinds of object that a day is made of, so a file cannot name a program."""

    def find_class(self, module: str, name: str) -> Any:
        is_ours = module.startswith(_OUR_MODULES) and "." not in name
        if is_ours or (module, name) in _CONTAINERS:
            found = super().find_class(module, name)
            is_our_class = isinstance(found, type) and found.__module__ == module
            if not is_ours or is_our_class or found is blank:
                return found
        raise pickle.UnpicklingError(f"{module}.{name} has no place in a checkpoint")
