"""The day that the venue is running: its header, its sequencer and its part of a scenario."""

from datetime import date, timedelta
from typing import Final

from crossbook.inputs import calendar
from crossbook.marketdata.gapfill import Archive
from crossbook.venue.core.live_scenario import ScenarioDay
from crossbook.venue.core.sequencer import Sequencer
from crossbook.venue.journal.header import Header

ONE_DAY: Final = timedelta(days=1)


def date_at(unix_ns: int) -> date:
    """An instant's day. Before a clock change, the day ends an hour off midnight."""
    when = calendar.new_york_time(unix_ns)[0] + ONE_DAY
    while calendar.midnight_epoch_ns(when) > unix_ns:
        when -= ONE_DAY
    return when


class TradingDay:
    def __init__(self, header: Header, sequencer: Sequencer, scenario: ScenarioDay) -> None:
        self.header = header
        self.sequencer = sequencer
        self.scenario = scenario
        self.archive = Archive(sequencer.publisher, sequencer.history)
        self.date = date.fromisoformat(header.date)
        self.midnight_ns = header.midnight_epoch_ns
        self.last_instant = calendar.midnight_epoch_ns(self.date + ONE_DAY) - self.midnight_ns - 1

    @property
    def reached_ns(self) -> int:
        """The engine's time as Unix time. It trails the clock while timers are being run."""
        return self.midnight_ns + self.sequencer.at

    def next_due_ns(self) -> int:
        """The Unix time of the next timer or line of the scenario, or else of the next day."""
        timer = self.sequencer.exchange.next_timer()
        return self.midnight_ns + min(timer, self.scenario.next_at(), self.last_instant + 1)

    def advance(self, until: int) -> bool:
        """Run timers and the scenario up to a market time. False if the batch filled first."""
        return self.scenario.play(self.sequencer, until) and self.sequencer.advance(until)

    def held(self) -> list[str]:
        return self.sequencer.exchange.held_symbols()
