"""`crossbook replay`"""

from pathlib import Path
from typing import Annotated

import typer

from crossbook.tools.cli.output_options import FeedOption, JsonOption, PcapOption, TablesOption


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A scenario, in JSON Lines.")],
    json: JsonOption = False,
    pcap: PcapOption = None,
    feed: FeedOption = None,
    tables: TablesOption = None,
) -> None:
    """Run a scenario offline and tell what happened."""
    from crossbook.tools.cli.outputs import Outputs
    from crossbook.tools.cli.replay_run import run_replay

    run_replay(file, Outputs(json, pcap, feed, tables))
