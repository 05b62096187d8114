"""Which market `serve` plays: the command line's, or else the one that its journal names."""

import os
from collections.abc import Sequence
from functools import partial
from typing import Any

import msgspec
import structlog

from crossbook.inputs.errors import BadInput
from crossbook.marketdata.capture import STANDARD_INPUT
from crossbook.simulation.history.history import History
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
    capture: str = ""
    symbols: tuple[str, ...] = ()
    date: str = ""  # of the capture
    first_at: int = 0  # its first message's time, by which it is known again


class LiveMarket:
    """`market` is None if the command line says neither --market nor --no-market."""

    def __init__(
        self,
        settings: Settings,
        market: bool | None = None,
        seed: int | None = None,
        history: str | None = None,
        symbols: Sequence[str] = (),
    ) -> None:
        if history is not None and market is not None:
            raise BadInput(
                "--history is the market, so it goes with neither --market nor --no-market"
            )
        if seed is not None and not market:
            raise BadInput("--seed needs --market")
        if symbols and history is None:
            raise BadInput("--symbol needs --history; for other markets, edit the symbol list")
        if history == STANDARD_INPUT and settings.journal.nats:
            raise BadInput(
                "--history: a standby must be able to read the capture again; give a file"
            )
        self.recording: Recording | None = None
        self._days_played = 0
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
        self.recording = recording = Recording(source, symbols, owns)
        path = source if source == STANDARD_INPUT else os.path.abspath(source)
        self._choice = Choice(None, path, tuple(symbols), recording.day.date, recording.first_at)

    def close(self) -> None:
        if self.recording is not None:
            self.recording.close()

    def recording_for(self, date: str) -> Recording | None:
        return self.recording if self._choice.date == date else None

    def begin_day(self, sequencer: Sequencer, settings: Settings, starts_at: int) -> MarketDay:
        if self._choice != Choice():
            sequencer.remark(MARKET, msgspec.to_builtins(self._choice))
        return self._day(sequencer, settings, starts_at, {})

    def resume_day(
        self, sequencer: Sequencer, settings: Settings, remark: Any, notes: Notes
    ) -> MarketDay:
        stored = msgspec.convert(remark or {}, Choice)
        if self._is_off:
            if stored != Choice():
                withdraw(sequencer.exchange, sequencer.operate)
        elif self._choice.capture or stored.date == sequencer.day.date:
            self._resume_history(stored, settings, sequencer.day.date)
        elif self._choice.seed is None or (stored.seed is not None and not self._seed_given):
            self._choice = stored
        if self._choice != stored:
            sequencer.remark(MARKET, msgspec.to_builtins(self._choice))
            notes = notes if self._choice.capture or stored.seed is not None else {}
        return self._day(sequencer, settings, 0, notes)

    def _resume_history(self, stored: Choice, settings: Settings, today: str) -> None:
        given = self._choice
        afresh = "add --new-rehearsal, or give --data another folder"
        if given.seed is not None:
            raise BadInput(f"--market: the journal's day is a capture's; {afresh}")
        if not given.capture:
            try:
                if stored.capture == STANDARD_INPUT:
                    raise BadInput("it came from standard input")
                self._open(stored.capture, stored.symbols, settings)
            except BadInput as error:
                log.error("the capture does not play on; give --history again", cause=str(error))
                self._choice = stored
                return
        now = self._choice
        if (now.date, now.first_at, {*now.symbols}) != (
            stored.date,
            stored.first_at,
            {*stored.symbols},
        ):
            raise BadInput(
                f"--history: the journal of {today} did not begin with this capture and these "
                f"symbols; {afresh}"
            )
        self._choice = stored

    def _day(
        self, sequencer: Sequencer, settings: Settings, starts_at: int, notes: Notes
    ) -> MarketDay:
        exchange, run, seed = sequencer.exchange, sequencer.records, self._choice.seed
        is_later_day = self._days_played > 0
        self._days_played += 1
        if recording := self.recording_for(sequencer.day.date):
            log.info("playing a capture", capture=recording.name, feed=recording.protocol.name)
            history = partial(
                History, exchange, recording=recording, known=settings.symbols, run=run, notes=notes
            )
            return MarketDay(sequencer, history, recording)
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
