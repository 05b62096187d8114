"""`crossbook simulate`"""

from pathlib import Path
from typing import Annotated

import typer

from crossbook.tools.cli.market_options import HistoryOption, SeedOption, SymbolOption, names
from crossbook.tools.cli.output_options import FeedOption, JsonOption, PcapOption, TablesOption


def simulate(
    seed: SeedOption = None,
    history: HistoryOption = None,
    symbol: SymbolOption = None,
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Settings, for their symbols, [market] and [rules]."),
    ] = None,
    date: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="The day. Default: 2026-01-05.")
    ] = None,
    scenario: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A day's scenario to play in the market.")
    ] = None,
    json: JsonOption = False,
    account: Annotated[
        bool, typer.Option("--account", help="Tell every command in words, as replay does.")
    ] = False,
    pcap: PcapOption = None,
    feed: FeedOption = None,
    tables: TablesOption = None,
) -> None:
    """Run a whole day offline, with simulated traders or from a real capture."""
    from crossbook.tools.cli.outputs import Outputs
    from crossbook.tools.cli.simulate_run import Request, run_simulate

    request = Request(seed, history, names(symbol), config, date, scenario)
    run_simulate(request, Outputs(json, pcap, feed, tables), account)
