"""What a record holds inside its frame: steps, a digest, the FIX state and remarks."""

from typing import Any, Final

from msgspec import DecodeError
from msgspec.msgpack import Decoder

from crossbook.venue.journal import frames
from crossbook.venue.journal.errors import Damage

# The keys of a record's remarks
DAY: Final = "day"
SPEED: Final = "speed"
FAULT: Final = "fault"
RESUMED: Final = "resumed"
STOPPED: Final = "stopped"
RECEIPTS: Final = "receipts"
MARKET: Final = "market"  # which market is playing, if any
TRADERS: Final = "traders"  # what its traders know that the books do not show

Contents = tuple[list[Any], int, Any, dict[str, Any]]  # steps, digest, FIX state, remarks

decode: Final = Decoder(tuple[list[Any], int, Any, dict[str, Any]]).decode


def contents_of(record: bytes, number: int, offset: int) -> Contents:
    """Open a record whose checksums are right, if it is the one expected at `offset`."""
    if frames.version(record) != frames.VERSION:
        raise Damage(
            offset,
            f"the record has format version {frames.version(record)}, and this release reads "
            f"version {frames.VERSION}; use the release that wrote it, or a later one",
        )
    if frames.record_number(record) != number:
        raise Damage(offset, f"record {frames.record_number(record)} is where {number} should be")
    try:
        contents: Contents = decode(
            record[frames.FRAME_SIZE : frames.FRAME_SIZE + frames.contents_size(record)]
        )
    except (DecodeError, ValueError, TypeError, RecursionError) as error:
        raise Damage(offset, f"record {number} cannot be decoded: {error}") from None
    return contents


def check_digest(stored: int, replayed: int, number: int, offset: int) -> None:
    if stored != replayed:
        raise Damage(
            offset,
            f"replaying record {number} gives other events than it did when it was written; "
            "use the release that wrote it",
        )


def unplayable(error: Exception, number: int, offset: int) -> Damage:
    """A day's header names the release that began it, and a newer one may have carried it on."""
    return Damage(
        offset,
        f"record {number} cannot be replayed: {error!r}; if a newer release wrote it, use that one",
    )
