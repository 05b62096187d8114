"""Anti-internalization: Rule 11.190(e).

An `agid` is a two-character group and then an action: O cancels the older order (the default),
N the newer, B both, S the smaller; D cancels the smaller and shrinks the larger by as much.
"""

from mypy_extensions import i64

from crossbook.engine.book.order import Order


def would_internalize(incoming: Order, resting: Order) -> bool:
    return (
        incoming.agid != ""
        and incoming.member == resting.member
        and incoming.agid[:2] == resting.agid[:2]
    )


def shares_lost(incoming: Order, resting: Order, incoming_leaves: i64) -> tuple[int, int]:
    """What the incoming and the resting order each lose, by the newer one's action."""
    incoming_is_newer = incoming.sequence > resting.sequence
    action = (incoming if incoming_is_newer else resting).agid[2:] or "O"
    smaller = min(incoming_leaves, resting.leaves)
    if action == "D":
        return smaller, smaller
    if action == "S":
        cancel_incoming = incoming_leaves == smaller
        cancel_resting = resting.leaves == smaller
    else:
        cancel_incoming = action == "B" or incoming_is_newer == (action == "N")
        cancel_resting = action == "B" or not cancel_incoming
    return incoming_leaves if cancel_incoming else 0, resting.leaves if cancel_resting else 0
