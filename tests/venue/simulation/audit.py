"""What must be true once a simulated day is over.

The expected reports and feed come from a fresh engine that is given the journal's commands, and
never from the output that the journal stored.
"""

from collections import Counter
from decimal import Decimal

from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.events.public import RetailLiquidity, Trade
from crossbook.engine.events.reports import (
    Accepted,
    Canceled,
    Fill,
    Pending,
    Rejected,
    Replaced,
    Restated,
)
from crossbook.marketdata.messages import PriceLevelUpdate, QuoteUpdate, decode_message
from crossbook.marketdata.publisher import Publisher
from crossbook.marketdata.transport import Feed, decode_segment
from crossbook.scenario import NewDay, Step, play
from crossbook.venue.journal.reading import read_day
from tests.venue.simulation.world import DATE, SESSIONS

EXEC_TYPES = {Accepted: "0", Canceled: "4", Rejected: "8", Replaced: "5", Restated: "D"}
PENDING_TYPES = {"cancel": "6", "replace": "E"}


def audit(world, folder):
    """Returns the day's trades by kind of cross, and its rarer events."""
    path = folder / f"{DATE}.journal"
    path.write_bytes(world.folder.files[path.name].durable)
    day, rules, commands = read_day(path)
    played = list(play([NewDay(0, day, rules), *(Step(*each) for each in commands)]))
    events = [event for each in played for event in each.events]
    owners = {p.command.id: p.command.member for p in played if isinstance(p.command, NewOrder)}
    for member, session in zip(world.members, SESSIONS, strict=True):
        if "mpid" in session:
            ids = {id for id, owner in owners.items() if owner == session["mpid"]}
            _each_request_has_one_answer(member)
            _reports_are_the_events(member, ids, events)
    assert _fills(world.members[-1]) == _fills(world.members[0]), "the drop copy differs"
    _feeds_are_whole(world, day, rules, played)
    met = Counter(event.cross for event in events if isinstance(event, Trade))
    met.update(event.liquidity for event in events if isinstance(event, Fill))
    met.update(e.NAME for e in events if isinstance(e, (Pending, Restated, RetailLiquidity)))
    return met


def _each_request_has_one_answer(member):
    asked = [body[11] for kind, body, _ in member.sent if kind in "DFG"]
    answered = list(dict.fromkeys(report[11] for report in member.reports))
    assert answered == asked, f"{member.comp_id}'s requests and answers differ"
    direct = Counter(r[11] for r in member.reports if r[35] == "9" or _is_entry(r))
    assert max(direct.values(), default=1) == 1, f"{member.comp_id} has two answers to a request"


def _is_entry(report):
    return report[20] == "0" and report[150] in "08"


def _reports_are_the_events(member, ids, events):
    reports = [report for report in member.reports if report[35] == "8"]
    assert len({report[17] for report in reports}) == len(reports), "an ExecID came twice"
    reports = [report for report in reports if report[37] in ids and report[20] == "0"]
    got = [
        (r[37], int(r[32]), Decimal(r[31]) * 10_000, r[30]) if r[150] in "12" else (r[37], r[150])
        for r in reports
    ]
    expected = [
        _as_reported(e)
        for e in events
        if isinstance(e, (Fill, Pending, *EXEC_TYPES)) and e.id in ids
    ]
    assert got == expected, f"{member.comp_id}'s reports are not the engine's events"
    leaves = {report[37]: report[151] for report in reports}
    assert set(leaves.values()) <= {"0"}, f"{member.comp_id} has an order left after the day"


def _as_reported(event):
    if isinstance(event, Fill):
        return event.id, event.qty, event.price, event.venue or "IEXG"
    return event.id, PENDING_TYPES[event.do] if type(event) is Pending else EXEC_TYPES[type(event)]


def _fills(member):
    fills = [r for r in member.reports if r[35] == "8" and r[20] == "0" and r[150] in "12"]
    return [(fill[37], fill[32], fill[31]) for fill in fills]


def _feeds_are_whole(world, day, rules, played):
    publisher = Publisher(day, 0, revision=rules.revision)
    for each in played:
        publisher.publish(each.events)
    expected = {feed: [] for feed in Feed}
    for feed, datagram in publisher.release(publisher.seal(0), 0):
        expected[feed] += decode_segment(datagram).messages
    for feed, datagram in world.datagrams:
        segment = decode_segment(datagram)
        start, end = segment.first - 1, segment.first - 1 + len(segment.messages)
        assert segment.messages == expected[feed][start:end], "a packet left before its record"
        times = [decode_message(data).time for data in segment.messages]
        assert segment.send_time >= max(times, default=0), "a packet left before its messages"
    for subscriber in world.subscribers:
        origin = subscriber.receiver.origin
        numbered = enumerate(expected[subscriber.feed], 1)
        whole = [decode_message(data, origin, number) for number, data in numbered]
        assert subscriber.updates[-len(whole) :] == whole, "a subscriber missed part of the feed"
        assert len(subscriber.updates) == len(whole) + 1  # and the news of the session
        if rules.revision > 1:
            _events_have_their_own_timestamps(whole)


def _events_have_their_own_timestamps(messages):
    """An event has at most one quote on TOPS, and one last update on DEEP."""
    ends = [
        (message.symbol, message.time)
        for message in messages
        if type(message) is QuoteUpdate or (type(message) is PriceLevelUpdate and message.complete)
    ]
    assert len(set(ends)) == len(ends), "two events in a symbol share a timestamp"
