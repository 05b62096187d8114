"""Records the installed release: `python -m tests.release.record NAME`, with NAME its commit.

First copy the last release's `scripts` into a folder of that name beside this file, and add to
them what is new. A record is never made again: a release that departs from one has a fault.
"""

import json
import lzma
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.release import interface
from tests.release.script import Player, read_script
from tests.release.stored_days import RECORD, StoredDay

HERE = Path(__file__).parent
INTERFACE = "interface.txt"
USES = ("verify", "export", "explain", "resend", "finish")


def releases():
    """One whose record is missing or unfinished then fails its tests, and is not passed over."""
    return sorted(path.parent for path in HERE.glob("*/scripts"))


def record(folder):
    if (folder / INTERFACE).exists() or (folder / "days").exists():
        raise SystemExit(f"{folder} already holds a record, which is never overwritten")
    scripts = sorted(folder.glob("scripts/*.txt"))
    if not scripts:
        raise SystemExit(f"{folder} has no scripts; start from a copy of the last release's")
    for script in scripts:
        for day in _store_days(script, folder / "days"):
            _record_day(day)
    (folder / INTERFACE).write_text(interface.as_text(interface.describe()))


def _store_days(script, days):
    stored, questions = [], []
    with TemporaryDirectory() as data, Player(script.parent, Path(data)) as player:
        for words in read_script(script):
            player.play(words)
            if words[0] == "explain":
                questions.append(words[1:])
            elif words[0] == "store":
                assert player.rig is None, "a day is stored while the venue is down"
                folder = days / words[1]
                folder.mkdir(parents=True)
                for path in player.data.glob("*.journal"):
                    (folder / f"{path.name}.xz").write_bytes(lzma.compress(path.read_bytes()))
                setup = {"script": script.name, "questions": questions, "outside": player.outside()}
                stored.append(StoredDay(folder, setup))
                questions = []
    return stored


def _record_day(day):
    found = {"setup": day.setup}
    for use in USES:
        with TemporaryDirectory() as scratch:
            found[use] = getattr(day, use)(day.unpack(Path(scratch) / "data"))
    (day.folder / RECORD).write_bytes(lzma.compress(json.dumps(found, indent=1).encode()))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    record(HERE / sys.argv[1])
