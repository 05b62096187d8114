"""The whole market, for the operator: each partition, and whichever process is its primary."""

import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Final

import msgspec

from crossbook.inputs.errors import BadInput, suggestion
from crossbook.tools.ctl.client import Client, Unreachable
from crossbook.venue.settings.partitions import ClusterSettings

_ANSWER_SECONDS: Final = 300  # a jump of the clock runs every auction on its way
_PROBE_SECONDS: Final = 1
_ATTEMPT_SECONDS: Final = 10  # then the process may be frozen, and another the primary
_FAILOVER_SECONDS: Final = 30
_RETRY_SECONDS: Final = 0.2


class Group:
    """A primary and its standbys. With `failover`, a request follows the primary."""

    def __init__(self, urls: Sequence[str], token: str, failover: bool) -> None:
        self._clients = [Client(url, token) for url in urls]
        self.failover = failover or len(urls) > 1
        self._primary: Client | None = None

    def request(self, path: str, body: str | None = None, key: str = "", method: str = "") -> Any:
        """Every request of `ctl` is safe to repeat: it has a key, or says where to end up."""
        if not self.failover:
            return self._clients[0].request(path, body, key, _ANSWER_SECONDS, method)
        deadline = time.monotonic() + _FAILOVER_SECONDS
        seconds = _ATTEMPT_SECONDS if key or body is None else _ANSWER_SECONDS
        while True:
            try:
                self._primary = self._primary or self._find_primary()
                return self._primary.request(path, body, key, seconds, method)
            except Unreachable:
                self._primary = None
                if time.monotonic() > deadline:
                    raise
                time.sleep(_RETRY_SECONDS)

    def _find_primary(self) -> Client:
        causes = []
        for client in self._clients:
            try:
                client.request("/readyz", None, "", _PROBE_SECONDS)
                return client
            except Unreachable as error:
                causes.append(str(error).partition(". Is `")[0])
        raise Unreachable(f"no primary for {_FAILOVER_SECONDS} seconds: {'; '.join(causes)}")


class Market:
    """A venue without partitions has one group, whose name is ""."""

    def __init__(
        self, urls: Sequence[str], token: str, cluster: ClusterSettings | None, only: str | None
    ) -> None:
        """Unless `cluster` lists partitions, the process at `urls` is asked for them."""
        groups = {}
        if cluster is None or not cluster.partitions:
            first = Group(urls, token, failover=False)
            cluster = msgspec.convert(first.request("/api/partitions"), ClusterSettings)
            groups[cluster.partition] = first
        elif cluster.partition:
            groups[cluster.partition] = Group(urls, token, failover=False)
        groups |= {p.name: Group(p.http, token, True) for p in cluster.partitions if p.http}
        self._cluster = cluster
        self._groups = groups
        self.names = [each.name for each in cluster.partitions] or [""]
        if only is not None:
            if only not in self.names:
                advice = suggestion(only, self.names) if cluster.partitions else "there are none"
                raise BadInput(f"--partition: no such partition; {advice}")
            self.names = [only]

    @property
    def fails_over(self) -> bool:
        return any(group.failover for group in self._groups.values())

    def owner(self, symbol: str) -> str:
        return self._cluster.owner(symbol.upper())

    def ask(
        self, path: str, bodies: Mapping[str, str | None], key: str = "", method: str = ""
    ) -> dict[str, Any]:
        """All at once, so that one partition's failover delays no other. Each one's answer, or
        the `BadInput` or `Unreachable` that it came to."""
        for name in bodies:
            if name not in self._groups:
                raise BadInput(f"cluster.partitions: {name} needs its `http` addresses")

        def ask_one(name: str) -> Any:
            try:
                return self._groups[name].request(path, bodies[name], key, method)
            except (BadInput, Unreachable) as error:
                return error

        if len(bodies) == 1:
            return {name: ask_one(name) for name in bodies}
        with ThreadPoolExecutor(len(bodies)) as pool:
            return dict(zip(bodies, pool.map(ask_one, bodies), strict=True))
