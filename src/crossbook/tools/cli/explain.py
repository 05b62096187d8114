"""`crossbook explain`"""

from pathlib import Path
from typing import Annotated

import typer

from crossbook.engine.terms import Auction


def explain(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A scenario, a journal or a data folder; or a stream's settings file or NATS URL.",
        ),
    ],
    symbol: Annotated[str | None, typer.Option(help="Only this symbol.")] = None,
    auction: Annotated[
        Auction | None, typer.Option(case_sensitive=False, help="Only this kind of auction.")
    ] = None,
    order: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Why this order (id or ClOrdID) filled, or did not."),
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="HH:MM:SS", help="Only the attempt in this second.")
    ] = None,
    date: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="Only this day.")] = None,
    rows: Annotated[
        int, typer.Option(min=1, metavar="N", help="Prices and orders to show on each side.")
    ] = 10,
    svg: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the supply and demand curves here.")
    ] = None,
) -> None:
    """Show why an auction had its price, or an order its fills."""
    from crossbook.inputs.errors import within
    from crossbook.inputs.values import parse_date, parse_time
    from crossbook.tools.explain.inquiry import Question
    from crossbook.tools.explain.report import examine, tell, write_svg
    from crossbook.tools.journal_source import local_path

    with within("--at"):
        second = None if at is None else parse_time(at)
    with within("--date"):
        day = None if date is None else parse_date(date).isoformat()
    with local_path(file, day) as (local, _):
        findings = examine(local, Question(symbol and symbol.upper(), auction, day, second, order))
    if svg:
        write_svg(findings, svg)
    for line in tell(findings, rows):
        print(line)
