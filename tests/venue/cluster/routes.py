"""The network between NATS servers, as TCP proxies on loopback that a test can cut."""

import asyncio
import itertools
import socket
import threading
from contextlib import suppress
from functools import partial


class Routes:
    """`port(a, b)` leads from server a to the route port of server b."""

    def __init__(self, route_ports):
        self._cut_off = None
        self._closing = False
        self._ends = {}  # each open connection, and the two servers that it joins
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        # Servers tell each other of this address, where nothing listens, and so find no way round.
        self._dead_end = socket.socket()
        self._dead_end.bind(("127.0.0.1", 0))
        self.dead_end = self._dead_end.getsockname()[1]
        self._proxies = {
            pair: self._run(self._listen(pair, route_ports[pair[1]]))
            for pair in itertools.permutations(range(len(route_ports)), 2)
        }

    def port(self, source, target):
        return self._proxies[source, target].sockets[0].getsockname()[1]

    def cut(self, number, closing=False):
        """Its routes carry nothing more. With `closing`, both ends are told so at once."""
        self._cut_off, self._closing = number, closing
        if closing:
            self._run(self._drop({number}))

    def mend(self):
        self._run(self._drop({self._cut_off}))  # they have lost bytes
        self._cut_off = None

    def close(self):
        self._run(self._stop())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
        self._dead_end.close()

    def _run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(30)

    async def _listen(self, pair, port):
        return await asyncio.start_server(partial(self._join, pair, port), "127.0.0.1", 0)

    async def _join(self, pair, port, reader, writer):
        if not (self._closing and self._cut_off in pair):
            with suppress(OSError):
                far_reader, far_writer = await asyncio.open_connection("127.0.0.1", port)
                await asyncio.gather(
                    self._carry(pair, reader, far_writer), self._carry(pair, far_reader, writer)
                )
        writer.close()

    async def _carry(self, pair, reader, writer):
        self._ends[writer] = pair
        with suppress(OSError):
            while data := await reader.read(1 << 16):
                if self._cut_off not in pair:
                    writer.write(data)
                    await writer.drain()
        del self._ends[writer]
        writer.close()

    async def _drop(self, numbers):
        for writer, pair in list(self._ends.items()):
            if numbers.intersection(pair):
                writer.transport.abort()

    async def _stop(self):
        for proxy in self._proxies.values():
            proxy.close()
        await self._drop(set(itertools.chain(*self._proxies)))
        if tasks := asyncio.all_tasks() - {asyncio.current_task()}:
            await asyncio.wait(tasks, timeout=5)
