"""Commands from a file or a pipe, sent in batches as they come."""

import os
import queue
import threading
from collections.abc import Iterable, Iterator
from typing import Final

from crossbook.venue.errors import BadInput, within
from crossbook.venue.scenario import jsontext
from crossbook.venue.scenario.commands import operator_command
from crossbook.venue.scenario.lines import significant
from crossbook.venue.textfile import decode_lines, read_lines

# The venue runs a request's commands with no member's between them, so requests are kept small.
_BATCH_CHARACTERS: Final = 16 * 1024
_LINES_READ_AHEAD: Final = 4096


def batches(source: str) -> Iterator[list[str]]:
    """Each request's lines, from a file, or from standard input for "-".

    A file is checked whole first. A pipe's lines are sent up to the first bad one.
    """
    if source != "-" and os.path.isfile(source):
        for _ in _checked(source):
            pass
    waiting: queue.Queue[str | BadInput | None] = queue.Queue(_LINES_READ_AHEAD)
    threading.Thread(target=_read_into, args=(source, waiting), daemon=True).start()
    batch: list[str] = []
    size = 0
    while isinstance(item := waiting.get(), str):
        batch.append(item)
        size += len(item)
        if size >= _BATCH_CHARACTERS or waiting.empty():
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
    if item is not None:
        raise BadInput(f"{item} (the lines before it were sent)")


def _read_into(source: str, waiting: "queue.Queue[str | BadInput | None]") -> None:
    try:
        for line in _checked(source):
            waiting.put(line)
    except BadInput as error:
        waiting.put(error)
    finally:
        waiting.put(None)


def _checked(source: str) -> Iterator[str]:
    name = "standard input" if source == "-" else source
    for number, line in significant(_standard_input(name) if source == "-" else read_lines(source)):
        with within(f"{name}, line {number}"):
            operator_command(jsontext.as_object(jsontext.decode(line)))
        yield line


def _standard_input(name: str) -> Iterable[str]:
    # Not sys.stdin: Python aborts at exit if a thread is still waiting on that object's lock.
    try:
        with open(0, "rb", closefd=False) as file:
            yield from decode_lines(file, name)
    except OSError as error:
        raise BadInput(f"{name}: cannot read it: {error.strerror}") from None
