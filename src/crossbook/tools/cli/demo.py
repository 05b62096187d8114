"""`crossbook demo`"""

import sys
from typing import Annotated

import typer

from crossbook.inputs.errors import INTERRUPTED


def demo(
    seconds: Annotated[
        int, typer.Option(min=2, max=3600, metavar="N", help="About how long the day takes.")
    ] = 55,
    http: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where the page is served; port 0 is any.")
    ] = "127.0.0.1:0",
) -> None:
    """Watch a sped-up day: an open, an IPO, news, a pause and a close."""
    import uvloop

    from crossbook.gateway.client import MemberError
    from crossbook.tools.demo.day import OffScript
    from crossbook.tools.demo.run import run_demo

    try:
        finished = uvloop.run(run_demo(http, seconds))
    except (MemberError, OffScript) as error:
        print(f"crossbook: the demo stopped: {error}. Was it suspended?", file=sys.stderr)
        raise typer.Exit(1) from None
    raise typer.Exit(0 if finished else INTERRUPTED)
