"""The work of `crossbook send`, apart from its options so that other commands start quickly."""

import asyncio
import os
import shlex
import signal
import ssl
import time
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path
from typing import Final

from crossbook.gateway.client import Member, MemberError, Report
from crossbook.gateway.codec import tags
from crossbook.gateway.orders.instructions import SIDES
from crossbook.gateway.orders.reports import VENUE
from crossbook.inputs import calendar
from crossbook.inputs.errors import BadInput, within
from crossbook.inputs.values import parse_price
from crossbook.marketdata.settings import parse_address
from crossbook.venue.core.start import parse_clock
from crossbook.venue.settings import load_settings

PASSWORD_VARIABLE: Final = "CROSSBOOK_MEMBER_PASSWORD"

Dialler = Callable[[], Awaitable[Member]]


def limit(text: str) -> int:
    with within("PRICE"):
        price = parse_price(text) if text else 0
        if text and price <= 0:
            raise BadInput("a limit is above zero; leave it out for a market order")
        return price


def offset(text: str) -> int:
    with within("--offset"):
        return parse_price(text) if text else 0


def expiry(text: str) -> int:
    """As for `serve --clock`, a time alone is on the latest full trading day.

    But on an early close, a time that is still to come is today's, as a venue on the wall clock
    needs it to be.
    """
    if not text:
        return 0
    now = time.time_ns()
    today, _ = calendar.new_york_time(now)
    with within("--expire"):
        if not calendar.closure(today) and (instant := parse_clock(text, today)) > now:
            return instant
        return parse_clock(text, calendar.latest_full_day(today))


def dialler(
    config: Path | None, address: str, comp_id: str, target: str, tls_ca: Path | None
) -> Dialler:
    settings = load_settings(config).fix
    try:
        host, port = parse_address(address or settings.listen)
    except ValueError:
        raise BadInput(f"--fix: expected HOST:PORT, not {address!r}") from None
    try:
        tls = ssl.create_default_context(cafile=tls_ca) if tls_ca else None
    except OSError:
        raise BadInput(f"--tls-ca: {tls_ca} is not a readable PEM certificate") from None
    password = os.environ.get(PASSWORD_VARIABLE, "")
    if not password.isprintable():
        raise BadInput(f"{PASSWORD_VARIABLE}: it holds a character that cannot be printed")
    target = target or settings.comp_id
    return partial(Member.connect, host, port, comp_id, target, password=password, tls=tls)


def run(
    dial: Dialler, request: Callable[[Member], str], wait_seconds: float, original: str = ""
) -> bool:
    """Says whether the venue took the request. `original` is the ClOrdID that a cancel names."""

    async def converse() -> Report:
        member = await dial()
        return await _follow(member, request(member), original, wait_seconds)

    try:
        last = asyncio.run(converse())
    except MemberError as error:
        raise BadInput(str(error)) from None
    if last.leaves:
        option = shlex.join(["--cancel", last.cl_ord_id])
        print(f"The order is still working. To cancel it, repeat the command with {option}")
    return last.kind not in ("rejected", "cancel_rejected")


async def _follow(member: Member, cl_ord_id: str, original: str, wait_seconds: float) -> Report:
    """Show reports until the Logout is answered, and return the request's last one."""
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
            same_order = ours or report.cl_ord_id == original
            print(_line(report) + ("" if same_order else "  [another order]"), flush=True)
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
    get = report.fields.get
    words = [report.kind, report.cl_ord_id]
    if report.symbol:
        if report.last_qty:
            qty, price = get(tags.LAST_SHARES), get(tags.LAST_PX)
        else:
            qty, price = get(tags.ORDER_QTY), get(tags.PRICE)
        at = f" at {price}" if price else ""
        if get(tags.LAST_MKT, VENUE) != VENUE:
            at += f" on {get(tags.LAST_MKT)}"
        if not report.last_qty and tags.PEG_DIFFERENCE in report.fields:
            at += f" offset {get(tags.PEG_DIFFERENCE)}"
        words.append(f"{SIDES.get(get(tags.SIDE, ''), '')} {qty} {report.symbol}{at}")
        words.append(f"leaves {report.leaves}" if tags.LEAVES_QTY in report.fields else "")
    words.append(report.text)
    return "  ".join(word for word in words if word)
