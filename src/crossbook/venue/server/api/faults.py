"""Faults on demand: from a request to the session or the feed that it strikes."""

import structlog

from crossbook.engine.events.base import Event
from crossbook.engine.events.reports import CancelRejected, CommandRejected
from crossbook.engine.times import NEVER, SECOND
from crossbook.gateway.gateway import Gateway
from crossbook.gateway.ports import NoTarget
from crossbook.gateway.session.fault_kinds import FaultKind
from crossbook.gateway.session.faults import Fault
from crossbook.inputs import jsontext
from crossbook.inputs.errors import BadInput, within
from crossbook.inputs.textfile import split_lines
from crossbook.marketdata.fault_kinds import PacketFault
from crossbook.marketdata.transport import FEED_NAMED, FEEDS
from crossbook.venue.core.running_venue import RunningVenue
from crossbook.venue.fault_forms import (
    ABOUT_ORDERS,
    BUST_TRADE,
    CANCEL_ORDER,
    DISCONNECT,
    FAULT_FORMS,
    FaultRequest,
    read_fault,
)

log = structlog.get_logger()


def parse_fault(body: bytes) -> FaultRequest:
    text = "\n".join(split_lines(body, "body"))
    with within("body"):
        line = jsontext.decode(text) if text.lstrip().startswith("{") else None
        if not isinstance(line, dict):
            raise BadInput('expected one object, such as {"fault":"garble","session":"MEMBER1"}')
        return read_fault(line)


def cause_fault(venue: RunningVenue, request: FaultRequest) -> list[Event]:
    """Call it inside `act`. Raises KeyError for an unknown session."""
    name, target, fields = request
    about = {"fault": name, FAULT_FORMS[name].target: target, **fields}
    is_of_feed = FAULT_FORMS[name].target == "feed"
    if not is_of_feed and all(each.comp_id != target for each in venue.gateway.sessions()):
        raise KeyError(target)
    if name == DISCONNECT or name in ABOUT_ORDERS:
        try:
            events = _strike_at_once(venue.gateway, request)
        except NoTarget as error:
            raise BadInput(f"{name}: {error}") from None
        log.info("fault_armed", **about)
        if not any(isinstance(event, CancelRejected | CommandRejected) for event in events):
            log.warning("fault_struck", **about)
        return events
    log.info("fault_armed", **about)
    if is_of_feed:
        venue.feed_faults.arm(FEED_NAMED[target], PacketFault(name), fields.get("count", 1))
    else:
        venue.gateway.rehearsal.arm(target, Fault(FaultKind(name), **fields))
    return []


def _strike_at_once(gateway: Gateway, request: FaultRequest) -> list[Event]:
    name, comp_id, fields = request
    if name == DISCONNECT:
        gateway.disconnect(comp_id)
        return []
    unasked = gateway.rehearsal.unasked(comp_id)
    if name == BUST_TRADE:
        return unasked.bust(fields.get("trade_id", 0))
    if name == CANCEL_ORDER:
        return unasked.cancel(fields.get("order", ""))
    return unasked.restate(fields.get("order", ""), fields["qty"])


def clear_faults(venue: RunningVenue) -> None:
    """Call it inside `act`."""
    if armed := armed_faults(venue):
        log.info("faults_cleared", count=len(armed))
    venue.gateway.rehearsal.clear()
    venue.feed_faults.clear()


def armed_faults(venue: RunningVenue) -> list[dict[str, object]]:
    """Each as it would be asked for now: `count` and `seconds` are what is left."""
    now = venue.clock.machine.steady_ns()
    of_sessions = [_described(*each, now) for each in venue.gateway.rehearsal.armed()]
    return of_sessions + [
        {"fault": fault, "feed": FEEDS[feed].key, "count": count}
        for feed, fault, count in venue.feed_faults.armed()
    ]


def _described(comp_id: str, fault: Fault, now: int) -> dict[str, object]:
    names = [name for name in FAULT_FORMS[fault.kind].fields if name != "session"]
    fields = {name: getattr(fault, name) for name in names}
    if fault.ends_at != NEVER:
        fields["seconds"] = round(max(0, fault.ends_at - now) / SECOND, 3)
    return {"fault": fault.kind, "session": comp_id, **fields}
