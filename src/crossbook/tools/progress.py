"""A progress bar on standard error, for a run that turns out to be long."""

import sys
import time
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import Final, TypeVar

from crossbook.engine.times import format_seconds
from crossbook.scenario.player import Played

Item = TypeVar("Item")
# From the count of items so far and the latest one: where the run is, and the share that is done
Position = Callable[[int, Item], tuple[str, float | None]]
Show = Callable[[str, float | None], None]

_PATIENCE_SECONDS: Final = 0.5
_LINE_SECONDS: Final = 10.0  # between lines, where there is no terminal to draw on
_LOOK_EVERY: Final = 200
_BAR_WIDTH: Final = 30


def with_progress(
    played: Iterator[Played], share_done: Callable[[], float | None]
) -> Iterator[Played]:
    """`share_done` is from 0 to 1, or None if the length is not known."""
    blocks = iter(lambda: list(islice(played, _LOOK_EVERY)), [])
    return chain.from_iterable(
        _shown(blocks, lambda _, block: (f"at {format_seconds(block[-1].at)}", share_done()))
    )


def counted(items: Iterator[Item], total: int, noun: str) -> Iterator[Item]:
    return _shown(items, lambda done, _: (f"{done:,} of {total:,} {noun}", done / total))


def _shown(items: Iterator[Item], position: Position[Item]) -> Iterator[Item]:
    if sys.stderr.isatty():
        return _with_bar(items, position)
    if type(sys.stderr).__module__.startswith("ipykernel"):
        return _with_text_bar(items, position)
    return _with_lines(items, position)


def _reporting(
    items: Iterator[Item], position: Position[Item], show: Show, first: float, gap: float
) -> Iterator[Item]:
    """Calls `show` after `first` seconds, and then every `gap` seconds."""
    due = time.monotonic() + first
    for count, item in enumerate(items, 1):
        yield item
        if time.monotonic() >= due:
            due = time.monotonic() + gap
            show(*position(count, item))


def _with_lines(items: Iterator[Item], position: Position[Item]) -> Iterator[Item]:
    def show(where: str, share: float | None) -> None:
        done = "" if share is None else f", {max(0, share):.0%} done"
        print(f"crossbook: {where}{done}", file=sys.stderr)

    return _reporting(items, position, show, _LINE_SECONDS, _LINE_SECONDS)


def _with_text_bar(items: Iterator[Item], position: Position[Item]) -> Iterator[Item]:
    """For a notebook, where rich needs a further package and a carriage return does not."""
    line = ""

    def show(where: str, share: float | None) -> None:
        nonlocal line
        line = f"[{'#' * round((share or 0) * _BAR_WIDTH):{_BAR_WIDTH}}] {where}"
        print(f"\r{line}", end="", file=sys.stderr, flush=True)

    try:
        yield from _reporting(items, position, show, _PATIENCE_SECONDS, _PATIENCE_SECONDS)
    finally:
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)


def _with_bar(items: Iterator[Item], position: Position[Item]) -> Iterator[Item]:
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(
        console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False
    )
    task = bar.add_task("", total=None)

    def show(where: str, share: float | None) -> None:
        bar.start()
        total = None if share is None else 1
        bar.update(task, description=where, total=total, completed=share, refresh=True)

    try:
        yield from _reporting(items, position, show, _PATIENCE_SECONDS, _PATIENCE_SECONDS / 4)
    finally:
        if bar.live.is_started:
            bar.stop()
