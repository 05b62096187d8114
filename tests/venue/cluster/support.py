"""Real NATS servers on loopback, and venues that use them."""

import asyncio
import json
import secrets
import socket
import subprocess
import sys
import time
from pathlib import Path

import nats

from tests.venue.support import PATIENCE_SECONDS, Server, free_port

NATS_SERVER = Path(sys.executable).with_name("nats-server")
KEEP_ORDERS = '[[fix.sessions]]\ncomp_id = "MEMBER1"\ncancel_on_disconnect = "none"\n'


def eventually(condition):
    """Its first true result."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.02)
    return result


def is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class NatsServers:
    """One server, or a cluster. `options` is added to each one's configuration."""

    def __init__(self, folder, count, options="", sync="2m"):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.ports = [free_port() for _ in range(count)]
        self.urls = [f"nats://127.0.0.1:{port}" for port in self.ports]
        self.processes = {}
        routes = [f"127.0.0.1:{free_port()}" for _ in range(count)]
        for number, port in enumerate(self.ports):
            config = f'server_name: n{number}\nlisten: "127.0.0.1:{port}"\n{options}\n'
            config += f'jetstream {{store_dir: "{self.folder}/n{number}", sync: "{sync}"}}\n'
            if count > 1:
                peers = json.dumps([f"nats://{route}" for route in routes])
                config += f'cluster {{name: test, listen: "{routes[number]}", routes: {peers}}}\n'
            (self.folder / f"n{number}.conf").write_text(config)

    def __enter__(self):
        for number in range(len(self.ports)):
            self.start(number)
        return self

    def __exit__(self, *error):
        for number in list(self.processes):
            self.kill(number)

    def start(self, number):
        stem = self.folder / f"n{number}"
        command = [NATS_SERVER, "-c", f"{stem}.conf", "-l", f"{stem}.log"]
        self.processes[number] = subprocess.Popen(command)
        eventually(lambda: is_open(self.ports[number]))

    def kill(self, number):
        process = self.processes.pop(number)
        process.kill()
        process.wait()

    def leader(self, stream):
        async def ask():
            client = await nats.connect(self.urls[min(self.processes)])
            try:
                return (await client.jetstream().stream_info(stream)).cluster.leader
            finally:
                await client.close()

        return int(asyncio.run(ask()).removeprefix("n"))

    def journal(self, **more):
        """The `[journal]` table for a new stream."""
        keys = {"nats": self.urls, "replicas": len(self.urls), "stream": secrets.token_hex(4)}
        lines = (f"{key} = {json.dumps(value)}\n" for key, value in (keys | more).items())
        return f"[journal]\n{''.join(lines)}"


class Pair:
    """A primary and its standby, with their own folders and ports. They share the feeds' lines."""

    def __init__(self, folder, *arguments, **options):
        self.primary, self.standby = (
            Server(Path(folder, name), *arguments, **options) for name in ("first", "second")
        )
        self.standby.tops_port = self.primary.tops_port
        self.standby.deep_port = self.primary.deep_port
        for server in self:
            server.fix_port, server.http_port = free_port(), free_port()
            server.tops_gap_fill_port, server.deep_gap_fill_port = free_port(), free_port()

    def __iter__(self):
        return iter((self.primary, self.standby))

    def __enter__(self):
        try:
            self.primary.start()
            self.standby.launch()
            self.standby.await_log("following a day")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error):
        for server in self:
            if server.process is not None:
                server.__exit__()


def is_ready(server):
    """A request that arrives just as the server changes role can go unanswered, so ask twice."""
    try:
        return server.get("/readyz", timeout=5)[0] == 200
    except TimeoutError:
        return server.get("/readyz")[0] == 200


def order(id, side="buy", symbol="ZIEXT", **more):
    terms = {"symbol": symbol, "side": side, "qty": 100, "price": "10.00"}
    return {"do": "order", "id": id, **terms, **more}
