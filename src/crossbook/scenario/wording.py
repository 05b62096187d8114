"""Commands and events in words. Both come as JSON objects, so `ctl` can word the API's answers."""

from collections.abc import Callable, Mapping
from typing import Any, Final

from crossbook.engine.terms import Auction, Bell

Fields = Mapping[str, Any]

AUCTIONS: Final[dict[str, str]] = {
    Auction.OPENING: "Opening Auction",
    Auction.CLOSING: "Closing Auction",
    Auction.IPO: "IPO Auction",
    Auction.HALT: "Halt Auction",
    Auction.VOLATILITY: "Volatility Auction",
    Auction.OPENING_PROCESS: "Opening Process",
}
_BELLS: Final[dict[str, str]] = {
    Bell.PRE_MARKET: "The Pre-Market Session starts",
    Bell.REGULAR: "The Regular Market Session starts",
    Bell.POST_MARKET: "The Post-Market Session starts",
    Bell.CLOSED: "The market closes",
}
_NO_PRICE: Final = "0.00"


def printable(text: str) -> str:
    """Users' text with any control character spelled out, so that it cannot steer a terminal."""
    return text if text.isprintable() else text.encode("unicode_escape").decode()


def describe_command(command: Fields) -> str:
    """A command without its symbol, such as `order b1: buy 500 at 10.10, tif on_close`."""
    rest = {name: value for name, value in command.items() if name not in ("do", "symbol")}
    head = command["do"] + (f" {rest.pop('id')}" if "id" in rest else "")
    parts = []
    if command["do"] == "order":
        price = rest.pop("price", "no limit" if "peg" in rest else "market")
        parts.append(f"{rest.pop('side')} {rest.pop('qty'):,} at {price}")
    for name, value in rest.items():
        parts.append(name if value is True else f"{name} {'false' if value is False else value}")
    return printable(f"{head}: {', '.join(parts)}" if parts else head)


def describe_event(event: Fields) -> str | None:
    """An event without its time and symbol. None for one that only a feed handler would want."""
    wording = _EVENTS.get(event["event"])
    text = wording(event) if wording else None
    return printable(text) if text else None


def _because(event: Fields) -> str:
    return f"{event['text']} [{event['reason']}]"


def _replaced(event: Fields) -> str:
    state = f"now {event['qty']:,} at {event['price'] or 'no limit'}, {event['leaves']:,} open"
    cause = f". {_because(event)}" if "reason" in event else ""
    return f"{event['id']} replaced: {state}{cause}"


def _fill(event: Fields) -> str:
    rest = f", {event['leaves']:,} left" if event["leaves"] else ""
    where = f" on {event['venue']}" if "venue" in event else ""
    return f"{event['id']} filled {event['qty']:,} at {event['price']}{where}{rest}"


def _trade(event: Fields) -> str:
    kind = f"{AUCTIONS[event['cross']]} matches" if event["cross"] else "Trade of"
    return f"{kind} {event['qty']:,} at {event['price']} (trade {event['trade_id']})"


def _quote(event: Fields) -> str:
    bid, ask = (
        f"{event[f'{side}_size']:,} at {event[side]}" if event[side] else "none"
        for side in ("bid", "ask")
    )
    return f"Quote: bid {bid}, offer {ask}"


def _information(event: Fields) -> str:
    indicative = event["indicative_price"]
    parts = [
        "no indicative price" if indicative == _NO_PRICE else f"indicative {indicative}",
        f"{event['paired_shares']:,} paired",
    ]
    if event["imbalance_shares"]:
        parts.append(f"{event['imbalance_shares']:,} more to {event['imbalance_side']}")
    if event["reference_price"] not in (indicative, _NO_PRICE):
        parts.append(f"reference {event['reference_price']}")
    if event["book_clearing_price"] not in (indicative, _NO_PRICE):
        parts.append(f"book {event['book_clearing_price']}")
    if event["upper_collar"] != _NO_PRICE:
        parts.append(f"collar {event['lower_collar']} to {event['upper_collar']}")
    if event["extension"]:
        parts.append(f"extension {event['extension']}")
    due = "at any second" if event["scheduled"] == "00:00:00" else event["scheduled"]
    return f"{AUCTIONS[event['auction']]} due {due}: {', '.join(parts)}"


def _listed(event: Fields) -> str:
    parts = ["Listed here" if event["listed"] else "Listed elsewhere"]
    if event["previous_close"]:
        parts.append(f"previous close {event['previous_close']}")
    if event["luld_tier"]:
        parts.append(f"tier {event['luld_tier']}")
    if event["halted"]:
        parts.append(f"halted ({event['halted']})")
    return ", ".join(parts)


def _bands(event: Fields) -> str:
    return f"Price bands {event['lower']} to {event['upper']}" if event["upper"] else "No bands"


_EVENTS: Final[dict[str, Callable[[Fields], str | None]]] = {
    "accepted": lambda e: f"{e['id']} accepted",
    "rejected": lambda e: f"{e['id']} rejected. {_because(e)}",
    "cancel_rejected": lambda e: f"{e['id']} unchanged. {_because(e)}",
    "canceled": lambda e: f"{e['id']} cancelled, {e['qty']:,} shares. {_because(e)}",
    "command_rejected": lambda e: f"{e['do']} refused. {_because(e)}",
    "replaced": _replaced,
    "restated": lambda e: f"{e['id']} repriced to {e['price']} by quote instability",
    "pending": lambda e: f"{e['id']} pending {e['do']}",
    "quote_instability": lambda e: f"The {e['side']} is unstable at {e['price']}",
    "retail_liquidity": lambda e: f"Retail liquidity: {e['side']}",
    "fill": _fill,
    "trade": _trade,
    "trade_break": lambda e: f"Trade {e['trade_id']} is broken: {e['qty']:,} at {e['price']}",
    "quote": _quote,
    "auction_info": _information,
    "official_price": lambda e: f"Official {e['kind']} {e['price'] or 'has no price'}",
    "status": lambda e: f"Status {e['status']}. {_because(e)}",
    "bands": _bands,
    "short_sale_test": lambda e: f"Short sale test {'on' if e['on'] else 'off'}",
    "ipo_ready": lambda e: f"The underwriter is shown {e['indicative_price'] or 'no price'}",
    "listed": _listed,
    "session": lambda e: _BELLS.get(e["session"]),
}
