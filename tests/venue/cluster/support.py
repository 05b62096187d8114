"""Real NATS servers on loopback, and venues that use them."""

import asyncio
import json
import secrets
import signal
import socket
import ssl
import subprocess
import sys
import time
import tomllib
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

import nats
from structlog.testing import capture_logs

from crossbook.venue.cluster.connection import connected
from crossbook.venue.cluster.lease import Lease
from crossbook.venue.cluster.stream import Stream
from crossbook.venue.settings.loader import load_settings
from tests.venue.cluster.routes import Routes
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


def make_certificate(folder):
    """A certificate for 127.0.0.1 that signs itself, and its key."""
    cert, key = Path(folder, "cert.pem"), Path(folder, "key.pem")
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=nats -addext subjectAltName=IP:127.0.0.1"
    command = ["openssl", *request.split(), "-out", cert, "-keyout", key]
    subprocess.run(command, check=True, capture_output=True)
    return cert, key


class NatsServers:
    """One server, or a cluster. `options` is added to each one's configuration.

    With `tls`, clients must use it. With `proxied`, the servers reach each other by `routes`.
    """

    def __init__(self, folder, count, options="", sync="2m", tls=False, proxied=False):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as held:  # so that no port is given out twice
            probes = [held.enter_context(socket.socket()) for _ in range(2 * count)]
            for probe in probes:
                probe.bind(("127.0.0.1", 0))
            ports = [probe.getsockname()[1] for probe in probes]
            self.ports, route_ports = ports[:count], ports[count:]
            self.routes = Routes(route_ports) if proxied else None
        self.urls = [f"nats://127.0.0.1:{port}" for port in self.ports]
        self.processes = {}
        self._tls_ca = ""
        if tls:
            cert, key = make_certificate(self.folder)
            self._tls_ca = str(cert)
            options += f'\ntls {{cert_file: "{cert}", key_file: "{key}"}}'
        for number, port in enumerate(self.ports):
            config = f'server_name: n{number}\nlisten: "127.0.0.1:{port}"\n{options}\n'
            config += f'jetstream {{store_dir: "{self.folder}/n{number}", sync: "{sync}"}}\n'
            if count > 1:
                config += self._cluster(number, route_ports)
            (self.folder / f"n{number}.conf").write_text(config)

    def _cluster(self, number, ports):
        keys = f'name: test, listen: "127.0.0.1:{ports[number]}"'
        if self.routes:
            keys += f', advertise: "127.0.0.1:{self.routes.dead_end}"'
            ports = [self.routes.port(number, peer) for peer in range(len(ports)) if peer != number]
        peers = json.dumps([f"nats://127.0.0.1:{port}" for port in ports])
        return f"cluster {{{keys}, routes: {peers}}}\n"

    def __enter__(self):
        try:
            for number in range(len(self.ports)):
                self.start(number)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error):
        for number in list(self.processes):
            self.kill(number)
        if self.routes:
            self.routes.close()

    def start(self, number):
        stem = self.folder / f"n{number}"
        command = [NATS_SERVER, "-c", f"{stem}.conf", "-l", f"{stem}.log"]
        self.processes[number] = subprocess.Popen(command)
        eventually(lambda: is_open(self.ports[number]))

    def kill(self, number):
        process = self.processes.pop(number)
        process.kill()
        process.wait()

    @contextmanager
    def sick(self, number, fault):
        """The fault is "silent", "cut off" or "routes closed"."""
        if fault == "silent":
            self.processes[number].send_signal(signal.SIGSTOP)
            heal = partial(self.processes[number].send_signal, signal.SIGCONT)
        else:
            self.routes.cut(number, closing=fault == "routes closed")
            heal = self.routes.mend
        try:
            yield
        finally:
            heal()

    def ask(self, question):
        """The result of `question(client)`, which is asked of the last server that runs."""

        async def run():
            tls = ssl.create_default_context(cafile=self._tls_ca) if self._tls_ca else None
            client = await nats.connect(self.urls[max(self.processes)], tls=tls)
            try:
                return await question(client)
            finally:
                await client.close()

        return asyncio.run(run())

    def info(self, stream):
        return self.ask(lambda client: client.jetstream().stream_info(stream))

    def leader(self, stream):
        return int(self.info(stream).cluster.leader.removeprefix("n"))

    def place_leader(self, stream, number):
        async def is_placed(client):
            with suppress(nats.errors.Error):
                cluster = (await client.jetstream(timeout=1).stream_info(stream)).cluster
                if cluster.leader == f"n{number}":
                    return all(replica.current for replica in cluster.replicas)
                wish = json.dumps({"placement": {"preferred": f"n{number}"}}).encode()
                await client.request(f"$JS.API.STREAM.LEADER.STEPDOWN.{stream}", wish, timeout=1)
                await asyncio.sleep(0.2)
            return False

        eventually(lambda: self.ask(is_placed))

    def new_stream(self, stream_leader, lease_leader):
        """The name of an empty stream, with its leader and its lease's on these servers."""
        name = secrets.token_hex(4)

        async def make():
            settings = load_settings(None, {}, tomllib.loads(self.journal())).journal
            async with connected(settings, PATIENCE_SECONDS) as both:
                await Stream(both, name).open(settings.replicas)
                await Lease(both, name, settings.lease_seconds).open(settings.replicas)

        with capture_logs():  # a new cluster has no quorum at first
            asyncio.run(asyncio.wait_for(make(), PATIENCE_SECONDS))
        self.place_leader(name, stream_leader)
        self.place_leader(f"KV_{name}-lease", lease_leader)
        return name

    def journal(self, **more):
        """The `[journal]` table for a new stream."""
        keys = {"nats": self.urls, "replicas": len(self.urls), "stream": secrets.token_hex(4)}
        keys |= {"tls_ca": self._tls_ca} if self._tls_ca else {}
        lines = (f"{key} = {json.dumps(value)}\n" for key, value in (keys | more).items())
        return f"[journal]\n{''.join(lines)}"


def stream_of(server):
    return tomllib.loads(server.config.read_text())["journal"]["stream"]


def refusal(server):
    """The last line of a start that ends with status 2."""
    server.launch()
    return last_words(server)


def last_words(server):
    assert server.wait() == 2
    return server.log().splitlines()[-1]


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
    return server.get("/readyz")[0] == 200


def order(id, side="buy", symbol="ZIEXT", **more):
    terms = {"symbol": symbol, "side": side, "qty": 100, "price": "10.00"}
    return {"do": "order", "id": id, **terms, **more}
