"""The options that `replay` and `simulate` share. They are the fields of `Outputs`."""

from pathlib import Path
from typing import Annotated

import typer

JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON event a line.")]
PcapOption = Annotated[
    Path | None,
    typer.Option("--pcap", metavar="FILE", help="Also write TOPS and DEEP to this capture."),
]
FeedOption = Annotated[
    str | None,
    typer.Option("--feed", metavar="tops|deep", help="Keep only this feed in the capture."),
]
TablesOption = Annotated[
    Path | None,
    typer.Option("--tables", metavar="DIR", help="Also write a CSV file for each kind of event."),
]
