"""One day's simulated or recorded market, played through the sequencer in bounded turns."""

from collections.abc import Callable
from typing import Final

import structlog

from crossbook.engine.record import Command
from crossbook.engine.times import NEVER, SECOND, format_seconds
from crossbook.inputs.errors import BadInput
from crossbook.scenario.cues import Cue
from crossbook.simulation.history.recording import Recording
from crossbook.simulation.traders import Send, Traders
from crossbook.venue.core.sequencer import Sequencer

# The market's share of a batch, as so many commands. It has more while no member is connected.
TURN_COMMANDS: Final = 80
LONE_TURN_COMMANDS: Final = 600
PROGRESS_NS: Final = 5 * SECOND

log = structlog.get_logger()


class MarketDay:
    """With no `make_traders`, the day has no market. `trouble` says why, if it should have one.

    A capture is played up to the Unix time `starts_ns` before anyone is served.
    """

    def __init__(
        self,
        sequencer: Sequencer,
        make_traders: Callable[[Send], Traders] | None = None,
        recording: Recording | None = None,
        *,
        is_recorded: bool = False,
        starts_ns: int = 0,
        trouble: str = "",
    ) -> None:
        self.is_on = make_traders is not None
        self.is_recorded = is_recorded or recording is not None
        self.starts_ns = starts_ns
        self.trouble = trouble
        self.is_stopped = False
        self._sequencer = sequencer
        self._recording = recording
        self._traders = make_traders(self._send) if make_traders else None
        self._losses_told = 0  # kinds
        self._told_ns = 0  # when it fell behind, or last said so
        if self._traders is not None:
            sequencer.show_events_to(self._traders)

    @property
    def next_at(self) -> int:
        return NEVER if self._traders is None or self.is_stopped else self._traders.next_at

    def act(self) -> bool:
        """Do one piece of what is due. False if the market has had its share of this batch."""
        sequencer = self._sequencer
        assert self._traders is not None
        work = sequencer.batch.traders_work
        if work >= TURN_COMMANDS and (work >= LONE_TURN_COMMANDS or sequencer.gateway.connected):
            self._tell_of_progress()
            return False
        sequencer.count_traders_work(self._traders.act())
        if (recording := self._recording) is not None:
            if self._traders.next_at == NEVER:
                at = format_seconds(sequencer.at)
                log.info("the capture has ended; its orders stay on the books", market_time=at)
                self._close(recording)
            elif len(recording.losses.counts) > self._losses_told:
                self._tell_of_losses(recording)
        return True

    @property
    def played_to_ns(self) -> int:
        """As Unix time. After a restart it trails the engine's, while the capture is read again."""
        at = self._sequencer.day.midnight_epoch_ns + self._sequencer.at
        return at if self._recording is None else min(at, self._recording.read_to_ns)

    def note_caught_up(self) -> None:
        self._told_ns = 0

    def check_cue(self, cue: Cue) -> None:
        try:
            if self._traders is None:
                raise BadInput("there are no simulated traders; start the venue with --market")
            self._traders.check_cue(cue)
        except BadInput as error:
            raise error.within(cue.NAME) from None

    def stop(self) -> None:
        """So that the journal can be finished."""
        self.is_stopped = True
        if self._recording is not None:
            self._close(self._recording)

    def _send(self, command: Command) -> None:
        self._sequencer.count_traders_work(1)
        self._sequencer.operate(command)

    def _tell_of_progress(self) -> None:
        now = self._sequencer.machine.steady_ns()
        if not self._told_ns:
            self._told_ns = now
        elif now - self._told_ns >= PROGRESS_NS:
            self._told_ns = now
            share = self._recording.share_read() if self._recording else None
            log.info(
                "the market is catching up with the clock",
                market_time=format_seconds(self._sequencer.at),
                **({} if share is None else {"capture_read": f"{share:.0%}"}),
            )

    def _tell_of_losses(self, recording: Recording) -> None:
        """Each kind when it first comes. The totals follow at the end."""
        sentences = recording.losses.sentences()
        for sentence in sentences[self._losses_told :]:
            log.warning(f"so far, {sentence}", capture=recording.name)
        self._losses_told = len(sentences)

    def _close(self, recording: Recording) -> None:
        self._recording = None
        recording.close()
        for trouble in recording.troubles():
            log.warning(trouble, capture=recording.name)
