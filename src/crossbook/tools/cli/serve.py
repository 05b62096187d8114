"""`crossbook serve`"""

from pathlib import Path
from typing import Annotated

import typer

from crossbook.tools.cli.market_options import HistoryOption, SeedOption, SymbolOption, names
from crossbook.venue.journal.disk import DEFAULT_DATA


def serve(
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Settings that override the defaults.")
    ] = None,
    data: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the journals are kept.")
    ] = DEFAULT_DATA,
    clock: Annotated[
        str | None,
        typer.Option(
            metavar="[YYYY-MM-DDT]HH:MM:SS",
            help="Simulate the clock from this New York time. A time alone means the latest "
            "full trading day. It applies to an empty journal only.",
        ),
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(metavar="N", help="How fast the simulated clock runs; 0 is paused."),
    ] = None,
    scenario: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A scenario to play behind the members.")
    ] = None,
    new_rehearsal: Annotated[
        bool,
        typer.Option(
            "--new-rehearsal", help="Set the folder's last rehearsal aside, and start at --clock."
        ),
    ] = False,
    market: Annotated[
        bool | None,
        typer.Option(
            "--market/--no-market",
            show_default=False,
            help="Simulated traders in every symbol. A restart keeps them, unless --no-market.",
        ),
    ] = None,
    seed: SeedOption = None,
    history: HistoryOption = None,
    symbol: SymbolOption = None,
) -> None:
    """Run the exchange: FIX order entry, both feeds, the operator's API and the public page."""
    from crossbook.venue.core.start import Start
    from crossbook.venue.process import serve_until_stopped

    start = Start(data, clock, speed, scenario, new_rehearsal, market, seed, history, names(symbol))
    raise typer.Exit(serve_until_stopped(config, start))
