"""The operator API's answers, for a person."""

from collections.abc import Callable, Iterator
from typing import Any, Final

from crossbook.scenario.wording import Fields, describe_event, printable
from crossbook.tools.columns import columns

_NOTHING: Final = "-"

Column = tuple[str, str, Callable[[Fields], object]]  # heading, alignment, cell


def events(answer: Fields) -> Iterator[str]:
    for event in answer["events"]:
        if text := describe_event(event):
            yield f"{event['at'][:12]}  {printable(event.get('symbol', '')):<8} {text}"


def clock(answer: Fields) -> list[str]:
    pace = f"simulated at speed {answer['speed']:g}" if answer["speed"] else "simulated and paused"
    source = pace if answer["simulated"] else "the wall clock"
    whose = f"{answer['partition']}: " if "partition" in answer else ""
    return [f"{whose}{answer['date']} {answer['at'][:12]} New York, {source}"]


def symbol(answer: Fields) -> list[str]:
    return columns([(name, _cell(value)) for name, value in answer.items()], "<<")


def symbols(answer: Fields) -> list[str]:
    return _table(
        answer["symbols"],
        ("Symbol", "<", lambda s: s["symbol"]),
        ("Phase", "<", lambda s: s["phase"]),
        ("Bid", ">", lambda s: s["bid"] and f"{s['bid_size']:,} at {s['bid']}"),
        ("Offer", ">", lambda s: s["ask"] and f"{s['ask_size']:,} at {s['ask']}"),
        ("Last", ">", lambda s: s["last_sale"]),
        ("Auction", "<", lambda s: s["auction"] and f"{s['auction']} {s['match_at'] or 'waiting'}"),
        ("Notes", "<", _notes),
    )


def _notes(state: Fields) -> str:
    notes = [name for name in ("limit_state", "straddle_state", "short_sale_test") if state[name]]
    if state["status"] != "trading":
        notes.insert(0, state["reason"])
    if state["upper_band"]:
        notes.append(f"bands {state['lower_band']} to {state['upper_band']}")
    return ", ".join(notes if state["listed"] else [*notes, "listed elsewhere"])


def orders(answer: Fields) -> list[str]:
    lines = _table(
        answer["orders"],
        *(_field(name, "<") for name in ("id", "member", "book", "side", "tif", "peg")),
        *(_field(name, ">") for name in ("qty", "leaves", "shown", "price", "resting_price")),
        ("Notes", "<", _order_notes),
    )
    more = answer["total"] - len(answer["orders"])
    return [*lines, f"... and {more:,} newer ones"] if more else lines


def _order_notes(order: Fields) -> str:
    notes = [name for name in ("routable", "discretionary_limit") if order.get(name)]
    valued = [name for name in ("retail", "offset", "display_range") if order.get(name)]
    return ", ".join(notes + [f"{name} {order[name]}" for name in valued])


def away(answer: Fields) -> list[str]:
    sides = (_field(name, ">") for name in ("bid_size", "bid", "ask", "ask_size"))
    return _table(answer["quotes"], _field("venue", "<"), *sides)


def sessions(answer: Fields) -> list[str]:
    return _table(
        answer["sessions"],
        ("Session", "<", lambda s: s["comp_id"]),
        ("MPID", "<", lambda s: "drop copy" if s["drop_copy"] else s["mpid"]),
        ("State", "<", _session_state),
        _field("peer", "<"),
        *(_field(name, ">") for name in ("next_inbound", "next_outbound", "unsent", "open_orders")),
    )


def faults(answer: Fields) -> list[str]:
    if not answer["faults"]:
        return ["No fault is armed."]
    return _table(
        answer["faults"],
        _field("fault", "<"),
        ("Target", "<", lambda f: f.get("session") or f["feed"]),
        ("Still to come", "<", _fault_details),
    )


def _fault_details(fault: Fields) -> str:
    shown_apart = ("partition", "fault", "session", "feed")
    return ", ".join(
        f"{name} {value:g}" if isinstance(value, float) else f"{name} {_cell(value)}"
        for name, value in fault.items()
        if name not in shown_apart
    )


def _session_state(session: Fields) -> str:
    return (
        "disabled" if session["disabled"] else f"logged {'on' if session['logged_on'] else 'off'}"
    )


def _field(name: str, side: str) -> Column:
    return name.replace("_", " ").capitalize(), side, lambda row: row[name]


def _table(rows: list[Fields], *layout: Column) -> list[str]:
    if rows and "partition" in rows[0]:
        layout = (_field("partition", "<"), *layout)
    cells = [[_cell(cell(row)) for _, _, cell in layout] for row in rows]
    return columns([[heading for heading, _, _ in layout], *cells], "".join(c[1] for c in layout))


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,}" if isinstance(value, int) else printable(value or _NOTHING)
