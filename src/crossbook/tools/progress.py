"""A progress bar on standard error, for a run that turns out to be long."""

import sys
import time
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Final

from crossbook.engine.times import format_seconds
from crossbook.scenario.player import Played

_PATIENCE_SECONDS: Final = 0.5
_LINE_SECONDS: Final = 10.0  # between lines, where there is no terminal to draw on
_LOOK_EVERY: Final = 200


def with_progress(
    played: Iterator[Played], share_done: Callable[[], float | None]
) -> Iterator[Played]:
    """`share_done` is from 0 to 1, or None if the length is not known."""
    if sys.stderr.isatty():
        return _with_bar(played, share_done)
    return _with_lines(played, share_done)


def _blocks(played: Iterator[Played]) -> Iterator[list[Played]]:
    while block := list(islice(played, _LOOK_EVERY)):
        yield block


def _with_lines(
    played: Iterator[Played], share_done: Callable[[], float | None]
) -> Iterator[Played]:
    due = time.monotonic() + _LINE_SECONDS
    for block in _blocks(played):
        yield from block
        if time.monotonic() >= due:
            due, share = time.monotonic() + _LINE_SECONDS, share_done()
            done = "" if share is None else f", {max(0, share):.0%} done"
            print(f"crossbook: at {format_seconds(block[-1].at)}{done}", file=sys.stderr)


def _with_bar(played: Iterator[Played], share_done: Callable[[], float | None]) -> Iterator[Played]:
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(
        console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False
    )
    task = bar.add_task("", total=None if share_done() is None else 1)
    due = time.monotonic() + _PATIENCE_SECONDS
    try:
        for block in _blocks(played):
            yield from block
            if time.monotonic() >= due:
                due = time.monotonic() + _PATIENCE_SECONDS / 4
                bar.start()
                at = format_seconds(block[-1].at)
                bar.update(task, description=at, completed=share_done() or 0, refresh=True)
    finally:
        bar.stop()
