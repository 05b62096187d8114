"""How a change to a symbol ends: its orders follow the market, and then the public is told."""

from crossbook.engine.continuous.repricing import settle
from crossbook.engine.continuous.routing import resweep
from crossbook.engine.symbol.security import Security


def settle_and_publish(security: Security) -> None:
    """Reprice and route what a change has moved, and then publish the depth and the quote.

    `Exchange` does this where each command and timer ends. An auction also does it on the way,
    where the feeds must show its book before the messages that follow.
    """
    settle(security)
    while security.resweep_is_due:  # a routed fill may move the price bands
        resweep(security)
    security.publish()
