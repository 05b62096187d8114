"""`crossbook replay`"""

import sys
from pathlib import Path
from typing import Annotated

import typer


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A scenario, in JSON Lines.")],
    json: Annotated[bool, typer.Option("--json", help="Print one JSON event a line.")] = False,
) -> None:
    """Run a scenario offline and tell what happened."""
    from crossbook.venue.scenario import event_object, jsontext, play, read_scenario

    for played in play(read_scenario(file)):
        sys.stdout.writelines(f"{jsontext.encode(event_object(e))}\n" for e in played.events)
