"""The service as a whole process: its event loop, signals, log and exit status."""

import asyncio
import gc
import signal
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from types import FrameType
from typing import Any, Final

import structlog
import uvloop

import crossbook
from crossbook.engine.times import format_seconds
from crossbook.inputs.errors import BadInput
from crossbook.simulation.history.recording import Interrupted
from crossbook.venue.cluster import need_nats
from crossbook.venue.core.start import Start, closed_market_notice
from crossbook.venue.journal.errors import WriteFailed
from crossbook.venue.journal.spares import SpareDescriptors
from crossbook.venue.journal.store import RecordsLost
from crossbook.venue.server.descriptors import connection_shares
from crossbook.venue.server.log_scrubbing import hide, secrets_of
from crossbook.venue.server.logs import service_log
from crossbook.venue.server.service import Service, address_text, running
from crossbook.venue.settings import Settings
from crossbook.venue.settings.rereading import SettingsReader
from crossbook.venue.settings.symbols import NO_FOOTER

# Young collections take about a millisecond. A full one walks every resting order, so it runs
# only between days.
GC_THRESHOLDS: Final = (5_000, 3, 1 << 30)

log = structlog.get_logger()


def serve_until_stopped(config: Path | None, start: Start) -> int:
    """The exit status: 0 after SIGTERM or Ctrl-C, 1 after a failure. Bad input is raised."""
    gc.set_threshold(*GC_THRESHOLDS)
    with service_log(), closing(SpareDescriptors()) as spares:
        return _run(partial(_read_settings, SettingsReader(config), spares), config, start)


def _read_settings(reader: SettingsReader, spares: SpareDescriptors) -> Settings:
    with spares.freed():
        settings = reader.read()
    hide(secrets_of(settings))
    return settings


def _run(read_settings: Callable[[], Settings], config: Path | None, start: Start) -> int:
    try:
        uvloop.run(_serve(read_settings, config, start))
    except Interrupted:
        log.info("nothing was played or journalled")
    except BadInput:
        raise
    except RecordsLost as error:
        log.critical("trading stopped; the journal's file has lost records", cause=str(error))
        return 1
    except WriteFailed as error:
        log.critical("trading stopped; all that was acknowledged is journalled", cause=str(error))
        return 1
    except Exception:
        log.critical("trading stopped on an internal error; a restart recovers", exc_info=True)
        return 1
    log.info("stopped")
    return 0


async def _serve(read_settings: Callable[[], Settings], config: Path | None, start: Start) -> None:
    told_to_stop = asyncio.Event()
    signals: list[int] = []  # heard at once, even in a start that plays hours of a capture
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, told_to_stop.set)
        signal.signal(number, partial(_note_signal, signals, signal.getsignal(number)))
    settings = read_settings()
    settings.cluster.check_for_serving()
    for note in settings.symbol_notes:
        (log.warning if note == NO_FOOTER else log.info)(note, file=str(settings.symbol_file))
    announce = partial(_announce, config=config, start=start)
    if settings.journal.nats:
        need_nats()
        from crossbook.venue.cluster.node import serve

        await serve(read_settings, start, told_to_stop, announce)
        return
    async with running(settings, start, read_settings, None, lambda: bool(signals)) as service:
        if signals:
            log.info("told to stop before the start was finished")
            return
        announce(service)
        causes = [asyncio.create_task(event.wait()) for event in (told_to_stop, service.ended)]
        await asyncio.wait(causes, return_when=asyncio.FIRST_COMPLETED)
        for cause in causes:
            cause.cancel()


def _note_signal(signals: list[int], handler: Any, number: int, frame: FrameType | None) -> None:
    signals[:] = [number]
    handler(number, frame)


def _announce(service: Service, config: Path | None, start: Start) -> None:
    core = service.core
    log.info(
        "serving",
        version=crossbook.__version__,
        build=crossbook.BUILD,
        market_time=f"{core.day.header.date}T{format_seconds(core.sequencer.at)}",
        speed=core.clock.speed if core.clock.simulated else "wall clock",
        data=str(start.data),
        **({"partition": name} if (name := core.settings.cluster.partition) else {}),
        fix=address_text(service.fix_address),
        http=f"http://{address_text(service.http_address)}/",
        tops=list(core.settings.feed.tops),
        deep=list(core.settings.feed.deep),
        tops_gap_fill=address_text(service.tops_gap_fill),
        deep_gap_fill=address_text(service.deep_gap_fill),
    )
    if config is not None and not core.settings.written:
        log.warning("the settings file is empty, so the defaults apply", file=str(config))
    if (most := connection_shares(core.settings).http) < core.settings.http.max_connections:
        log.warning("the limit on open files lowers http.max_connections", connections=most)
    if notice := closed_market_notice(core):
        log.warning(notice)
