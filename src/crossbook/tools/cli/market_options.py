"""The options that `serve` and `simulate` share."""

from typing import Annotated

import typer

from crossbook.inputs.errors import BadInput

SeedOption = Annotated[
    int | None,
    typer.Option(
        "--seed",
        min=0,
        max=(1 << 63) - 1,
        metavar="N",
        help="Another seed gives the simulated traders another day. Default: 1.",
    ),
]
HistoryOption = Annotated[
    str | None,
    typer.Option(
        "--history",
        metavar="FILE",
        help="Play this IEX capture (DEEP, DEEP+ or TOPS) as the market; - is standard input.",
    ),
]
SymbolOption = Annotated[
    list[str] | None,
    typer.Option("--symbol", metavar="NAME", help="Only this symbol. May be repeated."),
]


def names(symbols: list[str] | None) -> tuple[str, ...]:
    found = [name.strip().upper() for given in symbols or () for name in given.split(",")]
    if not all(found):
        raise BadInput("--symbol: a name is empty")
    return tuple(dict.fromkeys(found))
