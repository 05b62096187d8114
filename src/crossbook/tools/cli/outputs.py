"""What `replay` and `simulate` print and write. A writer is imported only when it is asked for."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Final, NamedTuple

from crossbook.engine.rules import Rules
from crossbook.engine.times import Day
from crossbook.inputs.errors import BadInput, suggestion
from crossbook.inputs.values import shown
from crossbook.scenario.drafts import Drafts
from crossbook.scenario.json_lines import write_json
from crossbook.scenario.player import Played

if TYPE_CHECKING:
    from crossbook.marketdata.transport import Feed

_BLOCK_LINES: Final = 256


class Outputs(NamedTuple):
    json: bool = False
    pcap: Path | None = None
    feed: str | None = None  # "tops" or "deep"
    tables: Path | None = None


def recorded(
    played: Iterable[Played],
    outputs: Outputs,
    rules_of: Callable[[Day], Rules],
    inputs: Sequence[Path] = (),
) -> Iterator[Played]:
    """Pass each item on, and write the files. They replace older ones only after the last item."""
    feed = _chosen_feed(outputs)
    _check_paths(outputs, inputs)
    adders: list[Callable[[Played], None]] = []
    with Drafts() as drafts, ExitStack() as files:
        if outputs.tables:  # first, since the capture may be in its new folder
            from crossbook.scenario.tables import Tables

            adders.append(files.enter_context(closing(Tables(outputs.tables, drafts))).add)
        if outputs.pcap:
            from crossbook.scenario.capture import Capture

            capture = Capture(outputs.pcap, feed, rules_of, drafts)
            adders.append(files.enter_context(closing(capture)).add)
        for each in played:
            for add in adders:
                add(each)
            yield each


def print_json(played: Iterable[Played]) -> None:
    write_json(played, sys.stdout.write, _block_lines())


def print_account(played: Iterable[Played]) -> None:
    from crossbook.scenario.account import Account

    account = Account(colour=sys.stdout.isatty() and not os.environ.get("NO_COLOR"))
    _print(f"{line}\n" for line in account.tell(played))


def _block_lines() -> int:
    """Blocks are quick even if the output is unbuffered. A person sees each line at once."""
    return 1 if sys.stdout.isatty() else _BLOCK_LINES


def _print(lines: Iterator[str]) -> None:
    size = _block_lines()
    while True:
        block: list[str] = []
        try:
            block.extend(islice(lines, size))
        finally:  # what came before an error is printed too
            sys.stdout.write("".join(block))
        if not block:
            return


def _chosen_feed(outputs: Outputs) -> "Feed | None":
    if outputs.feed is None:
        return None
    from crossbook.marketdata.transport import FEED_NAMED

    if outputs.feed.lower() not in FEED_NAMED:
        advice = suggestion(outputs.feed, FEED_NAMED)
        raise BadInput(f"--feed: unknown feed {shown(outputs.feed)}; {advice}")
    if not outputs.pcap:
        raise BadInput("--feed chooses the feed of a capture, so it needs --pcap FILE")
    return FEED_NAMED[outputs.feed.lower()]


def _check_paths(outputs: Outputs, inputs: Sequence[Path]) -> None:
    written: list[tuple[str, Path]] = []
    if outputs.tables:
        from crossbook.scenario.tables import table_paths

        paths = [outputs.tables, *table_paths(outputs.tables).values()]
        written += [("--tables", path) for path in paths]
    if outputs.pcap:
        written.append(("--pcap", outputs.pcap))
    taken = {os.path.realpath(path): "an input of this run" for path in inputs}
    for option, path in written:
        real = os.path.realpath(path)
        if real in taken:
            raise BadInput(f"{option}: {path} is {taken[real]}")
        taken[real] = f"also written by {option}"
