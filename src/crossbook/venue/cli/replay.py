"""`crossbook replay`"""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from crossbook.venue.errors import BadInput


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A scenario, in JSON Lines.")],
    json: Annotated[bool, typer.Option("--json", help="Print one JSON event a line.")] = False,
    pcap: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write TOPS and DEEP to this capture.")
    ] = None,
) -> None:
    """Run a scenario offline and tell what happened."""
    from crossbook.venue.scenario import event_object, jsontext, play, read_scenario
    from crossbook.venue.scenario.account import Account

    results = play(read_scenario(file))
    if pcap:
        from crossbook.venue.scenario.capture import captured

        if os.path.realpath(pcap) == os.path.realpath(file):
            raise BadInput(f"--pcap: {pcap} is the scenario itself")
        results = captured(results, pcap)
    if json:
        for played in results:
            sys.stdout.writelines(f"{jsontext.encode(event_object(e))}\n" for e in played.events)
        return
    colour = False if os.environ.get("NO_COLOR") else None
    for line in Account().tell(results):
        typer.echo(line, color=colour)
