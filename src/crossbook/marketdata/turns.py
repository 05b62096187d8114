"""The visitors' share of the event loop: one small piece of work in each pass, whoever asks.

Gap fill and HTTP both wait here, so no number of connections makes a pass longer. Work waits in
lanes, which are served in rotation: a flood fills its own lane, and hardly delays another.
"""

import asyncio
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Final
from weakref import WeakKeyDictionary

Work = Callable[[], object]


class Turns:
    """Each connection has only a few things waiting, so the bound on connections bounds this."""

    def __init__(self) -> None:
        self._lanes: OrderedDict[Hashable, OrderedDict[Work, None]] = OrderedDict()
        self._scheduled = False

    def call(self, lane: Hashable, work: Work) -> None:
        """Work that is already waiting keeps its place."""
        self._lanes.setdefault(lane, OrderedDict())[work] = None
        self._schedule()

    def forget(self, work: Work) -> None:
        for lane, waiting in list(self._lanes.items()):
            waiting.pop(work, None)
            if not waiting:
                del self._lanes[lane]

    async def take(self, lane: Hashable) -> None:
        """The turn lasts until the caller next awaits."""
        granted: asyncio.Future[None] = asyncio.get_running_loop().create_future()

        def grant() -> None:
            if not granted.done():
                granted.set_result(None)

        self.call(lane, grant)
        try:
            await granted
        except asyncio.CancelledError:
            self.forget(grant)
            raise

    def _schedule(self) -> None:
        if self._lanes and not self._scheduled:
            self._scheduled = True
            asyncio.get_running_loop().call_soon(self._serve)

    def _serve(self) -> None:
        try:
            if self._lanes:
                lane, waiting = self._lanes.popitem(last=False)
                work, _ = waiting.popitem(last=False)
                if waiting:
                    self._lanes[lane] = waiting
                work()
        finally:
            self._scheduled = False
            self._schedule()


_OF_LOOP: Final[WeakKeyDictionary[asyncio.AbstractEventLoop, Turns]] = WeakKeyDictionary()


def turns() -> Turns:
    """The running loop's."""
    loop = asyncio.get_running_loop()
    if loop not in _OF_LOOP:
        _OF_LOOP[loop] = Turns()
    return _OF_LOOP[loop]
