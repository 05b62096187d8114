"""`crossbook replay`"""

from pathlib import Path
from typing import Annotated

import typer


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A scenario, in JSON Lines.")],
    json: Annotated[bool, typer.Option("--json", help="Print one JSON event a line.")] = False,
    pcap: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write TOPS and DEEP to this capture.")
    ] = None,
) -> None:
    """Run a scenario offline and tell what happened."""
    from crossbook.tools.cli.replay_run import run_replay

    run_replay(file, json, pcap)
