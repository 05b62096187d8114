"""The `[feed]` table of the settings."""

import socket
from ipaddress import IPv4Address, ip_network

from msgspec import Struct

from crossbook.marketdata.transport import FEEDS, Feed

Address = tuple[str, int]


def parse_address(text: str) -> Address:
    """HOST:PORT, or [HOST]:PORT for IPv6. Raises ValueError."""
    host, _, port = text.strip().rpartition(":")
    host = host.removeprefix("[").removesuffix("]")
    if not (host and port.isascii() and port.isdigit() and len(port) <= 5 and int(port) < 65536):
        raise ValueError(f"{text!r} is not an address such as 127.0.0.1:10377")
    return host, int(port)


def resolve(text: str) -> tuple[socket.AddressFamily, Address]:
    """Look the host up, preferring IPv4. Raises ValueError or OSError."""
    host, port = parse_address(text)
    found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
    family, _, _, _, address = min(found, key=lambda entry: entry[0])
    return family, (str(address[0]), port)


class FeedSettings(Struct, frozen=True, forbid_unknown_fields=True):
    tops: tuple[str, ...] = ("127.0.0.1:10377",)  # multicast groups or unicast addresses
    deep: tuple[str, ...] = ("127.0.0.1:10378",)
    tops_gap_fill: str = "127.0.0.1:11377"  # TCP and UDP; empty turns it off
    deep_gap_fill: str = "127.0.0.1:11378"
    gap_fill_networks: tuple[str, ...] = ("127.0.0.0/8", "::1/128")  # who gets UDP replies
    channel: int = 1  # one for each partition
    interface: str = ""  # the IPv4 address that multicast leaves by; empty follows the routes
    ttl: int = 1  # of multicast

    def __post_init__(self) -> None:
        key = ""
        try:
            for key in [row.key for row in FEEDS.values()]:
                for destination in getattr(self, key):
                    if parse_address(destination)[1] == 0:
                        raise ValueError(f"{destination!r} needs a port other than 0")
            for key in [f"{row.key}_gap_fill" for row in FEEDS.values()]:
                if address := getattr(self, key):
                    parse_address(address)
            key = "gap_fill_networks"
            for network in self.gap_fill_networks:
                ip_network(network, strict=False)
            key = "interface"
            if self.interface:
                IPv4Address(self.interface)
            for key, highest in (("channel", 0xFFFF_FFFF), ("ttl", 255)):
                if not 0 <= getattr(self, key) <= highest:
                    raise ValueError(f"must be from 0 to {highest}")
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None

    def destinations(self, feed: Feed) -> tuple[str, ...]:
        destinations: tuple[str, ...] = getattr(self, FEEDS[feed].key)
        return destinations

    def gap_fill(self, feed: Feed) -> str:
        address: str = getattr(self, f"{FEEDS[feed].key}_gap_fill")
        return address
