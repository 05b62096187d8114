"""Putting the demo together on free loopback ports, and taking it all down again."""

import asyncio
import logging
import signal
import socket
import tempfile
from contextlib import AbstractAsyncContextManager, AsyncExitStack
from pathlib import Path
from typing import Final

import structlog

from crossbook.gateway.client import Member
from crossbook.marketdata.subscriber import Source, Subscriber
from crossbook.simulation.settings import MarketSettings
from crossbook.tools.demo.day import START, Script
from crossbook.tools.demo.stage import Stage
from crossbook.tools.demo.viewer import Viewer
from crossbook.venue.server.service import Service, Start, running
from crossbook.venue.settings import load_settings

_HOST: Final = "127.0.0.1"
_ANY_PORT: Final = f"{_HOST}:0"
_FRAME_SECONDS: Final = 0.15


async def run_demo(http: str, seconds: float) -> bool:
    """False if a signal ended it early."""
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.ERROR))
    task = asyncio.create_task(_perform(http, seconds))
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        # A second signal must not cut the clearing up short.
        asyncio.get_running_loop().add_signal_handler(
            number, lambda: task.cancelling() or task.cancel()
        )
    await asyncio.wait([task])
    if not task.cancelled():
        task.result()
    return not task.cancelled()


async def _perform(http: str, seconds: float) -> None:
    async with AsyncExitStack() as stack:
        data = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="crossbook-demo-")))
        # The venue must know where to send, and the subscriber where to ask for what it missed.
        with socket.socket(type=socket.SOCK_DGRAM) as reserved:
            reserved.bind((_HOST, 0))
            feed = f"{_HOST}:{reserved.getsockname()[1]}"
            service = await stack.enter_async_context(_venue(data, http, feed, seconds))
        source = Source(feed, gap_fill=_text(service.deep_gap_fill))
        subscriber = await stack.enter_async_context(Subscriber(source))
        comp_id = service.venue.settings.fix.sessions[0].comp_id
        member = await Member.connect(*service.fix_address, comp_id)
        stack.push_async_callback(member.logout)

        stage = Stage(f"http://{_text(service.http_address)}/")
        stack.callback(stage.close)
        stage.open(_text(service.fix_address), feed)
        venue = service.venue
        viewer = Viewer(member, lambda symbol, words: stage.tell(venue.now_ns, symbol, words))
        script = Script(venue, viewer, stage, seconds)
        tasks = [
            asyncio.create_task(job)
            for job in (script.run(), _listen(subscriber, stage), _draw(stage))
        ]
        for task in tasks:
            stack.callback(task.cancel)
        # Only the script ends by itself. If another task does, it has failed.
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        done.pop().result()
    stage.summary(viewer.fills)


def _venue(
    data: Path, http: str, feed: str, seconds: float
) -> AbstractAsyncContextManager[Service]:
    # The environment is ignored: it may hold the settings of a real venue.
    settings = load_settings(
        environ={},
        overrides={
            "fix": {"listen": _ANY_PORT},
            "http": {"listen": http},
            "feed": {"tops": [], "deep": [feed], "tops_gap_fill": "", "deep_gap_fill": _ANY_PORT},
            "journal": {"sync": False, "prewrite_mib": 0},
            # A very short demo has no time to play a busy day.
            "market": {"activity": min(seconds, MarketSettings().activity)},
        },
    )
    return running(settings, Start(data, START, speed=0, market=True))


async def _listen(subscriber: Subscriber, stage: Stage) -> None:
    async for update in subscriber:
        stage.hear(update)


async def _draw(stage: Stage) -> None:
    while True:
        stage.refresh()
        await asyncio.sleep(_FRAME_SECONDS)


def _text(address: tuple[str, int]) -> str:
    host, port = address
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
