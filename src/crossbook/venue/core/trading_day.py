"""The day that the venue is running: its header, its sequencer, its scenario and its market."""

from datetime import date, timedelta
from typing import Final

from crossbook.inputs import calendar
from crossbook.marketdata.gapfill import Archive
from crossbook.venue.core.live_scenario import ScenarioDay
from crossbook.venue.core.market_day import MarketDay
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
    def __init__(
        self, header: Header, sequencer: Sequencer, scenario: ScenarioDay, market: MarketDay
    ) -> None:
        self.header = header
        self.sequencer = sequencer
        self.scenario = scenario
        self.market = market
        self.archive = Archive(sequencer.publisher, sequencer.history)
        self.date = date.fromisoformat(header.date)
        self.midnight_ns = header.midnight_epoch_ns
        self.last_instant = calendar.midnight_epoch_ns(self.date + ONE_DAY) - self.midnight_ns - 1

    @property
    def reached_ns(self) -> int:
        """The engine's time as Unix time. It trails the clock while timers are being run."""
        return self.midnight_ns + self.sequencer.at

    def next_due_ns(self) -> int:
        """The Unix time of the next timer, scenario line or trader, or else of the next day."""
        return self.midnight_ns + min(self._next_at(), self.last_instant + 1)

    def _next_at(self) -> int:
        timer = self.sequencer.exchange.next_timer()
        return min(timer, self.scenario.next_at(), self.market.next_at)

    def advance(self, until: int, is_simulated: bool) -> bool:
        """Run timers, the scenario and the market up to a time. False if the batch filled first.

        A simulated clock waits for the market's traders. The wall clock does not, or members'
        orders would be backdated: it is the traders who are late.
        """
        market, sequencer = self.market, self.sequencer
        if not (market.is_on and is_simulated):
            reached = self._run_to(until)
            while reached and market.next_at <= sequencer.at and market.act():
                pass
            return reached
        while not market.is_stopped:
            at = max(sequencer.at, min(until, self._next_at()))
            if not self._run_to(at):
                break
            if market.next_at <= at:
                if not market.act():
                    break
            elif at >= until:
                market.note_caught_up()
                return True
        return False

    def _run_to(self, until: int) -> bool:
        return self.scenario.play(self.sequencer, until) and self.sequencer.advance(until)

    def held(self) -> list[str]:
        return self.sequencer.exchange.held_symbols()
