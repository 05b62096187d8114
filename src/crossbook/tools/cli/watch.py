"""`crossbook watch`"""

from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from crossbook.inputs.errors import BadInput


class FeedName(StrEnum):
    TOPS = "tops"
    DEEP = "deep"
    DEEP_PLUS = "deep+"


def watch(
    pcap: Annotated[
        str | None,
        Option(metavar="FILE", help="Read a capture in place of the live feed; - for a pipe."),
    ] = None,
    config: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Take the addresses from settings. May be repeated."),
    ] = None,
    feed: Annotated[
        FeedName | None,
        Option(case_sensitive=False, help="By default TOPS, or whichever is heard first."),
    ] = None,
    listen: Annotated[
        list[str] | None,
        Option(metavar="HOST:PORT", help="A group or a local address; twice for A and B lines."),
    ] = None,
    gap_fill: Annotated[
        list[str] | None,
        Option(metavar="HOST:PORT", help="Gap fill for --listen; again for each standby."),
    ] = None,
    interface: Annotated[
        str, Option(metavar="ADDRESS", help="The local IPv4 address on which to join groups.")
    ] = "",
    symbol: Annotated[
        list[str] | None, Option(metavar="NAME", help="Show only this one. May be repeated.")
    ] = None,
    from_now: Annotated[bool, Option("--from-now", help="Do not fetch the day so far.")] = False,
    lines: Annotated[
        bool, Option("--lines", help="A line for each message, as when not on a terminal.")
    ] = False,
    json: Annotated[bool, Option("--json", help="A JSON object for each message.")] = False,
    speed: Annotated[
        float | None, Option(metavar="N", help="Play the capture at N times its own pace.")
    ] = None,
    seconds: Annotated[float | None, Option(metavar="N", help="Stop after N seconds.")] = None,
) -> None:
    """Show live auctions and quotes from the feed, or from a capture."""
    import asyncio
    import os
    import sys

    from crossbook.marketdata.protocols import Protocol
    from crossbook.marketdata.transport import Feed
    from crossbook.tools.cli import watch_run

    for name, value in (("--speed", speed), ("--seconds", seconds)):
        if value is not None and not value > 0:
            raise BadInput(f"{name}: must be above 0")
    if pcap == "":
        raise BadInput("--pcap: needs a file's name, or - for standard input")
    if pcap == "-" and os.isatty(0):
        raise BadInput("--pcap -: standard input is a terminal; pipe a capture into it")
    if feed is FeedName.DEEP_PLUS and not pcap:
        raise BadInput("--feed deep+: goes only with --pcap, because the venue does not send DEEP+")
    if pcap and (config or listen or gap_fill or interface or from_now):
        raise BadInput("--pcap: goes only with --feed, --symbol, --speed and the output options")
    if speed and not pcap:
        raise BadInput("--speed: goes only with --pcap")
    if gap_fill and not listen:
        raise BadInput("--gap-fill: goes only with --listen")
    if listen and config:
        raise BadInput("--listen: cannot go with --config, which names the addresses itself")

    chosen = Protocol[feed.name] if feed else None
    plain = lines or not sys.stdout.isatty() or (pcap is not None and speed is None)
    display = watch_run.Display(chosen, symbol or [], json=json, live=not (plain or json))
    if pcap:
        run = watch_run.play(pcap, speed, display)
    else:
        addresses = watch_run.Addresses(config or [], listen or [], gap_fill or [], interface)
        run = watch_run.follow(addresses, Feed(chosen or Feed.TOPS), not from_now, display)
    with suppress(KeyboardInterrupt):
        asyncio.run(display.show(run, seconds))
