"""The journal's records in a JetStream stream: one writer appends, and any number read on."""

import secrets
import struct
from contextlib import suppress
from functools import partial
from typing import Final, NamedTuple

import structlog
from nats.js.api import DiscardPolicy, Header, RawStreamMsg, StorageType, StreamConfig, StreamInfo
from nats.js.errors import APIError, NotFoundError

from crossbook.inputs.errors import BadInput
from crossbook.venue.cluster.batches import BatchReader
from crossbook.venue.cluster.connection import Nats, NotYet
from crossbook.venue.cluster.links import Link
from crossbook.venue.journal import frames

# In front of each message: its writer, the sequence that it was meant to get, which piece of its
# record it is, and how many there are.
PREFIX: Final = struct.Struct("<8sQII")
LARGEST_PIECE: Final = 512 << 10
HEADER_ROOM: Final = 256  # the payload limit counts headers and our prefix too
DESCRIPTION: Final = "Crossbook journal "

# JetStream's error codes
WRONG_SEQUENCE: Final = (10071, 10164)
NOT_CLUSTERED: Final = 10074
NOT_ENABLED: Final = (10039, 10076)
SUBJECTS_TAKEN: Final = 10065

log = structlog.get_logger()


class Deposed(Exception):
    """Another process has the lease, or has written to the stream."""


class Rewritten(Exception):
    """The stream no longer has a message that this process read or wrote."""


class Purged(Exception):
    """The next message to read is gone."""

    def __init__(self, stream: str, wanted: int, kept: int) -> None:
        super().__init__(f"messages {wanted} to {kept - 1} of stream {stream} have been purged")


class NoStream(BadInput):
    """NATS has none of that name."""


class Seen(NamedTuple):
    sequence: int
    data: bytes


class Stream:
    """`sequence` is that of the last message read or written. An append expects it."""

    def __init__(self, nats: Nats, name: str) -> None:
        self.name = name
        self.sequence = 0
        self.identity = ""  # tells the stream from an earlier one of the same name
        self.was_purged = False  # when it was opened
        self.last_seen: Seen | None = None
        self._what = f"stream {name}"
        self.requester = nats.requester(name, self._what)
        self._writer = secrets.token_bytes(8)
        self._pieces: list[bytes] = []
        self._piece_size = LARGEST_PIECE
        self._batches = BatchReader(name)
        self._checked_link: Link | None = None

    async def open(self, replicas: int | None) -> None:
        """A missing stream is made, if `replicas` is given."""
        info = await self.requester.persist(partial(self._find_or_make, replicas))
        self.identity = info.config.description or ""
        if not self.identity.startswith(DESCRIPTION):
            raise BadInput(f"journal.stream: {self.name} exists, and is not a Crossbook journal")
        if replicas not in (None, info.config.num_replicas):
            kept = info.config.num_replicas
            log.warning("journal.replicas applies to a new stream only", replicas=kept)
        self.sequence = max(info.state.first_seq - 1, 0)
        self.was_purged = self.sequence > 0

    async def _find_or_make(self, replicas: int | None, link: Link) -> StreamInfo:
        self._piece_size = min(self._piece_size, link.client.max_payload - HEADER_ROOM)
        try:
            try:
                return await link.jetstream.stream_info(self.name)
            except NotFoundError:
                if replicas is None:
                    hint = "for a partition's, set CROSSBOOK_CLUSTER_PARTITION"
                    cause = f"NATS has no stream {self.name}; {hint}"
                    raise NoStream(f"journal.stream: {cause}") from None
            return await link.jetstream.add_stream(
                StreamConfig(
                    name=self.name,
                    description=DESCRIPTION + secrets.token_hex(8),
                    subjects=[f"{self.name}.>"],
                    storage=StorageType.FILE,
                    num_replicas=replicas,
                    discard=DiscardPolicy.NEW,
                    deny_delete=True,
                    allow_direct=True,
                )
            )
        except APIError as error:
            if error.err_code == NOT_CLUSTERED:
                raise BadInput(
                    f"journal.replicas: {replicas} needs a NATS cluster; for one server, set 1"
                ) from None
            if error.err_code in (*NOT_ENABLED, SUBJECTS_TAKEN):
                raise BadInput(f"journal.nats: {self._what}: {error.description}") from None
            raise

    # Reading

    async def seek_day(self, date: str = "*", first_record: bytes | None = None) -> str:
        """Read on from the start of a day, by default the latest. Its date, or "" if there is none.

        Rehearsals can share a date, and `first_record` tells them apart.
        """
        subject = f"{self.name}.day.{date}"
        opening = await self._get(subject=subject)
        if first_record is not None and not await self._begins(opening, first_record):
            opening = await self._get(1, subject)
            while opening and not await self._begins(opening, first_record):
                opening = await self._get((opening.seq or 0) + 1, subject)
        if opening is None:
            return ""
        self.sequence, self._pieces = _first_piece(opening) - 1, []
        return (opening.subject or "").rpartition(".")[2]

    async def seek_record(self, frame: bytes) -> bool:
        """Read on from the record with this frame, in the day whose start has just been sought.

        False, with nothing changed, if bisecting by the records' numbers does not find it.
        """
        low, high = self.sequence + 1, await self.end()
        while low <= high:
            middle = (low + high) // 2
            found = await self._record_before(middle, low)
            if found is not None and found.data == frame:
                self.sequence = found.sequence - 1
                return True
            if found is None or frames.record_number(found.data) < frames.record_number(frame):
                low = middle + 1
            else:
                high = found.sequence - 1
        return False

    async def _record_before(self, sequence: int, least: int) -> Seen | None:
        """The last record that starts from `least` to `sequence`: where, and its frame."""
        while sequence >= least:
            message = await self._get(sequence)
            data = ((message and message.data) or b"").ljust(PREFIX.size, b"\0")
            _, meant, index, _ = PREFIX.unpack_from(data)
            frame = data[PREFIX.size : PREFIX.size + frames.FRAME_SIZE]
            if meant == sequence and index == 0 and frames.has_frame(frame):
                return Seen(sequence, frame)
            sequence -= max(index, 1) if meant == sequence else 1
        return None

    async def _begins(self, opening: RawStreamMsg | None, record: bytes) -> bool:
        """The first piece is enough: it has the whole record's checksum."""
        first = opening and await self._get(_first_piece(opening))
        return first is not None and record.startswith((first.data or b"")[PREFIX.size :])

    async def _get(self, sequence: int = 0, subject: str = "") -> RawStreamMsg | None:
        """By its sequence, or the last with a subject, or the first with it from a sequence on."""

        async def get(link: Link) -> RawStreamMsg | None:
            with suppress(NotFoundError):
                onward = bool(sequence and subject)
                return await link.jetstream.get_msg(self.name, sequence, subject, next=onward)
            return None

        return await self.requester.persist(get)

    async def check_unchanged(self, seen: Seen | None, link: Link) -> None:
        """Raises Rewritten if another message has its place. It may have been purged."""
        with suppress(NotFoundError):
            if seen and (await link.jetstream.get_msg(self.name, seen.sequence)).data != seen.data:
                raise Rewritten(f"message {seen.sequence} of {self._what} is not what it was")

    async def end(self) -> int:
        """The last sequence, from the stream's leader. Reads may come from a replica behind it."""
        return (await self.requester.persist(self.leaders_info)).state.last_seq

    async def leaders_info(self, link: Link) -> StreamInfo:
        """While there is no leader, any replica answers, however far behind it is."""
        info = await link.jetstream.stream_info(self.name)
        if info.cluster is not None and not info.cluster.leader:
            raise NotYet("it has no leader")
        return info

    async def read(self) -> tuple[list[bytes], bool]:
        """The next whole records, and whether they are the last for now."""
        messages, at_end = await self.requester.persist(self._fetch)
        records = []
        for data in messages:
            self.sequence += 1
            if record := self._assemble(data):
                records.append(record)
        if messages:
            self.last_seen = Seen(self.sequence, messages[-1])
        return records, at_end

    async def _fetch(self, link: Link) -> tuple[list[bytes], bool]:
        messages: list[bytes] = []
        for message in await self._batches.get(link, self.sequence + 1):
            headers = message.headers or {}
            if headers.get("Status") in ("204", "404"):  # the batch's end, or nothing new
                return messages, headers.get("Nats-Num-Pending", "0") == "0"
            given, wanted = int(headers.get("Nats-Sequence", 0)), self.sequence + len(messages) + 1
            if given > wanted and not messages:
                raise Purged(self.name, wanted, given)
            if given != wanted:
                break
            messages.append(message.data)
        if not messages:
            raise NotYet(f"no server gives message {self.sequence + 1}")
        return messages, False

    def _assemble(self, data: bytes) -> bytes:
        """A record whose writer died between its pieces was never acknowledged, and is dropped."""
        _, sequence, index, count = PREFIX.unpack_from(data.ljust(PREFIX.size, b"\0"))
        if index == 0:
            self._pieces = []
        if sequence != self.sequence or index != len(self._pieces):
            log.warning("passed over a message that no primary wrote", sequence=self.sequence)
            return b""
        self._pieces.append(data[PREFIX.size :])
        if len(self._pieces) < count:
            return b""
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)

    # Writing

    async def claim(self) -> None:
        """Append an empty message, after which no earlier writer's append can succeed."""
        await self._put("claim", 0, 1, b"")

    async def append(self, record: bytes, opens_day: str = "") -> None:
        """A day is found by its first record's last piece, so it never exists by halves."""
        size = self._piece_size
        starts = range(0, len(record), size)
        for index, start in enumerate(starts):
            kind = f"day.{opens_day}" if opens_day and start == starts[-1] else "record"
            await self._put(kind, index, len(starts), record[start : start + size])

    async def _put(self, kind: str, index: int, count: int, piece: bytes) -> None:
        data = PREFIX.pack(self._writer, self.sequence + 1, index, count) + piece
        if not await self.requester.persist(partial(self._publish, kind, data)):
            raise Deposed(f"another process has written to {self._what}")
        self.sequence += 1
        self.last_seen = Seen(self.sequence, data)

    async def _publish(self, kind: str, data: bytes, link: Link) -> bool:
        """Whether the next message is ours. It is safe to repeat: only one can have that place."""
        if link is not self._checked_link:  # NATS may have been restarted with other contents
            await self.check_unchanged(self.last_seen, link)
            self._checked_link = link
        expected = {Header.EXPECTED_LAST_SEQUENCE.value: str(self.sequence)}
        try:
            stored = await link.jetstream.publish(f"{self.name}.{kind}", data, headers=expected)
            return stored.seq == self.sequence + 1
        except APIError as error:
            if error.err_code not in WRONG_SEQUENCE:
                raise
        # The place is taken: by another writer, or by a try of ours whose answer was lost.
        return (await link.jetstream.get_msg(self.name, self.sequence + 1)).data == data


def _first_piece(opening: RawStreamMsg) -> int:
    """The sequence at which a day starts, from the last piece of its first record."""
    _, sequence, _, count = PREFIX.unpack_from(opening.data or b"")
    return int(sequence - count + 1)
