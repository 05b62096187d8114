"""Ports that stay a venue's own, also while it is down and before a decoder binds one.

A port that the kernel picked could be given to another socket as soon as it was closed. So these
come from outside the kernel's range, in blocks. Whoever has bound a block's first port owns the
block, and the kernel takes that claim back however its process ends.
"""

import random
import socket
from contextlib import suppress
from pathlib import Path
from typing import Final

from crossbook.testing.errors import VenueError

HOST: Final = "127.0.0.1"
_BLOCK: Final = 8
_FIRSTS: Final = (*range(20_000, 30_000, _BLOCK), *range(61_000, 65_000, _BLOCK))
_KERNEL_RANGE: Final = Path("/proc/sys/net/ipv4/ip_local_port_range")


class PortBlock:
    def __init__(self) -> None:
        cause: OSError | None = None
        for first in _candidates():
            try:
                self._claim = _claim(first)
            except OSError as error:
                cause = error
            else:
                self.ports = range(first + 1, first + _BLOCK)
                return
        raise VenueError(f"no ports are free on {HOST}: {cause}")

    def release(self) -> None:
        self._claim.close()


def _candidates() -> list[int]:
    """Shuffled, so that an earlier test's client, still reconnecting, finds no new venue."""
    low, high = 49_152, 65_535
    with suppress(OSError):
        low, high = map(int, _KERNEL_RANGE.read_text().split())
    firsts = list(_FIRSTS)
    random.Random().shuffle(firsts)  # the module's own generator may be a test's, and seeded
    return sorted(firsts, key=lambda first: low - _BLOCK < first <= high)


def _claim(first: int) -> socket.socket:
    claim = socket.socket()
    try:
        claim.bind((HOST, first))
        for port in range(first + 1, first + _BLOCK):
            for kind in (socket.SOCK_STREAM, socket.SOCK_DGRAM):
                with socket.socket(type=kind) as probe:
                    # As the venue's own listeners do, it ignores connections that have closed.
                    probe.setsockopt(
                        socket.SOL_SOCKET, socket.SO_REUSEADDR, kind == socket.SOCK_STREAM
                    )
                    probe.bind((HOST, port))
    except OSError:
        claim.close()
        raise
    return claim
