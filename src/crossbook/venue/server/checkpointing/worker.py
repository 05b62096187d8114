"""The process that makes a venue's checkpoints. It tells of them in lines of JSON.

It ends when the journal has stopped growing fast, or at once when its input is closed, as it is
by the venue's death.
"""

import json
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Final

from crossbook.inputs.errors import BadInput
from crossbook.venue.core.checkpoint_maker import UNFINISHED_SUFFIX, CheckpointMaker
from crossbook.venue.core.checkpoints import next_due_at
from crossbook.venue.journal.errors import WriteFailed
from crossbook.venue.journal.reading import opened
from crossbook.venue.journal.store import CHECKPOINT_SUFFIX

POLL_SECONDS: Final = 0.1
# It waits this long for the next checkpoint to fall due, which saves loading the last one again.
IDLE_POLLS: Final = 100

Tell = Callable[[dict[str, object]], None]


def work(
    path: Path,
    end: int,
    least_bytes: int,
    tell: Tell,
    pause: Callable[[float], None] = time.sleep,
) -> None:
    """`end` is the journal's size by now."""
    with opened(path) as journal:
        maker = CheckpointMaker(journal)
        _remove_leftovers(maker.path)
        tell({"covered": maker.covered})
        polls_left = IDLE_POLLS if end >= next_due_at(maker.covered, least_bytes) else 0
        while polls_left:
            recovery = maker.catch_up()
            is_due = recovery.sequencer.end >= next_due_at(maker.covered, least_bytes)
            if is_due and recovery.can_be_saved:
                maker.write(recovery)
                tell({"covered": maker.covered, "commands": recovery.commands})
                polls_left = IDLE_POLLS
            else:
                polls_left -= 1
                pause(POLL_SECONDS)


def _remove_leftovers(checkpoint: Path) -> None:
    """Those of earlier days, and any that a worker did not finish."""
    pattern = f"????-??-??{CHECKPOINT_SUFFIX}"
    folder = checkpoint.parent
    for each in [*folder.glob(pattern), *folder.glob(f"{pattern}.*{UNFINISHED_SUFFIX}")]:
        if each != checkpoint:
            with suppress(OSError):
                each.unlink()


def _print(news: dict[str, object]) -> None:
    print(json.dumps(news), flush=True)


def _end_with_the_venue() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def main() -> None:
    threading.Thread(target=_end_with_the_venue, daemon=True).start()
    path, end, least_bytes = sys.argv[1:]
    try:
        work(Path(path), int(end), int(least_bytes), _print)
    except Exception as error:
        _print({"error": str(error) if isinstance(error, BadInput | WriteFailed) else repr(error)})
        os._exit(1)
    os._exit(0)  # freeing a whole day, object by object, would only waste time


if __name__ == "__main__":
    main()
