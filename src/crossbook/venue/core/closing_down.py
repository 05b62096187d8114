"""Ends a day, or the process, in good order."""

from typing import Final

from crossbook.engine.times import SECOND
from crossbook.venue.core.host_clock import MachineClocks
from crossbook.venue.core.sequencer import Sequencer

LOGOUT_NS: Final = 3 * SECOND  # how long members get to answer a Logout


class ClosingDown:
    """Making one logs every member out, with `text` as the reason."""

    def __init__(self, sequencer: Sequencer, machine: MachineClocks, text: str) -> None:
        self._sequencer = sequencer
        self._machine = machine
        self._deadline_ns = machine.steady_ns() + LOGOUT_NS
        sequencer.gateway.logout_all(text)

    def try_to_finish(self) -> bool:
        """Call it after each turn. True once the members have gone and the journal is finished."""
        sequencer = self._sequencer
        if sequencer.gateway.is_busy:  # some Logouts have yet to be sent
            self._deadline_ns = self._machine.steady_ns() + LOGOUT_NS
            return False
        if sequencer.gateway.connected and self._machine.steady_ns() < self._deadline_ns:
            return False
        if sequencer.settled and not sequencer.finished:
            sequencer.finish()
        return sequencer.finished and sequencer.settled
