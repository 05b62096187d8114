"""`crossbook send`"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from crossbook.engine.terms import MinQtyMode, Peg, Retail, Side, TimeInForce
from crossbook.inputs.errors import BadInput, within


def send(
    side: Annotated[Side, Argument(case_sensitive=False)],
    qty: Annotated[int, Argument(min=1, help="Shares.")],
    symbol: Annotated[str, Argument(help="Such as ZIEXT.")],
    price: Annotated[str, Argument(help="The limit. Leave it out for a market order.")] = "",
    tif: Annotated[TimeInForce, Option(case_sensitive=False)] = TimeInForce.DAY,
    display: Annotated[int | None, Option(min=0, help="Shares shown; 0 hides all.")] = None,
    display_range: Annotated[
        int, Option(min=0, help="Vary the shares shown at random, by up to this many.")
    ] = 0,
    peg: Annotated[Peg | None, Option(case_sensitive=False)] = None,
    offset: Annotated[
        str, Option(metavar="DOLLARS", help="Added to an offset or market peg, such as -0.01.")
    ] = "",
    discretionary_limit: Annotated[
        bool, Option("--discretionary-limit", "--d-limit", help="A D-Limit order.")
    ] = False,
    retail: Annotated[
        Retail | None, Option(case_sensitive=False, help="A Retail order, or a provider to them.")
    ] = None,
    routable: Annotated[bool, Option("--routable", help="It may fill on other venues.")] = False,
    min_qty: Annotated[int, Option(min=0, help="Minimum quantity.")] = 0,
    min_qty_mode: Annotated[MinQtyMode | None, Option(case_sensitive=False)] = None,
    agid: Annotated[str, Option(help="Anti-internalization group and action.")] = "",
    iso: Annotated[bool, Option("--iso", help="An intermarket sweep.")] = False,
    expire: Annotated[str, Option(help="For gtt: [YYYY-MM-DDT]HH:MM:SS in market time.")] = "",
    cl_ord_id: Annotated[str, Option("--id", help="The ClOrdID. By default a new one.")] = "",
    cancel: Annotated[
        str, Option(metavar="ID", help="Cancel the order with this ClOrdID, side and symbol.")
    ] = "",
    wait: Annotated[
        float, Option(min=0, max=86_400, metavar="SECONDS", help="Follow the order for this long.")
    ] = 0,
    comp_id: Annotated[str, Option(help="The session's SenderCompID.")] = "MEMBER1",
    config: Annotated[
        Path | None, Option(metavar="FILE", help="Take the venue's address from its settings.")
    ] = None,
    fix: Annotated[str, Option(metavar="HOST:PORT", help="By default fix.listen.")] = "",
    target: Annotated[str, Option(help="The venue's comp ID. By default fix.comp_id.")] = "",
    tls_ca: Annotated[
        Path | None, Option(metavar="FILE", help="Use TLS, trusting this PEM certificate.")
    ] = None,
) -> None:
    """Send one order or cancel over FIX, and show its reports.

    It ends with an orderly Logout, so the order keeps working whatever the session's
    cancel-on-disconnect option. A password is read from CROSSBOOK_MEMBER_PASSWORD.
    The exit status is 1 if the venue refuses the request.
    """
    from crossbook.gateway.client import Member
    from crossbook.inputs.values import parse_symbol
    from crossbook.tools.cli import send_run

    texts = {"id": cl_ord_id, "cancel": cancel, "comp-id": comp_id, "target": target, "agid": agid}
    for name, text in texts.items():
        if not (text.isascii() and text.isprintable()):
            raise BadInput(f"--{name}: only printable ASCII characters are allowed")
    with within("SYMBOL"):
        symbol = parse_symbol(symbol.upper())
    request: Callable[[Member], str]
    if cancel:
        request = partial(
            Member.cancel, original=cancel, symbol=symbol, side=side, cl_ord_id=cl_ord_id
        )
    else:
        request = partial(
            Member.order, symbol=symbol, side=side, qty=qty, price=send_run.limit(price), tif=tif,
            display=display, peg=peg, min_qty=min_qty, min_qty_mode=min_qty_mode, agid=agid,
            iso=iso, expire_unix_ns=send_run.expiry(expire), cl_ord_id=cl_ord_id,
            routable=routable, discretionary_limit=discretionary_limit,
            offset=send_run.offset(offset), retail=retail, display_range=display_range,
        )  # fmt: skip
    dial = send_run.dialler(config, fix, comp_id, target, tls_ca)
    if not send_run.run(dial, request, wait, cancel):
        raise Exit(1)
