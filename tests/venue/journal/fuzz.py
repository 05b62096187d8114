"""python -m tests.venue.journal.fuzz -runs=1000000

An input is a list of edits to the kept sample. Most inputs then have their checksums put right,
so that the edits reach the decoder, the replay and the index. Only Damage may come of it.
"""

import os
import struct
import sys
import zlib
from contextlib import suppress
from pathlib import Path

os.environ["CROSSBOOK_INTERPRETED"] = "1"  # coverage is of bytecode

import atheris

with atheris.instrument_imports(
    include=["crossbook.venue.journal", "crossbook.venue.core.recovery"]
):
    from crossbook.gateway.settings import FixSettings
    from crossbook.venue.core.clock import Clock
    from crossbook.venue.core.context import NoDriver, ProcessContext
    from crossbook.venue.core.file_recovery import recover
    from crossbook.venue.core.host_clock import MachineClocks
    from crossbook.venue.journal.errors import Damage
    from crossbook.venue.journal.reading import entries_in
    from crossbook.venue.journal.store import FileStore
    from tests.venue.simulation.disk import FakeFolder

SAMPLE = (Path(__file__).parent / "version-1.journal").read_bytes()


def repair(data):
    start = 0
    while start < len(SAMPLE):
        end = start + struct.unpack_from("<q", SAMPLE, start + 16)[0]
        struct.pack_into("<I", data, start + 24, zlib.crc32(data[start + 32 : end]))
        struct.pack_into("<I", data, start + 28, zlib.crc32(data[start : start + 28]))
        start = end


def read_edited(edits):
    data = bytearray(SAMPLE)
    for position, value in struct.iter_unpack("<HB", edits[: len(edits) // 3 * 3]):
        data[position % len(data)] = value
    if len(edits) % 3 != 1:
        repair(data)
    journal = FileStore(FakeFolder(None), False, 0).open("fuzzed")
    journal.file.cached = data
    with suppress(Damage):
        list(entries_in(journal))
    with suppress(Damage):
        recover(journal, FixSettings(), {}, ProcessContext(Clock(MachineClocks()), NoDriver()))


if __name__ == "__main__":
    atheris.Setup(
        [*sys.argv, "-max_len=24", "-timeout=20", "-rss_limit_mb=4096", "-malloc_limit_mb=1024"],
        read_edited,
    )
    atheris.Fuzz()
