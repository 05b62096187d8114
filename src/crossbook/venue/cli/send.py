"""`crossbook send`: one order or cancel over FIX, with its reports."""

from __future__ import annotations

import os
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Final, TypeVar

import typer

from crossbook.venue.errors import BadInput, within

if TYPE_CHECKING:
    import ssl

    from crossbook.gateway.client import Member, Report

PASSWORD_VARIABLE: Final = "CROSSBOOK_FIX_PASSWORD"

Value = TypeVar("Value")


def send(
    side: Annotated[str, typer.Argument(help="buy, sell, sell_short or sell_short_exempt.")],
    qty: Annotated[int, typer.Argument(min=1, help="Shares.")],
    symbol: Annotated[str, typer.Argument(help="Such as ZIEXT.")],
    price: Annotated[str, typer.Argument(help="The limit. None is a market order.")] = "",
    tif: Annotated[
        str, typer.Option(help="day, gtx, sys, gtt, ioc, fok, on_open or on_close.")
    ] = "day",
    display: Annotated[int | None, typer.Option(min=0, help="Shares shown; 0 hides all.")] = None,
    peg: Annotated[str, typer.Option(help="midpoint, primary or discretionary.")] = "",
    min_qty: Annotated[int, typer.Option(min=0, help="Minimum quantity.")] = 0,
    min_qty_mode: Annotated[
        str, typer.Option(help="composite, cancel_remaining or aon_remaining.")
    ] = "",
    agid: Annotated[str, typer.Option(help="Anti-internalization group and action.")] = "",
    iso: Annotated[bool, typer.Option("--iso", help="An intermarket sweep.")] = False,
    expire: Annotated[str, typer.Option(help="For gtt: [YYYY-MM-DDT]HH:MM:SS, New York.")] = "",
    cl_ord_id: Annotated[str, typer.Option("--id", help="The ClOrdID. Default: a new one.")] = "",
    cancel: Annotated[
        str, typer.Option(metavar="ID", help="Cancel the order with this ClOrdID instead.")
    ] = "",
    wait: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="Follow the order for this long.")
    ] = 0,
    fix: Annotated[str, typer.Option(metavar="HOST:PORT", help="The venue.")] = "127.0.0.1:9878",
    comp_id: Annotated[str, typer.Option(help="The session's SenderCompID.")] = "MEMBER1",
    target: Annotated[str, typer.Option(help="The venue's comp ID.")] = "IEXG",
    tls_ca: Annotated[Path | None, typer.Option(help="Use TLS, trusting this PEM file.")] = None,
) -> None:
    """Send one order or cancel over FIX, and show its reports.

    It ends with an orderly Logout, so the order keeps working whatever the session's
    cancel-on-disconnect option. A password is read from CROSSBOOK_FIX_PASSWORD.
    The exit status is 1 if the venue refuses the request.
    """
    import asyncio
    from functools import partial

    from crossbook.engine.terms import MinQtyMode, Peg, Side, TimeInForce
    from crossbook.gateway.client import Member, MemberError
    from crossbook.venue.scenario.values import parse_choice, parse_symbol

    names = {"--id": cl_ord_id, "--cancel": cancel, "--comp-id": comp_id, "--target": target}
    for name, text in {**names, "--agid": agid}.items():
        if not (text.isascii() and text.isprintable()):
            raise BadInput(f"{name}: only printable ASCII characters are allowed")
    which = _read("SIDE", partial(parse_choice, Side), side)
    symbol = _read("SYMBOL", parse_symbol, symbol.upper())
    request: Callable[[Member], str] = partial(
        Member.order,
        symbol=symbol,
        side=which,
        qty=qty,
        price=_read("PRICE", _limit, price) if price else 0,
        tif=_read("--tif", partial(parse_choice, TimeInForce), tif),
        display=display,
        peg=_read("--peg", partial(parse_choice, Peg), peg) if peg else None,
        min_qty=min_qty,
        min_qty_mode=(
            _read("--min-qty-mode", partial(parse_choice, MinQtyMode), min_qty_mode)
            if min_qty_mode
            else None
        ),
        agid=agid,
        iso=iso,
        expire_unix_ns=_read("--expire", _instant, expire) if expire else 0,
        cl_ord_id=cl_ord_id,
    )
    if cancel:
        request = partial(
            Member.cancel, original=cancel, symbol=symbol, side=which, cl_ord_id=cl_ord_id
        )
    host, port = _read("--fix", _address, fix)
    tls = _read("--tls-ca", _trusting, str(tls_ca)) if tls_ca else None
    password = os.environ.get(PASSWORD_VARIABLE, "")

    async def run() -> Report:
        member = await Member.connect(host, port, comp_id, target, password=password, tls=tls)
        return await _follow(member, request(member), wait)

    try:
        last = asyncio.run(run())
    except MemberError as error:
        raise BadInput(str(error)) from None
    if last.kind in ("rejected", "cancel_rejected"):
        raise typer.Exit(1)
    if last.leaves:
        option = shlex.join(["--cancel", last.cl_ord_id])
        print(f"The order is still working. To cancel it, repeat the command with {option}")


async def _follow(member: Member, cl_ord_id: str, wait_seconds: float) -> Report:
    """Show reports until the Logout is answered, and return the request's last one."""
    import asyncio
    import signal

    from crossbook.gateway.client import MemberError

    done = asyncio.Event()
    loop = asyncio.get_running_loop()
    loop.call_later(wait_seconds, done.set)
    # Dying of a signal would count as a disconnection, and cancel the session's orders.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        loop.add_signal_handler(number, done.set)

    async def leave() -> None:
        await done.wait()
        await member.logout()

    leaving = asyncio.create_task(leave())
    last = None
    try:
        while True:
            report = await member.report()
            ours = report.cl_ord_id in (cl_ord_id, "")
            print(_line(report) + ("" if ours else "  [another order]"), flush=True)
            if ours:
                last = report
                if not report.leaves:
                    done.set()
    except MemberError as error:
        if last is None:
            raise MemberError(f"no answer came to {cl_ord_id}: {error}") from None
        if not done.is_set():
            raise MemberError(f"the session ended while following {cl_ord_id}: {error}") from None
        return last
    finally:
        done.set()
        await leaving


def _line(report: Report) -> str:
    from crossbook.gateway.terms import SIDES

    get = report.fields.get
    words = [report.kind, report.cl_ord_id]
    if report.symbol:
        qty, price = (get(32), get(31)) if report.last_qty else (get(38), get(44))
        words.append(f"{SIDES.get(get(54, ''), '')} {qty} {report.symbol}")
        words.append(f"at {price}" if price else "")
        words.append(f"leaves {report.leaves}" if 151 in report.fields else "")
    words.append(report.text)
    return "  ".join(word for word in words if word)


def _read(name: str, parse: Callable[[str], Value], text: str) -> Value:
    with within(name):
        return parse(text)


def _limit(text: str) -> int:
    from crossbook.venue.scenario.values import parse_price

    price = parse_price(text)
    if price <= 0:
        raise BadInput("a limit is above zero; leave it out for a market order")
    return price


def _instant(text: str) -> int:
    """As for `serve --clock`, a time alone is on the latest trading day."""
    import time

    from crossbook.venue import calendar
    from crossbook.venue.scenario.values import parse_date, parse_time

    date, _, clock = text.rpartition("T")
    today, _ = calendar.new_york_time(time.time_ns())
    day = parse_date(date) if date else calendar.latest_trading_day(today)
    return calendar.midnight_epoch_ns(day) + parse_time(clock)


def _address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not (host and port.isascii() and port.isdigit() and len(port) < 6 and 0 < int(port) < 65536):
        raise BadInput(f"expected HOST:PORT, not {text!r}")
    return host.strip("[]"), int(port)


def _trusting(path: str) -> ssl.SSLContext:
    import ssl

    try:
        return ssl.create_default_context(cafile=path)
    except OSError:
        raise BadInput(f"{path} is not a readable PEM certificate") from None
