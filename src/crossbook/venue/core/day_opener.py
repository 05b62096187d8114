"""Opens each day's journal: the first day, a recovered one, and the next one at midnight."""

from collections.abc import Callable, Sequence
from datetime import date

import msgspec
import structlog

import crossbook
from crossbook.engine.commands.operator import Hold, ListSymbol
from crossbook.inputs import calendar
from crossbook.inputs.errors import BadInput
from crossbook.marketdata.publisher import new_session_id
from crossbook.scenario.rollover import carry_over, next_listings
from crossbook.scenario.rules import rules_object
from crossbook.simulation.market.market import WARM_UP_NS
from crossbook.venue.core.context import ProcessContext
from crossbook.venue.core.live_market import LiveMarket
from crossbook.venue.core.live_scenario import LiveScenario
from crossbook.venue.core.recovery import Recovery
from crossbook.venue.core.sequencer import Sequencer
from crossbook.venue.core.trading_day import ONE_DAY, TradingDay, date_at
from crossbook.venue.journal.contents import DAY, RECEIPTS, RESUMED, SPEED
from crossbook.venue.journal.header import Header
from crossbook.venue.journal.store import Store
from crossbook.venue.settings import Settings

Reload = Callable[[], Settings]

log = structlog.get_logger()


class DayOpener:
    """It writes no record: a day's first one goes to the journal with its first commit."""

    def __init__(
        self,
        settings: Settings,
        reload: Reload | None,
        store: Store,
        scenario: LiveScenario,
        market: LiveMarket,
        context: ProcessContext,
    ) -> None:
        """`reload` reads the settings again for each new day."""
        self.settings = settings  # today's
        self.context = context
        self._reload = reload
        self._store = store
        self._scenario = scenario
        self._market = market

    def begin(self) -> TradingDay:
        """The first day of an empty journal."""
        clock = self.context.clock
        now_ns = clock.set_to_ns if clock.simulated else clock.now_ns()
        day = self._open(date_at(now_ns), [], {}, 0, now_ns - WARM_UP_NS)
        if missed := self._scenario.dates_before(day.header.date):
            log.warning(
                "the scenario's earlier days do not play, nor their listings; "
                "start --clock on its first day, and jump",
                dates=missed[:20],
            )
        return day

    def resume(self, header: Header, recovery: Recovery) -> TradingDay:
        """Carry on with a recovered day."""
        sequencer = recovery.sequencer
        lines = self._scenario.day_for(header.date, header.scenario_played)
        lines.delay(sequencer.exchange.rules.inbound_delay_ns)  # the settings may differ by now
        lines.skip(sequencer.at)
        market = self._market.resume_day(
            sequencer, self.settings, recovery.market, recovery.traders_notes
        )
        day = TradingDay(header, sequencer, lines, market)
        if recovery.speed is not None:
            speed = 0.0 if market.trouble else recovery.speed
            self.context.clock.simulate(max(day.reached_ns, market.starts_ns), speed)
        sequencer.remark(RESUMED, True)
        for symbol in recovery.faults:
            sequencer.operate(Hold(symbol))
            log.warning("a timer of this symbol stopped the last process", symbol=symbol)
        sequencer.gateway.resume()
        return day

    def roll_over(self, old: TradingDay) -> TradingDay:
        """The day after one that is finished, with all that carries over."""
        clock = self.context.clock
        when = old.date + ONE_DAY
        if not clock.simulated:
            when = max(when, date_at(clock.now_ns()))
        carried = carry_over(old.sequencer.exchange, when)
        try:
            self.settings = self._reload() if self._reload else self.settings
        except BadInput as error:
            log.error("the edited settings are not used", cause=str(error))
        played = self._scenario.checksum or old.header.scenario_played
        day = self._open(when, carried, old.header.symbol_list, played)
        if gone := old.header.symbol_list.keys() - day.header.symbol_list.keys():
            log.warning("symbols have left the list", count=len(gone), symbols=sorted(gone)[:20])
        gateway = day.sequencer.gateway
        configured = {each.comp_id for each in gateway.sessions()}
        for comp_id in configured & {*old.sequencer.gateway.disabled()}:
            gateway.disable(comp_id)
        if receipts := self.context.receipts.latest():
            day.sequencer.remark(RECEIPTS, receipts)
        return day

    def _open(
        self,
        when: date,
        carried: Sequence[ListSymbol],
        listed_before: dict[str, int],
        played: int,
        market_from_ns: int = 0,
    ) -> TradingDay:
        settings, clock, day = self.settings, self.context.clock, calendar.day_of(when)
        lines = self._scenario.day_for(day.date, played)
        rules, symbols = lines.rules or settings.rules, settings.symbols
        if recording := self._market.recording_for(day.date):  # it lists its own symbols
            day, rules, symbols = recording.day, recording.rules(rules), []
        header = Header(
            release=crossbook.__version__,
            date=day.date,
            midnight_epoch_ns=day.midnight_epoch_ns,
            trading=day.trading,
            early_close=day.early_close,
            rules=rules_object(rules),
            feed_session=new_session_id(day, clock.machine.wall_ns()),
            feed_channel=settings.feed.channel,
            symbol_list={each.symbol: each.previous_close for each in symbols},
            scenario_played=played,
        )
        journal = self._store.create(day.date)
        sequencer = Sequencer(header, settings.fix, settings.elsewhere, journal, self.context)
        sequencer.remark(DAY, msgspec.structs.asdict(header))
        if clock.simulated:
            sequencer.remark(SPEED, clock.speed)
        lines.delay(sequencer.exchange.rules.inbound_delay_ns)
        listed_by_scenario = lines.symbols()
        for listing in next_listings(symbols, carried, listed_before):
            if listing.symbol not in listed_by_scenario:
                sequencer.operate(listing)
        starts_at = max(0, market_from_ns - day.midnight_epoch_ns)
        market = self._market.begin_day(sequencer, settings, starts_at)
        return TradingDay(header, sequencer, lines, market)
