"""Which market `serve` plays: the command line's, or else the one that its journal names."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import msgspec
import structlog

from crossbook.inputs.errors import BadInput
from crossbook.marketdata.capture import STANDARD_INPUT
from crossbook.marketdata.capture_pipe import is_pipe
from crossbook.simulation.history.history import ENDED, History
from crossbook.simulation.history.recording import Recording
from crossbook.simulation.market.market import DEFAULT_SEED, SimulatedMarket, withdraw
from crossbook.simulation.traders import Notes
from crossbook.venue.core.market_day import MarketDay
from crossbook.venue.core.sequencer import Sequencer
from crossbook.venue.journal.contents import MARKET
from crossbook.venue.settings import Settings

log = structlog.get_logger()


class Choice(msgspec.Struct, frozen=True, omit_defaults=True):
    """As it is journalled. With neither a seed nor a capture, there is no market."""

    seed: int | None = None
    capture: str = ""  # its path, or "-" for any pipe
    symbols: tuple[str, ...] = ()
    date: str = ""  # of the capture
    first_at: int = 0  # its first message's time
    feed: str = ""
    starts_ns: int = 0  # the Unix time that it is played to before anyone is served

    def is_same_capture(self, other: "Choice") -> bool:
        same_start = (self.date, self.first_at) == (other.date, other.first_at)
        return same_start and self.feed == other.feed and {*self.symbols} == {*other.symbols}


class LiveMarket:
    """`market` is None if the command line says neither --market nor --no-market."""

    def __init__(
        self,
        settings: Settings,
        market: bool | None = None,
        seed: int | None = None,
        history: str | None = None,
        symbols: Sequence[str] = (),
        is_told_to_stop: Callable[[], bool] | None = None,
    ) -> None:
        if history is not None and market is not None:
            raise BadInput(
                "--history is the market, so it goes with neither --market nor --no-market"
            )
        if seed is not None and not market:
            raise BadInput("--seed needs --market")
        if symbols and history is None:
            raise BadInput("--symbol needs --history; for other markets, edit the symbol list")
        if history is not None and is_pipe(history) and settings.journal.nats:
            raise BadInput(
                "--history: a standby must be able to read the capture again; give a file"
            )
        self.recording: Recording | None = None
        self._days_played = 0
        self._is_told_to_stop = is_told_to_stop
        self._is_off = market is False
        self._seed_given = seed is not None
        self._choice = Choice(seed=DEFAULT_SEED if seed is None else seed) if market else Choice()
        if history is not None:
            self._open(history, symbols, settings)

    def _open(self, source: str, symbols: Sequence[str], settings: Settings) -> None:
        cluster = settings.cluster
        owns = (
            (lambda name: cluster.owner(name) == cluster.partition) if cluster.partition else None
        )
        path = STANDARD_INPUT if is_pipe(source) else os.path.abspath(source)
        if path == STANDARD_INPUT:
            log.info("waiting for the beginning of the capture, from a pipe")
        self.recording = recording = Recording(source, symbols, owns, self._is_told_to_stop)
        date, first_at = recording.day.date, recording.first_at
        self._choice = Choice(None, path, tuple(symbols), date, first_at, recording.feed)

    def close(self) -> None:
        if self.recording is not None:
            self.recording.close()

    def recording_for(self, date: str) -> Recording | None:
        return self.recording if self._choice.date == date else None

    def begin_day(self, sequencer: Sequencer, settings: Settings, starts_at: int) -> MarketDay:
        if self.recording_for(sequencer.day.date):
            starts_ns = sequencer.context.clock.set_to_ns
            self._choice = msgspec.structs.replace(self._choice, starts_ns=starts_ns)
        if self._choice != Choice():
            sequencer.remark(MARKET, msgspec.to_builtins(self._choice))
        return self._day(sequencer, settings, starts_at, {})

    def resume_day(
        self, sequencer: Sequencer, settings: Settings, remark: Any, notes: Notes
    ) -> MarketDay:
        stored = msgspec.convert(remark or {}, Choice)
        is_recorded = stored.date == sequencer.day.date
        if self._is_off:
            if stored != Choice():
                withdraw(sequencer.exchange, sequencer.operate)
        elif self._choice.capture or is_recorded:
            if cause := self._resume_history(stored, settings, sequencer.day.date):
                return _without_capture(sequencer, cause, has_ended=ENDED in notes)
        elif self._choice.seed is None or (stored.seed is not None and not self._seed_given):
            self._choice = stored
        if self._choice != stored:
            sequencer.remark(MARKET, msgspec.to_builtins(self._choice))
            notes = notes if self._choice.capture or stored.seed is not None else {}
        if is_recorded and self._is_off:
            return MarketDay(sequencer, is_recorded=True)
        return self._day(sequencer, settings, 0, notes)

    def _resume_history(self, stored: Choice, settings: Settings, today: str) -> str:
        """Returns why the capture cannot be read, or "" if it can."""
        given = self._choice
        afresh = "add --new-rehearsal, or give --data another folder"
        if given.seed is not None:
            raise BadInput(f"--market: the journal's day is a capture's; {afresh}")
        if not given.capture:
            try:
                if stored.capture == STANDARD_INPUT:
                    raise BadInput("it came from a pipe")
                self._open(stored.capture, stored.symbols, settings)
            except BadInput as error:
                self._choice = stored
                return str(error)
        if not self._choice.is_same_capture(stored):
            began = f"it began with {stored.feed} from {stored.capture}; " if stored.feed else ""
            raise BadInput(
                f"--history: the journal of {today} did not begin with this capture and these "
                f"symbols; {began}{afresh}"
            )
        self._choice = stored
        return ""

    def _day(
        self, sequencer: Sequencer, settings: Settings, starts_at: int, notes: Notes
    ) -> MarketDay:
        exchange, run, seed = sequencer.exchange, sequencer.records, self._choice.seed
        is_later_day = self._days_played > 0
        self._days_played += 1
        if recording := self.recording_for(sequencer.day.date):
            others = {"passed_over": list(recording.passed_over)} if recording.passed_over else {}
            log.info("playing a capture", capture=recording.name, feed=recording.feed, **others)
            history = partial(
                History, exchange, recording=recording, known=settings.symbols, run=run, notes=notes
            )
            return MarketDay(sequencer, history, recording, starts_ns=self._choice.starts_ns)
        if seed is None:
            return MarketDay(sequencer)
        log.info("simulating a market", seed=seed, date=sequencer.day.date)
        for note in settings.market.notes(settings.whole_list, settings.symbols):
            log.warning(note)
        return MarketDay(
            sequencer,
            lambda send: SimulatedMarket(
                exchange, send, settings.market, seed, starts_at, run, notes, is_later_day
            ),
        )


def _without_capture(sequencer: Sequencer, cause: str, has_ended: bool) -> MarketDay:
    if has_ended:
        log.info("the capture cannot be read again, but it was played to its end", cause=cause)
        return MarketDay(sequencer, is_recorded=True)
    trouble = "the capture cannot be read again, so the clock is paused"
    advice = "restart with --history to play on, or with --no-market to do without it"
    log.error(f"{trouble}; {advice}", cause=cause)
    return MarketDay(sequencer, is_recorded=True, trouble=f"{trouble}; {advice}")
