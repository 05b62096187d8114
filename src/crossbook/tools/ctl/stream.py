"""Commands from a file or a pipe, sent in batches as they come."""

import os
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Final

from crossbook.inputs.errors import BadInput, within
from crossbook.inputs.textfile import decode_lines, read_lines
from crossbook.scenario.lines import significant

# The venue runs a request's commands with no member's between them, so requests are kept small.
_BATCH_CHARACTERS: Final = 16 * 1024
_LINES_READ_AHEAD: Final = 4096


Check = Callable[[str], object]  # raises BadInput for a line that cannot be sent


def is_file(source: str) -> bool:
    return source != "-" and os.path.isfile(source)


def batches(source: str, check: Check) -> Iterator[list[str]]:
    """Each request's lines, from a file, or from standard input for "-".

    A file is checked whole first, and is always cut at the same places. A pipe's lines are sent
    as they come, up to the first bad one.
    """
    eager = not is_file(source)
    if not eager:
        for _ in _checked(source, check):
            pass
    waiting: queue.Queue[str | BadInput | None] = queue.Queue(_LINES_READ_AHEAD)
    lines = _checked(source, check)
    threading.Thread(target=_read_into, args=(lines, waiting), daemon=True).start()
    batch: list[str] = []
    size = 0
    while isinstance(item := waiting.get(), str):
        batch.append(item)
        size += len(item)
        if size >= _BATCH_CHARACTERS or (eager and waiting.empty()):
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
    if item is not None:
        raise BadInput(f"{item} (the lines before it were sent)")


def _read_into(lines: Iterator[str], waiting: "queue.Queue[str | BadInput | None]") -> None:
    try:
        for line in lines:
            waiting.put(line)
    except BadInput as error:
        waiting.put(error)
    finally:
        waiting.put(None)


def _checked(source: str, check: Check) -> Iterator[str]:
    name = "standard input" if source == "-" else source
    for number, line in significant(_standard_input(name) if source == "-" else read_lines(source)):
        with within(f"{name}, line {number}"):
            check(line)
        yield line


def _standard_input(name: str) -> Iterable[str]:
    # Not sys.stdin: Python aborts at exit if a thread is still waiting on that object's lock.
    try:
        with open(0, "rb", closefd=False) as file:
            yield from decode_lines(file, name)
    except OSError as error:
        raise BadInput(f"{name}: cannot read it: {error.strerror}") from None
