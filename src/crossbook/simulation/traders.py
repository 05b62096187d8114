"""What a market and its host ask of each other. The host is a running venue, or `offline`."""

from collections.abc import Callable
from typing import Any, Protocol

from crossbook.engine.events.base import Event
from crossbook.engine.record import Command
from crossbook.engine.times import format_seconds
from crossbook.inputs.errors import BadInput
from crossbook.scenario.cues import Cue

# Applies a command at the exchange's present time. `Traders.see` gets its events before it returns.
Send = Callable[[Command], object]
Notes = dict[str, Any]


class Traders(Protocol):
    """Ordinary participants: they see events and send commands, and only read the exchange."""

    @property
    def next_at(self) -> int:
        """The market time at which they next want to `act`, or NEVER. An event may bring it on."""

    def act(self) -> int:
        """Do one short piece of what is due. Returns its work besides commands, as so many."""

    def see(self, events: list[Event]) -> None: ...

    def check_cue(self, cue: Cue) -> None:
        """Raises BadInput if the cue could have no effect."""

    def take_cue(self, cue: Cue) -> None:
        """One that has passed `check_cue`."""

    def take_notes(self) -> Notes:
        """What has changed that the books do not show. A restart gives each key's latest back."""


def offer_cue(traders: Traders, cue: Cue, at: int) -> str | None:
    """Says why, if it could have no effect. A scenario's cue has not been checked before."""
    try:
        traders.check_cue(cue)
    except BadInput as error:
        return f"the scenario's {cue.NAME} at {format_seconds(at)} was passed over: {error}"
    traders.take_cue(cue)
    return None
