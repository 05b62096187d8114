"""How the venue starts: on an empty data folder, or from the journal that it finds there."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Final

import structlog

from crossbook.engine.times import MINUTE, format_seconds
from crossbook.inputs import calendar, values
from crossbook.inputs.errors import BadInput, within
from crossbook.simulation.history.recording import Recording
from crossbook.venue.core.clock import MAX_SPEED
from crossbook.venue.core.context import ProcessContext
from crossbook.venue.core.day_opener import DayOpener, Reload
from crossbook.venue.core.file_recovery import recover
from crossbook.venue.core.live_market import LiveMarket
from crossbook.venue.core.live_scenario import LiveScenario
from crossbook.venue.core.outages import OutageDetector
from crossbook.venue.core.recovery import Recovery
from crossbook.venue.core.trading_day import date_at
from crossbook.venue.core.venue_core import VenueCore
from crossbook.venue.journal.disk import DEFAULT_DATA, Folder
from crossbook.venue.journal.header import Header
from crossbook.venue.journal.reading import naming_file
from crossbook.venue.journal.store import FileStore
from crossbook.venue.journal.sync_thread import SyncThread
from crossbook.venue.settings import Settings

MIB: Final = 1 << 20

log = structlog.get_logger()


@dataclass(frozen=True)
class Start:
    """What `crossbook serve` is told on its command line."""

    data: Path = DEFAULT_DATA
    clock: str | None = None
    speed: float | None = None
    scenario: Path | None = None
    new_rehearsal: bool = False
    market: bool | None = None
    seed: int | None = None
    history: str | None = None
    symbols: tuple[str, ...] = ()

    def live_market(
        self, settings: Settings, is_told_to_stop: Callable[[], bool] | None = None
    ) -> LiveMarket:
        return LiveMarket(
            settings, self.market, self.seed, self.history, self.symbols, is_told_to_stop
        )


def check_speed(speed: float) -> float:
    if not 0 <= speed <= MAX_SPEED:
        raise BadInput(f"the speed must be from 0 (paused) to {MAX_SPEED}, not {speed:g}")
    return float(speed)


def parse_clock(text: str, usual_date: date) -> int:
    """[YYYY-MM-DDT]HH:MM[:SS] in New York, as Unix nanoseconds."""
    when, at = values.parse_moment(text)
    return calendar.midnight_epoch_ns(when or usual_date) + at


def open_venue(
    settings: Settings,
    start: Start,
    folder: Folder,
    context: ProcessContext,
    reload: Reload | None = None,
    is_told_to_stop: Callable[[], bool] | None = None,
    sync_thread: SyncThread | None = None,
) -> VenueCore:
    """Get ready to `start`. Bad input or a damaged journal leaves every file as it was."""
    scenario = LiveScenario(start.scenario, settings)
    market = start.live_market(settings, is_told_to_stop)
    clock = rehearsal(start, scenario, context.clock.machine.wall_ns(), market.recording)
    store = FileStore(
        folder, settings.journal.sync, settings.journal.prewrite_mib * MIB, sync_thread
    )
    opener = DayOpener(settings, reload, store, scenario, market, context)
    with naming_file(folder.path):
        names = store.names()
    if names:
        if core := _resume_latest(opener, store, names, start):
            return core
        with naming_file(folder.path):
            log.info("earlier journals set aside", folder=str(folder.path / store.set_aside()))
    return begin(opener, start, clock)


def begin(
    opener: DayOpener, start: Start, clock: tuple[int, float] | None, grace_ms: int = 0
) -> VenueCore:
    """On an empty journal. A match that an outage delays by no more than `grace_ms` is run late."""
    if clock is not None:
        opener.context.clock.simulate(*clock)
    elif start.speed not in (None, 1):
        raise BadInput("--speed needs --clock: the wall clock runs at its own speed")
    return VenueCore(opener, opener.begin(), OutageDetector(was_down=False, grace_ms=grace_ms))


def resume(opener: DayOpener, header: Header, recovery: Recovery, grace_ms: int = 0) -> VenueCore:
    """On a recovered day. By the wall clock, the time since its last record is an outage."""
    day = opener.resume(header, recovery)
    return VenueCore(opener, day, OutageDetector(was_down=True, grace_ms=grace_ms))


def rehearsal(
    start: Start, scenario: LiveScenario, wall_ns: int, recording: Recording | None = None
) -> tuple[int, float] | None:
    """The Unix time and the speed that the command line asks for. None is the wall clock."""
    with within("--speed"):
        speed = check_speed(1 if start.speed is None else start.speed)
    if recording is not None:
        return _start_of_history(start.clock, recording), speed
    if start.clock is None:
        if start.new_rehearsal:
            raise BadInput("--new-rehearsal needs --clock")
        return None
    today, _ = calendar.new_york_time(wall_ns)
    if scenario.first_date:
        usual_date = date.fromisoformat(scenario.first_date)
    else:
        usual_date = calendar.latest_full_day(today)
    with within("--clock"):
        instant = parse_clock(start.clock, usual_date)
    if not scenario.first_date and instant != parse_clock(start.clock, today):
        log.info(
            f"--clock has no date, so it means {usual_date}, the latest full trading day: "
            f"today in New York, {today}, is {calendar.why_not_full(today)}"
        )
    return instant, speed


def _start_of_history(clock: str | None, recording: Recording) -> int:
    day = recording.day
    if clock is None:
        return day.midnight_epoch_ns + recording.ready_at
    with within("--clock"):
        instant = parse_clock(clock, date.fromisoformat(day.date))
        if date_at(instant).isoformat() != day.date:
            raise BadInput(f"the capture's day is {day.date}; give a time alone")
    return instant


def _resume_latest(
    opener: DayOpener, store: FileStore, names: list[str], start: Start
) -> VenueCore | None:
    """None if a rehearsal is to take the place of the folder's journals."""
    path, settings = store.folder.path / names[-1], opener.settings
    with naming_file(path):
        journal = store.open(names[-1])
        try:
            header, recovery, torn = recover(
                journal,
                settings.fix,
                settings.elsewhere,
                opener.context,
                settings.journal.checkpoint_bytes,
            )
            if _gives_way(header, recovery, start, alone=len(names) == 1):
                journal.close()
                return None
        except BaseException:
            journal.close()
            raise
    if torn:
        copy = journal.copy_aside(recovery.sequencer.end, torn)
        log.warning("dropped an unfinished last record", bytes=torn, copy=copy)
    journal.resume_at(recovery.sequencer.end)
    core = resume(opener, header, recovery)
    _tell_of_resuming(core, recovery, start, path)
    return core


def _gives_way(header: Header, recovery: Recovery, start: Start, alone: bool) -> bool:
    """Whether the command line asks for a rehearsal that may replace this journal."""
    if recovery.speed is not None:
        return start.new_rehearsal
    # Someone who was just told that the market is closed must be able to try --clock.
    if alone and recovery.commands <= len(header.symbol_list):
        return start.clock is not None or start.history is not None
    if start.new_rehearsal:
        raise BadInput(
            f"--new-rehearsal: {start.data} holds trading by the wall clock; "
            "rehearse in another folder, with --data"
        )
    return False


def _tell_of_resuming(core: VenueCore, recovery: Recovery, start: Start, path: Path) -> None:
    header, simulated = core.day.header, recovery.speed is not None
    log.info(
        "resumed the journal at its own time and speed" if simulated else "resumed the journal",
        journal=str(path),
        market_time=f"{header.date}T{format_seconds(recovery.sequencer.at)}",
        speed=core.clock.speed if simulated else "wall clock",
        commands=recovery.commands,
        replayed=recovery.commands - recovery.loaded_commands,
        after="an orderly stop" if recovery.stopped else "a crash",
    )
    if (starts_ns := core.day.market.starts_ns) > core.day.reached_ns:
        clock = format_seconds(starts_ns - core.day.midnight_ns)
        log.info("the first start was cut short, and goes on to its own --clock", clock=clock)
    elif start.clock is not None or start.speed is not None:
        way = "add --new-rehearsal" if simulated else "give --data another folder"
        log.warning(f"--clock and --speed apply to an empty journal only; to start afresh, {way}")
    symbol_list = {each.symbol: each.previous_close for each in core.settings.symbols}
    rules, wanted = header.parsed_rules(), core.settings.rules
    if rules.revision != wanted.revision:
        log.info(
            "this day keeps the revision of the rules that it began under",
            revision=rules.revision,
            next_day=wanted.revision,
        )
    edited = replace(rules, revision=wanted.revision) != wanted or symbol_list != header.symbol_list
    if edited and start.scenario is None and not core.day.market.is_recorded:
        log.warning("the edited rules and symbols take effect on the next day")
    if not simulated and core.clock.now_ns() < core.day.reached_ns:
        log.warning("the wall clock is behind the journal; market time waits for it")


def closed_market_notice(core: VenueCore) -> str | None:
    """Why no order would be accepted now, and how to rehearse."""
    sequencer = core.sequencer
    rules, when = sequencer.exchange.rules, date.fromisoformat(sequencer.day.date)
    if sequencer.day.trading and rules.pre_market_at <= sequencer.at < rules.end_at:
        return None
    why = calendar.closure(when) or f"it is {format_seconds(sequencer.at)} in New York"
    if not sequencer.day.trading or sequencer.at >= rules.end_at:
        when = calendar.next_trading_day(when)
    notice = (
        f"the market is closed ({why}) until {when} {format_seconds(rules.pre_market_at)} "
        "New York time"
    )
    if core.clock.simulated:
        return notice
    rehearsal = format_seconds(max(0, rules.open_at - 3 * MINUTE))
    market = " --market" if core.day.market.is_on else ""
    command = f"crossbook serve{market} --clock {rehearsal} --data rehearsal"
    return f"{notice}; to rehearse at any hour: {command}"
